//! The ways of sharing that a formulation allows, searched together at one budget after another.

use std::time::Instant;

use super::Saa;
use super::certify::Searched;
use super::grouping::GroupCurves;
use super::measure::Contender;
use super::outcome::Outcome;
use super::search::Arena;
use crate::commonality::Sharing;
use crate::commonality::groupings::{Grouping, distinct};
use crate::joint::{Budget, Method};
use crate::support::error::Result;
use crate::support::watch::Watch;

/// With this many products or fewer, the upper bound covers every grouping.
const BOUNDED_PRODUCTS: usize = 4;

pub(crate) struct Field<'a, 'b> {
    saa: &'a Saa<'b>,
    /// First those that the settings name, then those that the last search for groups proposed.
    arenas: Vec<Arena>,
    named: usize,
    curves: Option<GroupCurves>,
}

impl<'a, 'b> Field<'a, 'b> {
    pub(crate) fn new(saa: &'a Saa<'b>, watch: &Watch<'_>) -> Result<Self> {
        let arenas: Vec<Arena> = saa
            .settings
            .sharings()?
            .iter()
            .map(|sharing| Arena::new(saa, sharing, &watch.portion(0.3)))
            .collect();
        let curves = if saa.settings.searches_groups() { GroupCurves::new(saa, watch) } else { None };
        Ok(Self { saa, named: arenas.len(), arenas, curves })
    }

    /// Roughly how many nanoseconds one allocation takes in the slowest arena.
    pub(crate) fn work(&self) -> f64 {
        self.arenas
            .iter()
            .map(|arena| arena.network.work() + arena.network.drawing_work())
            .fold(0.0, f64::max)
    }

    /// Plans for the budget.
    pub(crate) fn plans(&mut self, budget: Budget, watch: &Watch<'_>) -> Vec<Contender> {
        let (saa, system) = (self.saa, &self.saa.settings.system);
        self.arenas.truncate(self.named);
        if !saa.settings.searches_groups() {
            return saa.plans(&mut self.arenas, budget, watch);
        }
        let mut plans = saa.plans(&mut self.arenas, budget, &watch.portion(0.4));
        let groupings = match &self.curves {
            Some(curves) => curves.best(system, budget.limit() - saa.settings.least_cost()),
            None => saa.merge_and_split(&self.arenas, budget, &watch.portion(0.5)),
        };
        let sharings = distinct(self.sharings(), groupings.iter().map(|grouping| grouping.sharing(system)));
        if sharings.len() > self.named && !watch.is_over() {
            self.arenas.extend(
                sharings[self.named..].iter().map(|sharing| Arena::new(saa, sharing, &watch.portion(0.1))),
            );
            plans.extend(saa.plans(&mut self.arenas[self.named..], budget, watch));
        }
        plans
    }

    fn sharings(&self) -> Vec<Sharing> {
        self.arenas.iter().map(|arena| arena.network.sharing.clone()).collect()
    }

    /// Chooses among `plans`, measures the winner, and bounds the best plan for `budget`.
    pub(crate) fn certify(
        &self,
        saa: &Saa<'_>,
        mut plans: Vec<Contender>,
        budget: f64,
        started: Instant,
        watch: &Watch<'_>,
    ) -> Result<Outcome> {
        let system = &saa.settings.system;
        let (mut arenas, mut covers_formulation) = (self.arenas[..self.named].to_vec(), true);
        if saa.settings.searches_groups() {
            let products = system.products().len();
            covers_formulation =
                products <= BOUNDED_PRODUCTS && arenas.iter().all(|arena| arena.method == Method::Exact);
            let others: Vec<Sharing> = if covers_formulation {
                Grouping::all(products).iter().map(|grouping| grouping.sharing(system)).collect()
            } else {
                plans = vec![saa.select(plans, &watch.portion(0.1)).contender];
                vec![plans[0].plan.sharing().clone()]
            };
            for sharing in &distinct(self.sharings()[..self.named].to_vec(), others)[self.named..] {
                let searched = self.arenas.iter().find(|arena| arena.network.sharing.pools == sharing.pools);
                arenas.push(
                    searched.cloned().unwrap_or_else(|| Arena::new(saa, sharing, &watch.portion(0.05))),
                );
            }
        }
        saa.certify(
            Searched { arenas: &arenas, covers_formulation, plans, may_improve: true, budget, started },
            watch,
        )
    }
}
