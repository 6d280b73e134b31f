//! A region, with what has been learnt about its best plans.

use std::sync::Arc;

use super::lottery::{Lottery, Pace};
use super::ramps::Column;
use super::region::Region;
use super::survey::Survey;

/// The step and the temperature of a first round. They fall with the root of the rounds, counted from
/// `HEAD_START`. Twice the step makes the lotteries swing.
const STEP: f64 = 2.5;
const TEMPERATURE: f64 = 0.3;
const HEAD_START: f64 = 8.0;
/// A child has more to unlearn than a node of its parent's age, so it counts as this old at most.
const CHILD_AGE: usize = 16;
/// The root's first chance of each lowest level is what fits the budget, within these.
const FIRST_CHANCES: [f64; 2] = [0.05, 0.95];
/// The price of money follows this power of each round's dearness.
const PRICE_PACE: f64 = 0.3;
/// Where money is ample, its price stays at this share of the reward for the money in play.
const LEAST_PRICE: f64 = 1e-4;
/// Keep a claim and a blame above 0, so that they can grow again.
const LEAST_CLAIM: f64 = 1e-12;
const LEAST_BLAME: f64 = 1e-6;
/// Keeps a divisor or a price above 0.
const TINY: f64 = 1e-60;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) region: Region,
    /// The stocks whose highest level can hold something back.
    pub(super) capped: Vec<usize>,
    /// Whether the spare money may be too little for some column's first unit. Otherwise that is not checked.
    pub(super) is_tight: bool,
    pub(super) lotteries: Vec<Lottery>,
    /// By lack and mark: the chance that this is the low stock.
    pub(super) blames: Vec<Vec<f64>>,
    /// The reward for a unit of money.
    pub(super) price: f64,
    /// The rounds that it has had.
    pub(super) age: usize,
}

impl Node {
    pub(super) fn root(survey: &Survey, region: Region) -> Self {
        let lotteries = |lowest_chance: f64| -> Vec<Lottery> {
            let stocks = survey.stocks.iter().zip(&region.spans);
            stocks.map(|(stock, &span)| Lottery::new(stock, span, lowest_chance)).collect()
        };
        let rich = (2.0 * lotteries(0.5).iter().map(Lottery::spend).sum::<f64>()).max(TINY);
        let lotteries = lotteries((1.0 - region.spare / rich).clamp(FIRST_CHANCES[0], FIRST_CHANCES[1]));
        Self {
            blames: even_blames(&region),
            capped: capped(survey, &region),
            is_tight: is_tight(survey, &region),
            region,
            lotteries,
            price: (survey.attainable / rich).max(TINY),
            age: 0,
        }
    }

    /// A part of this node's region, which starts from what this one has learnt.
    pub(super) fn child(&self, survey: &Survey, region: Region) -> Self {
        let stocks = self.lotteries.iter().zip(&survey.stocks).zip(&region.spans);
        let lotteries = stocks.map(|((lottery, stock), &span)| lottery.within(stock, span)).collect();
        let mut blames = even_blames(&region);
        for (blames, lack) in blames.iter_mut().zip(&region.lacks) {
            if let Some(known) = self.region.lacks.iter().position(|old| Arc::ptr_eq(old, lack)) {
                blames.clone_from(&self.blames[known]);
            }
        }
        Self {
            capped: capped(survey, &region),
            is_tight: is_tight(survey, &region),
            region,
            lotteries,
            blames,
            price: self.price,
            age: self.age.min(CHILD_AGE),
        }
    }

    /// By stock: its claim on a price, which is the money that it decides on, as a share of the usual.
    pub(super) fn claims(&self) -> Vec<f64> {
        let usual = (self.money() / self.lotteries.len() as f64).max(TINY);
        let claim = |money: f64| if money > 0.0 { (money / usual).max(LEAST_CLAIM) } else { 1.0 };
        self.lotteries.iter().map(Lottery::money).map(claim).collect()
    }

    /// Begins a round of so many realizations.
    pub(super) fn next_pace(&mut self, size: f64) -> Pace {
        self.age += 1;
        let slowing = (self.age as f64 + HEAD_START).sqrt();
        Pace { price: self.price, step: STEP / slowing, temperature: TEMPERATURE / slowing, size }
    }

    /// Ends a round in which money was so many times as dear as its price.
    pub(super) fn follow(&mut self, survey: &Survey, dearness: f64) {
        let least = LEAST_PRICE * survey.attainable / self.money().max(TINY);
        self.price = (self.price * dearness.powf(PRICE_PACE)).max(least).max(TINY);
    }

    /// Moves each lack's blame to the marks that were `paid` most.
    pub(super) fn shift_blames(&mut self, paid: &[Vec<f64>], pace: Pace) {
        for (blames, paid) in self.blames.iter_mut().zip(paid) {
            let most = paid.iter().copied().fold(TINY, f64::max);
            for (blame, paid) in blames.iter_mut().zip(paid) {
                *blame = (*blame * (pace.step * (paid / most - 1.0)).exp()).max(LEAST_BLAME);
            }
            let total: f64 = blames.iter().sum();
            blames.iter_mut().for_each(|blame| *blame /= total);
        }
    }

    fn money(&self) -> f64 {
        self.lotteries.iter().map(Lottery::money).sum()
    }
}

/// Whether some column's stocks, up to their top rungs, cost more than the region has to spare.
fn is_tight(survey: &Survey, region: &Region) -> bool {
    let money = |stock: usize| {
        let outline = &survey.stocks[stock];
        outline.cost * (outline.fine.rungs[outline.fine.rungs.len() - 1] + 1.0 - region.spans[stock].lower)
    };
    let most = |column: &Column| survey.ramps.of_limit(column.cap).map(|ramp| money(ramp.stock)).sum::<f64>();
    survey.ramps.columns.iter().any(|column| most(column) > region.spare)
}

fn capped(survey: &Survey, region: &Region) -> Vec<usize> {
    let is_capped =
        |&stock: &usize| survey.stocks[stock].fine.rungs.last() >= Some(&region.spans[stock].upper);
    (0..survey.stocks.len()).filter(is_capped).collect()
}

fn even_blames(region: &Region) -> Vec<Vec<f64>> {
    region.lacks.iter().map(|lack| vec![1.0 / lack.marks.len() as f64; lack.marks.len()]).collect()
}
