//! Divides an item's supply among its needs.
//!
//! Earlier periods have first claim. On the model's own books, one period's needs then share in proportion, as in the plan's
//! promise: serving one parent first would starve the others, and waste the stock above them.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::Shop;
use super::explosion::{Explosion, Need};
use crate::bom::Node;
use crate::commonality::Plan;
use crate::operation::books::Supply;
use crate::operation::calendar::Cycle;
use crate::operation::quantity::Quantity;
use crate::support::numbers::rounding_point;

/// Quantities that should be whole multiples differ from those by less than this.
const ROUNDING: f64 = 1e-6;

/// How one period's needs of an item are served.
enum Rule {
    /// In the order of their claims. Real books need that, to find the same dates every day.
    InTurn,
    /// All at once, when the last of them can be. The two rules below divide anew in each period, so only this can be promised.
    Together,
    /// In proportion, but for these items, which are served by rank.
    InProportion(Vec<Node>),
    /// Where it earns most. Plans that were found as for instant assembly promise that.
    /// It has the units that will be late whatever they are given, by period and product.
    ByReward(HashMap<(u64, usize), f64>),
}

pub(super) struct Rationing<'a> {
    plan: &'a Plan,
    pub(super) explosion: &'a Explosion,
    rule: Rule,
}

impl<'a> Rationing<'a> {
    /// For dates that later periods will keep.
    pub(super) fn for_promises(plan: &'a Plan, shop: &Shop, explosion: &'a Explosion) -> Self {
        Self { plan, explosion, rule: if shop.refills.is_some() { Rule::Together } else { Rule::InTurn } }
    }

    /// For what is done now. `supplies` and `cycles` are by component.
    pub(super) fn new(
        plan: &'a Plan,
        shop: &Shop,
        explosion: &'a Explosion,
        supplies: &[Supply],
        cycles: &[Cycle],
    ) -> Self {
        let in_turn = Self { plan, explosion, rule: Rule::InTurn };
        let rule = match shop.refills {
            None => Rule::InTurn,
            _ if shop.structure.is_shifted && plan.made_stock().next().is_none() => {
                Rule::ByReward(in_turn.surely_late(supplies, cycles))
            }
            _ => Rule::InProportion(plan.ranked_items()),
        };
        Self { rule, ..in_turn }
    }

    fn quantity(&self, needs: &[usize]) -> Quantity {
        needs.iter().map(|&need| self.explosion.needs[need].quantity()).sum()
    }

    fn by_period<'b>(&'b self, needs: &'b [usize]) -> impl Iterator<Item = &'b [usize]> {
        needs
            .chunk_by(|&a, &b| self.explosion.needs[a].rank.period() == self.explosion.needs[b].rank.period())
    }

    fn by_product<'b>(&'b self, needs: &'b [usize]) -> impl Iterator<Item = &'b [usize]> {
        needs.chunk_by(|&a, &b| self.explosion.needs[a].rank.product == self.explosion.needs[b].rank.product)
    }

    /// How much of its item goes into one unit of a need's product.
    fn per_unit(&self, need: &Need) -> f64 {
        let Node::Component(part) = need.item else { return need.each.units() };
        let users = &self.plan.system().data().components[part].users;
        users
            .iter()
            .find(|user| user.product == need.rank.product)
            .map_or(need.each.units(), |user| user.quantity)
    }

    /// The last period in which one product's needs are all in time; `None` if that has passed.
    fn deadline(&self, needs: &[usize]) -> Option<u64> {
        needs
            .iter()
            .filter_map(|&need| self.explosion.needs[need].deadline)
            .min()
            .filter(|&period| period >= self.explosion.now)
    }

    fn surely_late(&self, supplies: &[Supply], cycles: &[Cycle]) -> HashMap<(u64, usize), f64> {
        let mut late = HashMap::new();
        for ((supply, needs), cycle) in supplies.iter().zip(&self.explosion.of_parts).zip(cycles) {
            let mut supply = supply.clone();
            supply.on_order.add(cycle.arrival, self.quantity(needs));
            for group in self.by_period(needs) {
                let pool = supply.take_by(None, self.quantity(group));
                for own in self.by_product(group) {
                    let (need, there) = (
                        &self.explosion.needs[own[0]],
                        self.deadline(own).map_or(Quantity::ZERO, |period| pool.by(period)),
                    );
                    let units = late.entry((need.rank.period(), need.rank.product)).or_insert(0.0);
                    *units = ((self.quantity(own) - there).units() / self.per_unit(need) - ROUNDING)
                        .ceil()
                        .max(*units);
                }
            }
        }
        late
    }

    /// Gives each of an item's `needs`, which are in the order of their claims, what it has `claimed` of the supply.
    pub(super) fn divide(&self, supply: &mut Supply, needs: &[usize], claimed: &mut [Supply]) {
        let (all, now) = (&self.explosion.needs, self.explosion.now);
        for group in self.by_period(needs) {
            let is_contested = group.iter().any(|&need| all[need].parent != all[group[0]].parent)
                && supply.on_hand < self.quantity(group);
            match &self.rule {
                Rule::Together if is_contested => {
                    let mut pool = supply.take_by(None, self.quantity(group));
                    pool.on_order.last().into_iter().for_each(|last| pool.put_off(last));
                    group.iter().for_each(|&need| claimed[need] = pool.take_by(None, all[need].quantity()));
                }
                Rule::ByReward(late) if is_contested => self.by_reward(supply, group, late, claimed),
                Rule::InProportion(ranked) if is_contested => {
                    let (is_ranked, mut group) =
                        (ranked.binary_search(&all[group[0]].item).is_ok(), group.to_vec());
                    let rank = |&need: &usize| is_ranked.then(|| self.plan.rank(all[need].rank.product));
                    // The smallest quantities come last, to use up what the others leave.
                    group.sort_by_key(|need| {
                        (rank(need), Reverse(all[*need].each), Reverse(all[*need].parent))
                    });
                    let point = rounding_point(all[group[0]].rank.period());
                    group
                        .chunk_by(|a, b| rank(a) == rank(b))
                        .for_each(|equals| self.share(supply, equals, point, claimed));
                }
                _ => {
                    // A need that is not wanted yet takes the latest that is in time.
                    let mut take = |need: &Need| {
                        supply.take_by((need.wanted > now).then_some(need.wanted), need.quantity())
                    };
                    group.iter().for_each(|&need| claimed[need] = take(&all[need]));
                }
            }
        }
    }

    /// The product that earns most for each unit of the item takes the latest that keeps it in time, and so on. For one short item, that
    /// is the best allocation. What comes too late follows in the same order.
    fn by_reward(
        &self,
        supply: &mut Supply,
        needs: &[usize],
        late: &HashMap<(u64, usize), f64>,
        claimed: &mut [Supply],
    ) {
        let (all, data) = (&self.explosion.needs, self.plan.system().data());
        let mut products: Vec<&[usize]> = self.by_product(needs).collect();
        let density = |need: &Need| {
            (data.products[need.rank.product].best_reward() + self.plan.priorities[need.rank.product])
                / self.per_unit(need)
        };
        products.sort_by(|a, b| density(&all[b[0]]).total_cmp(&density(&all[a[0]])));
        let mut pool = supply.take_by(None, self.quantity(needs));
        let in_time = |own: &&[usize]| {
            let (need, deadline) = (&all[own[0]], self.deadline(own));
            let spared = late
                .get(&(need.rank.period(), need.rank.product))
                .map_or(0.0, |units| units * self.per_unit(need));
            let there = deadline.map_or(Quantity::ZERO, |period| pool.by(period));
            let useful = (self.quantity(own) - Quantity::of(spared)).clamp(Quantity::ZERO, there);
            pool.take_by(deadline, need.each * useful.holds(need.each))
        };
        let taken: Vec<Supply> = products.iter().map(in_time).collect();
        for (own, mut taken) in products.into_iter().zip(taken) {
            pool.take(self.quantity(own) - taken.total(), &mut taken);
            self.share(&mut taken, own, 0.0, claimed);
        }
    }

    /// Shares what is on hand, and then each arrival, in proportion to what these needs still lack. `point` is added to each share
    /// before it is rounded down.
    fn share(&self, supply: &mut Supply, needs: &[usize], point: f64, claimed: &mut [Supply]) {
        let all = &self.explosion.needs;
        let mut lacking: Vec<(&Need, usize, u64)> =
            needs.iter().map(|&need| (&all[need], need, all[need].units)).collect();
        for period in
            [0].into_iter().chain(supply.on_order.iter().map(|arrival| arrival.0)).collect::<Vec<_>>()
        {
            let mut wanted: Quantity = lacking.iter().map(|(need, _, units)| need.each * *units).sum();
            let mut left = supply.by(period);
            if left >= wanted {
                break;
            }
            // One parent's needs take its share in turn.
            for own in lacking.chunk_by_mut(|a, b| a.0.parent == b.0.parent) {
                let (each, all) = (own[0].0.each, own.iter().map(|own| own.2).sum::<u64>());
                let share = if all > 0 { all as f64 * left.units() / wanted.units() } else { 0.0 };
                let mut given = ((share + point + ROUNDING) as u64).min(left.holds(each)).min(all);
                (left, wanted) = (left - each * given, wanted - each * all);
                for (_, position, lacking) in own {
                    let units = given.min(*lacking);
                    supply.take(each * units, &mut claimed[*position]);
                    (given, *lacking) = (given - units, *lacking - units);
                }
            }
        }
        lacking
            .into_iter()
            .for_each(|(need, position, units)| supply.take(need.each * units, &mut claimed[position]));
    }
}
