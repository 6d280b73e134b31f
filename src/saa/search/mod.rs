//! Step 1: finds candidate plans, in every way of sharing that the formulation allows.

mod contracts;
mod cost;
mod grouping;
mod on_hand;
mod prices;
mod sharing;

use std::sync::Arc;

use nonempty::{NonEmpty, nonempty};
use rayon::prelude::*;

use self::grouping::GroupCurves;
pub(crate) use self::on_hand::{OnHandSearch, Test};
use self::sharing::SharingSearch;
use super::candidate::Candidate;
use super::select::Select;
use super::settings::Saa;
use crate::commonality::Sharing;
use crate::commonality::groupings::{Grouping, distinct};
use crate::engine::network::Network;
use crate::joint::{Budget, Method};
use crate::support::error::Result;
use crate::support::policy::Share;
use crate::support::watch::Watch;

/// With this many products or fewer, the upper bound covers every grouping.
const BOUNDED_PRODUCTS: usize = 4;
/// A way of sharing whose best plan is further behind than this share of the attainable reward is
/// not polished, since polishing gains less.
const POLISHED_WITHIN: f64 = 0.015;

/// What the search hands on.
#[derive(Clone, Debug)]
pub(crate) struct Shortlist {
    pub(crate) candidates: NonEmpty<Candidate>,
    /// Every way of sharing that the bound must cover.
    pub(crate) covered: Vec<Arc<Network>>,
    /// Whether those are all that the formulation allows.
    pub(crate) covers_formulation: bool,
    /// Whether a replication's plan may take the place of the candidates.
    pub(crate) may_improve: bool,
}

impl Shortlist {
    /// This shortlist with one plan, which no other may replace.
    pub(crate) fn only(mut self, candidate: Candidate) -> Self {
        if self.covered.iter().all(|network| network.sharing.pools != candidate.plan.sharing.pools) {
            self.covered.push(Arc::new(Network::new(candidate.plan.sharing())));
        }
        Self { candidates: nonempty![candidate], may_improve: false, ..self }
    }
}

/// A search that can be asked for one budget after another, and starts each from the last.
pub(crate) struct Search<'a> {
    /// Only its effort may change.
    pub(crate) saa: &'a Saa<'a>,
    /// First those that the settings name, then those that the last search for groups proposed.
    sharings: Vec<SharingSearch>,
    named: usize,
    curves: Option<GroupCurves>,
    /// A plan below this service level is of no use, so it need not meet its contracts.
    pub(crate) needed: f64,
}

impl<'a> Search<'a> {
    pub(crate) fn new(saa: &'a Saa<'a>, watch: &Watch<'_>) -> Result<Self> {
        let begin = |sharing| SharingSearch::new(saa, sharing, &watch.share(Share::Preparation));
        let sharings: Vec<SharingSearch> = saa.settings.sharings()?.par_iter().map(begin).collect();
        let curves = saa.settings.searches_groups().then(|| GroupCurves::new(saa, &watch.turn(2))).flatten();
        Ok(Self { saa, named: sharings.len(), sharings, curves, needed: 0.0 })
    }

    /// Roughly how many nanoseconds it takes to draw and allocate one realization, at the slowest.
    pub(crate) fn streaming_work(&self) -> f64 {
        self.sharings.iter().map(|search| search.network.streaming_work()).fold(0.0, f64::max)
    }

    /// Plans for the budget, or an error if it pays for none.
    pub(crate) fn candidates(&mut self, budget: Budget, watch: &Watch<'_>) -> Result<NonEmpty<Candidate>> {
        let (saa, system) = (self.saa, &self.saa.settings.system);
        self.sharings.truncate(self.named);
        // Up to three steps take turns: the plain formulations, the choice of groups, and those groups.
        let turn = if saa.settings.searches_groups() { watch.turn(3) } else { watch.clone() };
        let plain = candidates_of(saa, &mut self.sharings, budget, self.needed, &turn);
        let mut candidates = NonEmpty::from_vec(plain).ok_or_else(|| saa.settings.unaffordable())?;
        if !saa.settings.searches_groups() {
            return Ok(candidates);
        }
        let groupings = match &self.curves {
            Some(curves) => curves.best(system, budget),
            None => grouping::merge_and_split(saa, &self.sharings, budget, &watch.turn(2)),
        };
        let proposed = self.unnamed(groupings.iter().map(|grouping| grouping.sharing(system)));
        if !proposed.is_empty() && !watch.is_over() {
            let begin = |sharing| SharingSearch::new(saa, sharing, &watch.share(Share::Preparation));
            self.sharings.extend(proposed.iter().map(begin));
            candidates.extend(candidates_of(
                saa,
                &mut self.sharings[self.named..],
                budget,
                self.needed,
                watch,
            ));
        }
        Ok(candidates)
    }

    /// One of the last candidates, moved to another budget without a search. `None` if that moves its levels by
    /// more than `most` standard deviations, or it has contracts to keep.
    pub(crate) fn rescale(&self, candidate: &Candidate, budget: Budget, most: f64) -> Option<Candidate> {
        let search = self.sharings.iter().find(|search| Arc::ptr_eq(&search.network, &candidate.network));
        let search = search.filter(|_| !self.saa.settings.system.has_min_fill_rates())?;
        let budget = budget.on(&search.network)?;
        let levels =
            search.large(self.saa).rescale(search.plans.first()?, &candidate.levels, budget, most)?;
        Some(Candidate::new(&search.network, levels))
    }

    /// Adds to `candidates` what the bound of `saa` must cover. Where there are too many groupings
    /// to cover all, it covers the best candidate's, and only that candidate goes on.
    pub(crate) fn shortlist(
        &self,
        saa: &Saa<'_>,
        mut candidates: NonEmpty<Candidate>,
        watch: &Watch<'_>,
    ) -> Shortlist {
        let system = &saa.settings.system;
        let mut covered: Vec<_> =
            self.sharings[..self.named].iter().map(|search| search.network.clone()).collect();
        let mut covers_formulation = true;
        if saa.settings.searches_groups() {
            let products = system.products().len();
            covers_formulation = products <= BOUNDED_PRODUCTS
                && covered.iter().all(|network| saa.method_for(network) == Method::Exact);
            let others = if covers_formulation {
                self.unnamed(Grouping::all(products).iter().map(|grouping| grouping.sharing(system)))
            } else {
                candidates =
                    nonempty![Select::new(saa).best(candidates, &watch.share(Share::Preparation)).candidate];
                self.unnamed([candidates.head.plan.sharing().clone()])
            };
            covered.extend(others.iter().map(|sharing| self.network_of(sharing)));
        }
        Shortlist { candidates, covered, covers_formulation, may_improve: true }
    }

    /// Those of `others` that differ from each other and from the named ways of sharing.
    fn unnamed(&self, others: impl IntoIterator<Item = Sharing>) -> Vec<Sharing> {
        let named = self.sharings[..self.named].iter().map(|search| search.network.sharing.clone());
        distinct(named.collect(), others).split_off(self.named)
    }

    fn network_of(&self, sharing: &Sharing) -> Arc<Network> {
        let searched = self.sharings.iter().find(|search| search.network.sharing.pools == sharing.pools);
        searched.map_or_else(|| Arc::new(Network::new(sharing)), |search| search.network.clone())
    }
}

/// Plans for each of these ways of sharing whose lots the budget pays for. Only those that may be the best get the full effort.
fn candidates_of(
    saa: &Saa<'_>,
    searches: &mut [SharingSearch],
    budget: Budget,
    needed: f64,
    watch: &Watch<'_>,
) -> Vec<Candidate> {
    let searches: Vec<_> =
        searches.iter_mut().filter(|search| budget.pays_for(&search.network.sharing)).collect();
    let budget = searches.iter().fold(budget, |budget, search| budget.on(&search.network).unwrap_or(budget));
    let count = searches.len();
    if count == 0 {
        return Vec::new();
    }
    // The first is searched however little time there is.
    let is_in_time =
        |index: usize, search: &SharingSearch| index == 0 || !search.network.is_interrupted(watch);
    if saa.settings.system.has_min_fill_rates() {
        let in_time = searches.into_iter().enumerate().filter(|(index, search)| is_in_time(*index, search));
        return in_time
            .map(|(index, search)| contracts::meet(saa, search, budget, needed, &watch.turn(count - index)))
            .collect();
    }
    let funding = watch.turn(2);
    let in_time = searches.into_iter().enumerate().filter(|(index, search)| is_in_time(*index, search));
    let mut searched = Vec::new();
    for (index, search) in in_time {
        search.choose_products(saa, budget, &funding.turn(count - index));
        searched.push(search);
    }
    let best = searched.iter().map(|search| search.plans[0].value).fold(0.0, f64::max);
    let least = best - POLISHED_WITHIN * (searched[0].table.attainable() / searched[0].table.len() as f64);
    let mut waiting = searched.iter().filter(|search| search.plans[0].value >= least).count();
    let finish = |search: &mut SharingSearch| {
        let turn = watch.turn(waiting);
        waiting -= usize::from(search.plans[0].value >= least);
        search.finish(saa, budget, least, &turn)
    };
    searched.into_iter().flat_map(finish).collect()
}
