//! What each supplier's lateness and each lot size costs a plan.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::bom::{AtoSystem, ComponentInfo};
use crate::commonality::Plan;
use crate::engine::network::{Presolve, Relief, Source};
use crate::saa::{Candidate, measure};
use crate::support::named::named;
use crate::support::policy;
use crate::support::statistics::Estimate;
use crate::support::text::{self, Table};
use crate::support::watch::Watch;

/// The parts concerned are also tried with so many standard deviations less stock, to find where
/// the service level is back at the plan's.
const CUTS: [f64; 7] = [0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0];
/// Each concession gets at least this many realizations. That decides how many are looked at.
const LEAST_REALIZATIONS: f64 = 1_000.0;
const MOST_REALIZATIONS: usize = 100_000;

named! {
    /// What a buyer could ask of a supplier.
    pub enum ConcessionKind {
        /// Every delivery takes the usual lead time.
        Punctuality = "punctuality",
        /// Any quantity can be ordered: no lot size, and no minimum.
        NoLots = "no_lots",
    }
}

/// What one supplier's lateness, or one component's lots, cost a plan.
///
/// Only the stock of the parts concerned is adjusted, so planning anew could gain more.
#[derive(Clone, Debug)]
pub struct Concession {
    system: AtoSystem,
    relief: Relief,
    service: Estimate,
    money: f64,
}

impl Concession {
    /// What is asked for.
    pub fn kind(&self) -> ConcessionKind {
        match self.relief {
            Relief::Punctual(_) => ConcessionKind::Punctuality,
            Relief::NoLots(_) => ConcessionKind::NoLots,
        }
    }

    /// The parts concerned: all of one supplier's that can be late, or one that is bought in lots.
    pub fn components(&self) -> impl Iterator<Item = ComponentInfo<'_>> + Clone {
        let terms = self.system.data().components.iter().map(|component| &component.terms);
        let all = self.system.components().zip(terms);
        all.filter_map(|(part, terms)| self.relief.touches(part.id().index, terms).then_some(part))
    }

    /// The service level that it would add for the same money.
    pub fn service_gain(&self) -> Estimate {
        self.service
    }

    /// The money that it would free at the same service level; 0 if it adds no service.
    pub fn money_saved(&self) -> f64 {
        self.money
    }

    /// The concessions that may matter most, the most money first. `lost` is by pool, the reward
    /// lost to it. Also returns how many there are in all.
    pub(super) fn measure(
        plan: &Candidate,
        lost: &[f64],
        source: Source<'_>,
        count: usize,
        watch: &Watch<'_>,
    ) -> (Vec<Self>, usize) {
        let reliefs = reliefs(&plan.plan, lost);
        let each = plan.network.streaming_work()
            + CUTS.len() as f64 * (plan.network.work() + plan.network.projecting_work());
        let wanted = reliefs.len().min(policy::CONCESSIONS.count(each * LEAST_REALIZATIONS, 1.0));
        let size = policy::CONCESSIONS.amount(each * wanted as f64, 1.0).max(LEAST_REALIZATIONS) as usize;
        let count = if matches!(source, Source::Drawn(_)) { size.min(MOST_REALIZATIONS) } else { count };
        let in_time = reliefs[..wanted].iter().enumerate().take_while(|_| !watch.is_over());
        let mut all: Vec<Self> = in_time
            .map(|(index, &relief)| Self::new(plan, relief, source, count, &watch.turn(wanted - index)))
            .collect();
        all.sort_by(|a, b| b.money.total_cmp(&a.money).then(b.service.value().total_cmp(&a.service.value())));
        (all, reliefs.len())
    }

    fn new(current: &Candidate, relief: Relief, source: Source<'_>, count: usize, watch: &Watch<'_>) -> Self {
        let (plan, system) = (&current.plan, current.plan.system());
        let presolve = Presolve {
            priorities: Some(plan.priorities()),
            relief: Some(relief),
            merge_twins: true,
            ..Presolve::default()
        };
        let network = Arc::new(presolve.network(plan.sharing()));
        let (savings, cheaper): (Vec<f64>, Vec<Candidate>) = CUTS
            .iter()
            .map(|&cut| relieved(plan, relief, cut))
            .map(|(saving, plan)| (saving, Candidate::on(&network, plan)))
            .unzip();
        let all: Vec<&Candidate> = [current].into_iter().chain(&cheaper).collect();
        let gains: Vec<Estimate> = measure(&all, source, count, &watch.quiet())[1..]
            .iter()
            .map(|tally| tally.behind_first().negated())
            .collect();
        // Service is concave in stock where it matters, so a straight line understates the saving.
        let money = match gains.iter().position(|gain| gain.value() < 0.0) {
            Some(0) => 0.0,
            Some(short) => {
                let [enough, lacking] = [short - 1, short].map(|cut| gains[cut].value());
                savings[short - 1] + (savings[short] - savings[short - 1]) * enough / (enough - lacking)
            }
            None if gains[0].value() > 0.0 => savings[CUTS.len() - 1],
            None => 0.0,
        };
        Self { system: system.clone(), relief, service: gains[0], money: money.max(0.0) }
    }

    /// Who or what it is about, in words.
    fn label(&self) -> String {
        let parts = text::names(self.components().map(ComponentInfo::name));
        match (self.relief, self.components().next().and_then(ComponentInfo::supplier)) {
            (Relief::Punctual(_), Some(supplier)) => format!("{supplier} delivers on time ({parts})"),
            (Relief::Punctual(_), None) => format!("{parts} arrives on time"),
            (Relief::NoLots(_), _) => format!("{parts} comes in any quantity"),
        }
    }

    pub(crate) fn table(all: &[Self]) -> Table {
        let mut table = Table::new(["If"], ["Service gained for the same money", "Or money freed"]);
        for concession in all {
            table.row([concession.label(), text::points(concession.service), text::rough(concession.money)]);
        }
        table
    }
}

/// Every relief that the system has room for, those whose pools lose the most reward first.
fn reliefs(plan: &Plan, lost: &[f64]) -> Vec<Relief> {
    let mut losses: BTreeMap<Relief, f64> = BTreeMap::new();
    for (pool, lost) in plan.sharing.pools.iter().zip(lost) {
        let terms = &plan.system().data().components[pool.component].terms;
        let own = [
            terms.lead_time.is_random().then_some(Relief::Punctual(terms.supplier_index)),
            terms.has_lots().then_some(Relief::NoLots(pool.component)),
        ];
        own.into_iter().flatten().for_each(|relief| *losses.entry(relief).or_default() += lost);
    }
    let mut reliefs: Vec<(Relief, f64)> = losses.into_iter().collect();
    reliefs.sort_by(|a, b| b.1.total_cmp(&a.1));
    reliefs.into_iter().map(|relief| relief.0).collect()
}

/// The plan for the relieved terms with `cut` standard deviations less of the parts concerned, and
/// the money that this saves. What lots added to a level goes into the level.
fn relieved(plan: &Plan, relief: Relief, cut: f64) -> (f64, Plan) {
    let (system, mut saving, mut changed) = (plan.system(), 0.0, plan.clone());
    for (pool, level) in plan.pools().zip(&mut changed.levels) {
        if relief.touches(pool.data.component, &system.data().components[pool.data.component].terms) {
            let held = *level as f64 + if matches!(relief, Relief::NoLots(_)) { pool.surplus() } else { 0.0 };
            *level = (held - cut * pool.data.pipeline(system).sd + 1e-9) as u64;
            saving += (held - *level as f64) * pool.component().cost();
        }
    }
    (saving, changed)
}
