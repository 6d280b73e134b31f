//! Brings a search's plan as near to the previous one as costs next to nothing.
//!
//! The plans that are tried, the calmest first, are: the previous one; that one moved with the forecast; the search's; and the
//! search's as it stands. The second and third keep each level that is within its [band](Anchor), and shift the others to
//! meet the objective. The first that is not measurably worse than the best is taken.

use super::candidate::Candidate;
use super::holding::Holding;
use super::search::Test;
use super::select::{Measured, Select};
use super::settings::Saa;
use super::trial::CloseTrial;
use crate::commonality::{Anchor, Anchored, Formulation, Plan, Pool};
use crate::demand::{Purpose, Stream};
use crate::echelon::{Crossing, TOLERANCE, largest, least_shift};
use crate::engine::network::Source;
use crate::joint::Budget;
use crate::objective::Objective;
use crate::support::watch::Watch;

/// A budget shifts the levels up by at most so many deviations. Money beyond that is the search's to spend.
const HIGHEST_SHIFT: f64 = 1.0;
/// Stocks on hand are compared on about so many realizations, at the usual effort.
const COMPARED: usize = 65_536;

/// The previous plan, as today's system sees it.
pub(crate) struct Previous {
    /// Its levels, within today's limits and without what has no demand.
    pub(crate) kept: Plan,
    /// Those, moved with the forecast.
    pub(crate) moved: Plan,
}

impl Saa<'_> {
    /// `None` if there is none, or if the settings do not allow its pools.
    pub(crate) fn previous_plan(&self) -> Option<Previous> {
        let (settings, data) = (&self.settings, self.settings.system.data());
        let carried = self.previous.as_ref()?.carry_over(&settings.system);
        let named = settings.sharings().ok()?.into_iter().find(|named| named.pools == carried.sharing.pools);
        let is_grouping = settings.formulation == Formulation::Partial && settings.sharing.is_none();
        let sharing = named.or_else(|| is_grouping.then(|| carried.sharing.clone()))?;
        // What nothing needs any more must not be bought again, however little it costs.
        let usage = data.made_usage(|product| data.sampler.moments[product].mean);
        let made =
            carried.made_levels.iter().zip(usage).map(|(&level, usage)| if usage > 0.0 { level } else { 0 });
        let made_levels = made
            .zip(&data.made)
            .map(|(level, made)| level.clamp(made.min_stock, made.max_stock.unwrap_or(u64::MAX)));
        let needed = |pool: Pool<'_>| {
            if pool.data.mean_demand(&settings.system) > 0.0 { pool.level() as f64 } else { 0.0 }
        };
        // A priority outlives no contract.
        let priorities = carried
            .priorities
            .iter()
            .map(|&own| if settings.system.has_min_fill_rates() { own } else { 0.0 });
        let within = Plan {
            sharing,
            made_levels: made_levels.collect(),
            priorities: priorities.collect(),
            ..carried.limited(carried.pools().map(needed))
        };
        let moved = within.following(data.forecast.clone());
        Some(Previous { kept: Plan { forecast: data.forecast.clone(), ..within }, moved })
    }

    /// The plan to take in place of the one that was `found` for a budget.
    pub(crate) fn revised_within(&self, found: Candidate, money: f64, watch: &Watch<'_>) -> Candidate {
        let Some(revision) = Revision::new(self, &found) else { return found };
        let is_paid = |plan: &Plan| plan.cost() <= Budget::new(money).limit();
        let spending = |base: &Plan| {
            revision.shifted(base, largest(|shift| is_paid(&revision.shifted(base, shift)), HIGHEST_SHIFT))
        };
        let plans = [revision.previous.kept.clone()].into_iter().chain(revision.bases().map(spending));
        let calm: Vec<Candidate> = plans.filter(is_paid).map(|plan| Candidate::of(&plan)).collect();
        let all = Select::new(self).all(&nonempty::NonEmpty { head: found.clone(), tail: calm }, watch);
        let best = all.tail.iter().cloned().fold(all.head, Measured::or_better);
        let is_enough = |own: &Measured| {
            own.shortfall() <= best.shortfall()
                && own.service() >= best.service() - Anchor::MEASURABLE_SERVICE
        };
        all.tail.into_iter().find(is_enough).map_or(found, |own| own.candidate)
    }

    /// The plan to take in place of the one that was `found` for a target, which is to pass this test.
    pub(crate) fn revised_for(
        &self,
        found: Candidate,
        objective: Objective,
        test: Test<'_>,
        watch: &Watch<'_>,
    ) -> Candidate {
        let Some(revision) = Revision::new(self, &found) else { return found };
        let money = |candidate: &Candidate| {
            let source = Source::Drawn(Stream::new(self.seed, Purpose::Training));
            let on_hand = || {
                Holding::measure(
                    candidate,
                    source,
                    test.realizations.min(COMPARED),
                    super::LEAST_EFFORT,
                    watch,
                )
            };
            let on_hand = matches!(objective, Objective::LeastOnHand(_)).then(on_hand).flatten();
            on_hand.map_or(candidate.plan.cost(), |holding| holding.on_hand.value())
        };
        let mut trial = CloseTrial::new(Select::new(self), test.realizations);
        let mut slack = |plan: &Plan| {
            let measured = trial.measure(Candidate::of(plan), watch);
            let contracts = Some(-measured.shortfall()).filter(|&lack| lack < 0.0);
            contracts.unwrap_or(f64::INFINITY).min((test.slack)(&measured))
        };
        let (kept, least) = (&revision.previous.kept, money(&found));
        let (spare, kept) = (slack(kept), Candidate::of(kept));
        if spare >= 0.0 && money(&kept) <= least + revision.anchor.allowance(spare) {
            return kept;
        }
        let passing = |base: &Plan| {
            least_shift(Crossing::near(0.0), TOLERANCE, |shift| slack(&revision.shifted(base, shift)), watch)
                .map(|crossing| revision.shifted(base, crossing.shift))
        };
        let calm = revision.bases().filter_map(passing).map(|plan| Candidate::of(&plan));
        let calm = calm
            .take_while(|_| !watch.is_over())
            .find(|own| money(own) <= least + revision.anchor.allowance(0.0));
        calm.unwrap_or(found)
    }
}

struct Revision {
    previous: Previous,
    /// By pool.
    anchor: Anchor,
    /// The search's plan, if it has the same pools.
    found: Option<Plan>,
}

impl Revision {
    fn new(saa: &Saa<'_>, found: &Candidate) -> Option<Self> {
        let previous = saa.previous_plan()?;
        let anchored = |pool: Pool<'_>| Anchored {
            level: pool.level() as f64,
            sd: pool.data.pipeline(&saa.settings.system).sd,
            cost: pool.component().cost(),
        };
        let anchor = Anchor::new(previous.kept.pools().map(anchored).collect());
        let found =
            Some(found.plan.clone()).filter(|found| found.sharing.pools == previous.kept.sharing.pools);
        Some(Self { previous, anchor, found })
    }

    /// The plans to shift, the calmest first.
    fn bases(&self) -> impl Iterator<Item = &Plan> {
        [&self.previous.moved].into_iter().chain(&self.found)
    }

    /// `base` with its stocked levels so many deviations higher, except for those that the anchor holds.
    fn shifted(&self, base: &Plan, shift: f64) -> Plan {
        let levels = base.levels.iter().zip(&self.anchor.previous).enumerate();
        base.limited(levels.map(|(pool, (&level, own))| {
            self.anchor.hold(pool, if level > 0 { level as f64 + shift * own.sd } else { 0.0 }).round()
        }))
    }
}
