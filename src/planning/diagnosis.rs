//! Why a plan performs as it does.

use std::fmt;
use std::time::Instant;

use super::concessions::Concession;
use super::margins::{NextStep, joint_steps, perfect_information};
use super::shortages::{STEPS, Shortages};
use crate::bom::ProductInfo;
use crate::commonality::{Plan, Pool};
use crate::echelon::Held;
use crate::joint::Budget;
use crate::saa::{Baseline, Candidate, Evaluation, Evaluator, Holding, Route, measure};
use crate::support::error::Result;
use crate::support::policy::Share;
use crate::support::statistics::Estimate;
use crate::support::text::{self, Table};
use crate::support::watch::{Status, Watch, on_threads};

/// The measurements of a diagnosis, which take turns.
const MEASUREMENTS: usize = 6;

impl Evaluator<'_> {
    /// Evaluates the plan and explains the result. It works for any plan, such as today's stock.
    ///
    /// ```
    /// use ato::{Evaluator, Plan, Sharing, catalog};
    ///
    /// let today = Plan::new(Sharing::shared(&catalog::zhang()), [1_000, 1_000, 560, 400, 200])?;
    /// let diagnosis = Evaluator::new(&today).diagnose()?;
    /// let worst = diagnosis.pools().next().unwrap();
    /// assert_eq!(worst.pool().component().name(), "C3");
    /// assert!(worst.safety_stock() < 0.0 && diagnosis.next_step().is_some());
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn diagnose(&self) -> Result<Diagnosis> {
        self.diagnose_within(&self.watch())
    }

    fn diagnose_within(&self, watch: &Watch<'_>) -> Result<Diagnosis> {
        let (started, plan) = (Instant::now(), self.plan);
        on_threads(self.threads, || {
            match self.route()? {
                Route::Instant => {}
                Route::Shifted(shifted) => {
                    return self.of(&shifted).diagnose_within(watch)?.unshifted(self, watch);
                }
                Route::Paths => return self.diagnose_paths(watch),
            }
            let candidate = Candidate::of(plan);
            let (source, count) = self.demand(&candidate, watch)?;
            let budget = Budget::new(plan.cost().max(plan.sharing().least_cost()));
            let for_mean = Candidate::of(&Baseline::MeanDemand.within(
                plan.sharing(),
                budget,
                &watch.share(Share::Preparation),
            ));
            let tallies = measure(&[&candidate, &for_mean], source, count, &watch.turn(MEASUREMENTS));
            let holding = Holding::measure(&candidate, source, count, 1.0, &watch.turn(MEASUREMENTS - 1));
            let shortages = Shortages::measure(plan, source, count, &watch.turn(MEASUREMENTS - 2));
            let (concessions, possible_concessions) = Concession::measure(
                &candidate,
                &shortages.lost,
                source,
                count,
                &watch.turn(MEASUREMENTS - 3),
            );
            let evaluation = Evaluation::new(plan, &tallies[0], holding, started);
            let mut diagnosis = Diagnosis {
                shortages,
                made: Vec::new(),
                concessions,
                possible_concessions,
                next_step: NextStep::find(
                    &candidate,
                    joint_steps(&evaluation),
                    self.seed,
                    source,
                    count,
                    &watch.turn(MEASUREMENTS - 4),
                ),
                stochastic_solution: tallies[1].behind_first(),
                perfect_information: perfect_information(&candidate, self.seed, watch),
                evaluation,
                comparison: None,
            };
            diagnosis.evaluation.status = watch.status();
            Ok(diagnosis)
        })
    }

    /// [Diagnoses](Self::diagnose) the plan, and adds its [gain over](Self::gain_over) `other`.
    pub fn diagnose_against(&self, other: &Plan) -> Result<Diagnosis> {
        let watch = self.watch();
        let comparison = Some(self.gain_within(other, &watch.turn(MEASUREMENTS + 1))?);
        Ok(Diagnosis { comparison, ..self.diagnose_within(&watch)? })
    }
}

/// The result of [`Evaluator::diagnose`]. It prints as a readable table.
#[derive(Clone, Debug)]
pub struct Diagnosis {
    pub(super) evaluation: Evaluation,
    pub(super) shortages: Shortages,
    /// By parent of the tree; empty if nothing takes time to make.
    pub(super) made: Vec<Held>,
    pub(super) next_step: Option<NextStep>,
    pub(super) stochastic_solution: Estimate,
    pub(super) perfect_information: Option<(Estimate, bool)>,
    pub(super) comparison: Option<Estimate>,
    pub(super) concessions: Vec<Concession>,
    /// How many there could be.
    pub(super) possible_concessions: usize,
}

/// What a sub-assembly or a product holds back, when its own stock runs out though it has its parts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct MadeDiagnosis<'a> {
    /// Its name.
    pub item: &'a str,
    /// The share of periods, from 0 to 1, in which it ran out for a product that lost reward.
    pub shortage_rate: f64,
    /// The service level, from 0 to 1, that is lost to it.
    pub service_lost: f64,
    /// The products that it held back.
    pub products: Vec<&'a str>,
}

/// What one pool holds, and what it holds back.
#[derive(Clone, Copy)]
pub struct PoolDiagnosis<'a> {
    diagnosis: &'a Diagnosis,
    pool: Pool<'a>,
    index: usize,
}

impl<'a> PoolDiagnosis<'a> {
    /// The pool.
    pub fn pool(self) -> Pool<'a> {
        self.pool
    }

    /// Its mean demand over the lead time plus one period, less its products' shortest window, in units.
    pub fn pipeline_stock(self) -> f64 {
        self.pool.pipeline_stock()
    }

    /// Its level and mean surplus, less the pipeline stock, in units. It is negative where a plan runs lean.
    pub fn safety_stock(self) -> f64 {
        self.pool.safety_stock()
    }

    /// The share of periods, from 0 to 1, in which it ran out for a product that lost reward.
    pub fn shortage_rate(self) -> f64 {
        self.diagnosis.shortages.periods[self.index] / self.diagnosis.shortages.count
    }

    /// The service level, from 0 to 1, that is lost to it. A loss with several causes is split
    /// equally among them, so these add up to all that is lost.
    pub fn service_lost(self) -> f64 {
        self.diagnosis.shortages.lost[self.index] / self.diagnosis.shortages.attainable.max(f64::MIN_POSITIVE)
    }

    /// Each product that it held back, with the share of periods in which it did, the most first.
    pub fn held_back(self) -> Vec<(ProductInfo<'a>, f64)> {
        let shortages = &self.diagnosis.shortages;
        let rates = self
            .pool
            .products()
            .zip(&shortages.by_user[self.index])
            .map(|(product, periods)| (product, periods / shortages.count));
        let mut held: Vec<_> = rates.filter(|held| held.1 > 0.0).collect();
        held.sort_by(|a, b| b.1.total_cmp(&a.1));
        held
    }

    pub(crate) fn held_back_text(self) -> String {
        let held: Vec<String> = self
            .held_back()
            .into_iter()
            .map(|(product, rate)| format!("{} ({}%)", product.name(), text::grouped(100.0 * rate, 1)))
            .collect();
        text::names(held.iter().map(String::as_str))
    }
}

impl fmt::Debug for PoolDiagnosis<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PoolDiagnosis")
            .field("pool", &self.pool)
            .field("service_lost", &self.service_lost())
            .finish_non_exhaustive()
    }
}

impl Diagnosis {
    /// The plan's service level and fill rates. Its status is that of the whole diagnosis.
    pub fn evaluation(&self) -> &Evaluation {
        &self.evaluation
    }

    /// Every pool, the one that loses the most service first.
    pub fn pools(&self) -> impl ExactSizeIterator<Item = PoolDiagnosis<'_>> + Clone {
        let mut pools: Vec<_> = self
            .evaluation
            .plan()
            .pools()
            .enumerate()
            .map(|(index, pool)| PoolDiagnosis { diagnosis: self, pool, index })
            .collect();
        pools.sort_by(|a, b| b.service_lost().total_cmp(&a.service_lost()));
        pools.into_iter()
    }

    /// The made items that lose service, the most first. With the [pools](Self::pools), they account for all that is lost.
    pub fn made_items(&self) -> Vec<MadeDiagnosis<'_>> {
        let data = self.evaluation.plan().system().data();
        let own = self.made.iter().enumerate().filter(|(_, held)| held.lost > 0.0).map(|(parent, held)| {
            MadeDiagnosis {
                item: data.tree.name(parent),
                shortage_rate: held.periods / self.shortages.count,
                service_lost: held.lost / self.shortages.attainable,
                products: held.by_product.keys().map(|&product| &*data.products[product].name).collect(),
            }
        });
        let mut all: Vec<_> = own.collect();
        all.sort_by(|a, b| b.service_lost.total_cmp(&a.service_lost));
        all
    }

    /// `None` if no made item loses service.
    pub(crate) fn made_table(&self) -> Option<Table> {
        let mut table = Table::new(["Made item", "Holds back"], ["Short", "Points lost"]);
        for own in self.made_items() {
            table.row([
                own.item.into(),
                text::names(own.products),
                text::percent(own.shortage_rate),
                text::grouped(100.0 * own.service_lost, 2),
            ]);
        }
        (!table.rows.is_empty()).then(|| table.in_order())
    }

    /// This diagnosis of a shifted system's plan, for the plan of `evaluator` that it stands in for.
    fn unshifted(mut self, evaluator: &Evaluator<'_>, watch: &Watch<'_>) -> Result<Self> {
        let system = evaluator.plan.system();
        self.evaluation = self.evaluation.unshifted(system, evaluator.seed, watch)?;
        if let Some(step) = &mut self.next_step {
            step.plan = step.plan.with_system(system)?;
        }
        Ok(self)
    }

    /// What each supplier's lateness and each component's lots cost, the most money first. Where
    /// there are very many, these are the ones whose pools lose the most service. There are none where
    /// made items may be stocked.
    pub fn concessions(&self) -> &[Concession] {
        &self.concessions
    }

    /// Says how many concessions were left out, if any were.
    pub(crate) fn concessions_left_out(&self) -> Option<String> {
        let (shown, all) = (self.concessions.len(), self.possible_concessions);
        (shown < all).then(|| format!("These are {shown} of {all}: those whose parts lose the most service."))
    }

    /// The best use of a little more money; `None` if no small purchase gains anything.
    pub fn next_step(&self) -> Option<&NextStep> {
        self.next_step.as_ref()
    }

    /// The service level of a single period, rounded down to 0.001, that this share of periods
    /// does not exceed. `None` unless `share` is from 0 to 1.
    pub fn service_quantile(&self, share: f64) -> Option<f64> {
        let mut left = (share * self.shortages.count).max(0.5);
        let step = self.shortages.spread.iter().position(|periods| {
            left -= periods;
            left <= 0.0
        });
        step.filter(|_| (0.0..=1.0).contains(&share)).map(|step| step as f64 / STEPS as f64)
    }

    /// The share of periods, from 0 to 1, in which no reward is lost.
    pub fn perfect_periods(&self) -> f64 {
        self.shortages.spread[STEPS] / self.shortages.count
    }

    /// The value of the stochastic solution: the service level that the plan has over
    /// [the plan for mean demand](Baseline::MeanDemand), with the same pools and money.
    pub fn value_of_stochastic_solution(&self) -> Estimate {
        self.stochastic_solution
    }

    /// The value of perfect information: the service level that the same money would add if the
    /// stock were set anew for each realization. `None` if the work was stopped before this, or made items may be stocked.
    pub fn value_of_perfect_information(&self) -> Option<Estimate> {
        self.perfect_information.map(|value| value.0)
    }

    /// Whether each realization's best stock was found exactly. If not, the true value of perfect
    /// information is at least the one given.
    pub fn perfect_information_is_exact(&self) -> bool {
        self.perfect_information.is_some_and(|value| value.1)
    }

    /// The service level that the plan has over the one given to [`Evaluator::diagnose_against`].
    pub fn gain_over_other(&self) -> Option<Estimate> {
        self.comparison
    }

    /// The money in pipeline stock, and in safety stock above it.
    pub(crate) fn money(&self) -> [f64; 2] {
        let safety: f64 =
            self.pools().map(|pool| pool.safety_stock().max(0.0) * pool.pool.component().cost()).sum();
        let plan = self.evaluation.plan();
        let made = plan.made_levels.iter().zip(plan.made_pipelines()).zip(&plan.system().data().made);
        let safety = safety
            + made
                .map(|((&level, pipeline), made)| (level as f64 - pipeline).max(0.0) * made.cost)
                .sum::<f64>();
        [(self.evaluation.plan().cost() - safety).max(0.0), safety]
    }

    pub(crate) fn add_facts(&self, facts: &mut Table) {
        let [pipeline, safety] = self.money().map(text::money);
        facts.fact("Money", format!("{pipeline} in pipeline stock, {safety} in safety stock"));
        let [low, middle] =
            [0.05, 0.5].map(|share| format!("{:.1}%", 100.0 * self.service_quantile(share).unwrap_or(0.0)));
        facts.fact(
            "Single periods",
            format!(
                "median {middle}, one in twenty at {low} or less, {:.1}% served in full",
                100.0 * self.perfect_periods()
            ),
        );
        let is_whole = self.evaluation.status() == Status::Completed;
        let unmeasured = if is_whole { "no small purchase adds service" } else { "was not measured in time" };
        let step = self.next_step().map_or(unmeasured.into(), |step| {
            let mut bought: Vec<&str> = step
                .plan()
                .pools()
                .zip(self.evaluation.plan().pools())
                .filter(|(new, old)| new.level() > old.level())
                .map(|(new, _)| new.component().name())
                .collect();
            bought.dedup();
            let (before, tree) = (&self.evaluation.plan().made_levels, &step.plan.system().data().tree);
            bought.extend(
                (0..before.len())
                    .filter(|&parent| step.plan.made_levels[parent] > before[parent])
                    .map(|parent| tree.name(parent)),
            );
            match (step.gain().value(), text::names(bought)) {
                (..=0.0, _) => "no small purchase adds measurable service".into(),
                (_, names) if step.cost() == 0.0 => {
                    format!("more of {names} is free, and adds {}", text::points(step.gain()))
                }
                (gain, names) => format!(
                    "is best spent on {names}, where a point of service costs about {}: {} buys {:.2} points",
                    text::rough(step.cost() / (100.0 * gain)),
                    text::rough(step.cost()),
                    100.0 * gain
                ),
            }
        });
        facts.fact("Next money", step);
        facts.fact(
            "Stochastic solution",
            format!("{} over planning for mean demand", text::points(self.stochastic_solution)),
        );
        if let Some((value, is_exact)) = self.perfect_information {
            facts.fact(
                "Perfect information",
                format!("would add {}{}", if is_exact { "" } else { "at least " }, text::points(value)),
            );
        }
        self.comparison
            .into_iter()
            .for_each(|gain| facts.fact("Gain", format!("{} over the other plan", text::points(gain))));
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut facts = self.evaluation.facts();
        self.add_facts(&mut facts);
        let mut pools = Table::new(
            ["Component", "Holds back (share of periods)"],
            ["Level", "Pipeline", "Safety", "Short", "Points lost"],
        );
        for pool in self.pools() {
            let units = [pool.pool.level() as f64, pool.pipeline_stock(), pool.safety_stock()]
                .map(|units| text::grouped(units, 0));
            let texts = [pool.pool.label(), pool.held_back_text()];
            pools.row(
                texts.into_iter().chain(units).chain([
                    text::percent(pool.shortage_rate()),
                    text::grouped(100.0 * pool.service_lost(), 2),
                ]),
            );
        }
        write!(f, "{facts}\n\n{}\n\n{}", self.evaluation.table(), pools.in_order())?;
        self.made_table().map_or(Ok(()), |made| write!(f, "\n\n{made}"))?;
        f.write_str(&self.evaluation.placement_text())?;
        if !self.concessions.is_empty() {
            write!(f, "\n\n{}", Concession::table(&self.concessions))?;
        }
        self.concessions_left_out().map_or(Ok(()), |remark| write!(f, "\n{remark}"))
    }
}
