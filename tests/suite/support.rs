//! What several tests need.

use ato::{AtoSystem, Component, Demand, Formulation, Product};

use crate::oracle::{Demands, Tiny};

pub(crate) fn formulation(dedicated: bool) -> Formulation {
    if dedicated { Formulation::Dedicated } else { Formulation::Shared }
}

/// One product of one component.
pub(crate) fn single(cost: f64, lead_time: u32, demand: Demand) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    let part = builder.component(Component::new("part").cost(cost).lead_time(lead_time));
    builder.product(Product::new("item").reward(1.0).demand(demand).uses(part, 1));
    builder.build().unwrap()
}

/// A system with so few possible realizations that its true service levels can be enumerated.
pub(crate) struct Known {
    pub(crate) tiny: Tiny,
    pub(crate) system: AtoSystem,
    /// Every realization, all equally likely.
    pub(crate) population: Vec<Demands>,
}

impl Known {
    pub(crate) fn new() -> Self {
        let periods =
            vec![vec![0, 3, 1], vec![1, 0, 2], vec![2, 2, 0], vec![4, 1, 1], vec![1, 4, 3], vec![3, 0, 0]];
        let tiny = Tiny {
            costs: vec![2.0, 1.0],
            lead_times: vec![1, 1],
            rewards: vec![vec![3.0], vec![2.0, 0.5], vec![1.0]],
            bom: vec![vec![20, 20], vec![20, 0], vec![0, 40]],
            realizations: vec![periods.clone()],
        };
        let population = periods
            .iter()
            .flat_map(|now| periods.iter().map(move |before| vec![now.clone(), before.clone()]))
            .collect();
        Self { system: tiny.system(), tiny, population }
    }

    pub(crate) fn attainable(&self, demands: &Demands) -> f64 {
        demands[0].iter().zip(&self.tiny.rewards).map(|(&units, rewards)| units as f64 * rewards[0]).sum()
    }

    /// A mean reward as a service level.
    pub(crate) fn share(&self, reward: f64) -> f64 {
        reward * self.population.len() as f64
            / self.population.iter().map(|demands| self.attainable(demands)).sum::<f64>()
    }

    pub(crate) fn service(&self, plan: &ato::Plan) -> f64 {
        self.share(self.tiny.plan_reward(plan, &self.population))
    }

    pub(crate) fn best_service(&self, labels: &[usize], budget: f64) -> f64 {
        self.share(self.tiny.optimum(labels, budget, &self.population))
    }
}

/// A folder that is removed when the test ends.
#[cfg(any(feature = "import", feature = "report"))]
pub(crate) struct Folder(tempfile::TempDir);

#[cfg(any(feature = "import", feature = "report"))]
impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self) -> &std::path::Path {
        self.0.path()
    }

    #[cfg(feature = "serde")]
    pub(crate) fn file(&self, name: &str, content: impl AsRef<[u8]>) -> std::path::PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }
}

/// Checks that `result` is an error whose message has all these parts.
#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(result: ato::Result<T>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

/// Checks that samples were bounded, and that no plan refutes a bound.
#[track_caller]
pub(crate) fn assert_bounded(outcome: &ato::Outcome) {
    assert!(!outcome.replications().is_empty());
    for sample in outcome.replications() {
        assert!(
            sample.bound() >= sample.objective() && sample.objective() >= sample.outcome_reward(),
            "{sample:?}"
        );
    }
    // Under contracts, the large-sample method raises a sample's bound to the plan's reward. Only another plan can refute it.
    let (plan, is_large) = (outcome.plan(), outcome.method() == ato::joint::Method::LargeSample);
    if is_large && plan.system().products().any(|product| product.min_fill_rate() > 0.0) {
        let saa = ato::Saa::new(plan.system()).sharing(plan.sharing().clone()).budget(outcome.budget());
        let rival = saa.no_bound().effort(0.2).seed(outcome.seed() + 1).run().unwrap();
        let keeps =
            rival.evaluation().fill_rates().all(|(product, rate)| rate.lower() >= product.min_fill_rate());
        assert!(
            !keeps || rival.service_level().lower() <= outcome.service_upper_bound(),
            "{outcome}\n{rival}"
        );
    }
}
