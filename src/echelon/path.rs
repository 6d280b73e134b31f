//! One path of demand and deliveries, and the pass up the bill of materials that runs levels on it.

use rand::RngExt;

use super::stages::{Kind, Link, Stages, Units};
use crate::bom::Data;
use crate::demand::{Purpose, Random, Stream};
use crate::engine::lateness::Lateness;
use crate::support::numbers::rounding_point;

/// Sums of fractions that should be equal differ by up to this share, and by so much near 0.
const RELATIVE_ROUNDING: f64 = 1e-12;
const ROUNDING: f64 = 1e-9;

/// The part that holds up a stage's work on one date.
#[derive(Clone, Copy, Debug)]
pub(super) struct Holdup {
    pub(super) part: u32,
    /// The units that one more of the part would start.
    pub(super) slope: f32,
}

impl Holdup {
    const NONE: Self = Self { part: u32::MAX, slope: 0.0 };

    pub(super) fn part(self) -> Option<usize> {
        (self.part != u32::MAX).then_some(self.part as usize)
    }
}

/// A date on which a stage is short.
struct Short {
    date: usize,
    /// The first period whose demand it does not cover, and the units that are left for that.
    period: usize,
    left: f64,
    /// The part of that demand which shares them, and the part of that which has yet to be served.
    sharing: f64,
    wanted: f64,
}

/// All is by stage and then by date, and amounts are totals since date 0.
pub(super) struct Path<'a> {
    pub(super) stages: &'a Stages,
    asked: Vec<f64>,
    /// What has been started of a made item, has arrived of a bought one, or has been shipped to customers.
    started: Vec<f64>,
    holdups: Vec<Holdup>,
    short: Vec<Short>,
}

impl<'a> Path<'a> {
    pub(super) fn new(stages: &'a Stages) -> Self {
        let cells = stages.all.len() * stages.dates;
        Self {
            stages,
            asked: vec![0.0; cells],
            started: vec![0.0; cells],
            holdups: vec![Holdup::NONE; cells],
            short: Vec::new(),
        }
    }

    pub(super) fn row(&self, stage: usize) -> std::ops::Range<usize> {
        stage * self.stages.dates..(stage + 1) * self.stages.dates
    }

    pub(super) fn asked(&self, stage: usize) -> &[f64] {
        &self.asked[self.row(stage)]
    }

    pub(super) fn started(&self, stage: usize) -> &[f64] {
        &self.started[self.row(stage)]
    }

    pub(super) fn holdups(&self, stage: usize) -> &[Holdup] {
        &self.holdups[self.row(stage)]
    }

    /// Draws the path with this number.
    pub(super) fn draw(&mut self, stream: Stream, number: usize) {
        let demand = self.stages.draw_demand(&mut stream.random(number));
        self.follow(&demand, stream, number);
    }

    /// Takes this `demand`, by period and then by product, and draws the deliveries.
    pub(super) fn follow(&mut self, demand: &[f64], stream: Stream, number: usize) {
        let (stages, dates, products) = (self.stages, self.stages.dates, self.stages.data().products.len());
        let random = &mut stream.round(u8::MAX).random(number);
        let mut lateness = Lateness::new(stages.data(), Stream::new(random.random(), Purpose::Supply), 0);
        let phase = random.random::<u32>() as usize;
        for (index, stage) in stages.all.iter().enumerate().rev() {
            let (own, above) = self.asked[index * dates..].split_at_mut(dates);
            own.fill(0.0);
            for link in &stage.parents {
                let theirs = &above[(link.stage - index - 1) * dates..];
                own.iter_mut().zip(theirs).for_each(|(own, theirs)| *own += link.quantity * theirs);
            }
            match &stage.kind {
                Kind::Sale(product) => (1..dates)
                    .for_each(|date| own[date] = own[date - 1] + demand[(date - 1) * products + product]),
                Kind::Bought(components) => {
                    let buyer = Buyer { data: stages.data(), component: components[0], phase };
                    buyer.deliver(own, &mut lateness, random, &mut self.started[index * dates..][..dates]);
                }
                Kind::Made(_) => {}
            }
        }
    }

    /// Runs these levels, by stage.
    ///
    /// The period that runs short is shared in proportion, since starving one parent would waste the stock above the others.
    /// Only among products that are made to order does rank decide.
    pub(super) fn run(&mut self, levels: &[f64], units: Units) {
        let stages = &self.stages.all;
        let first_made =
            self.stages.dates * stages.partition_point(|stage| matches!(stage.kind, Kind::Bought(_)));
        self.started[first_made..].copy_from_slice(&self.asked[first_made..]);
        self.holdups[first_made..].fill(Holdup::NONE);
        for (index, stage) in stages.iter().enumerate().filter(|(_, stage)| !stage.parents.is_empty()) {
            self.find_shortages(index, levels[index]);
            let rank = |link: &Link| stages[link.stage].rank.filter(|_| levels[link.stage] == 0.0);
            let is_ranked = stage.parents.iter().all(|link| rank(link).is_some());
            let mut parents = stage.parents.clone();
            parents.sort_by_key(|link| rank(link).filter(|_| is_ranked));
            for equals in parents.chunk_by(|a, b| !is_ranked || rank(a) == rank(b)) {
                if is_ranked {
                    self.count_wanted(equals);
                }
                equals.iter().for_each(|&link| self.ration(index, link, units));
            }
        }
    }

    /// Lets just these parents share what is left.
    fn count_wanted(&mut self, parents: &[Link]) {
        for short in &mut self.short {
            let demand = |at: usize| self.asked[at] - self.asked[at - 1];
            short.wanted = parents
                .iter()
                .map(|link| link.quantity * demand(link.stage * self.stages.dates + short.period))
                .sum();
            short.sharing = short.wanted;
        }
    }

    fn find_shortages(&mut self, stage: usize, level: f64) {
        let (row, lead_time) = (self.row(stage), self.stages.all[stage].lead_time);
        let (asked, started, mut period) = (&self.asked[row.clone()], &self.started[row], 1);
        self.short.clear();
        for date in 1..asked.len() {
            let supplied =
                (level + started[date.saturating_sub(lead_time)]) * (1.0 + RELATIVE_ROUNDING) + ROUNDING;
            if supplied >= asked[date] {
                period = date;
                continue;
            }
            while asked[period] <= supplied {
                period += 1;
            }
            let (left, wanted) = ((supplied - asked[period - 1]).max(0.0), asked[period] - asked[period - 1]);
            self.short.push(Short { date, period, left, sharing: wanted, wanted });
        }
    }

    /// Holds a parent's work back to what a part that is short gives it.
    fn ration(&mut self, part: usize, Link { stage: parent, quantity }: Link, units: Units) {
        let row = self.row(parent);
        let (asked, started, holdups) =
            (&self.asked[row.clone()], &mut self.started[row.clone()], &mut self.holdups[row]);
        let (is_whole, each) = (units == Units::Whole && self.stages.all[parent].is_whole, 1.0 / quantity);
        for short in &mut self.short {
            let before = asked[short.period - 1];
            let demand = asked[short.period] - before;
            let mut given = (short.left * demand / short.wanted.max(ROUNDING)).max(0.0).min(demand);
            if is_whole {
                let turn = rounding_point(short.period as u64);
                given = ((given + turn).min(short.left * each + ROUNDING) as i64 as f64).max(0.0).min(demand);
            }
            let is_reached = short.left > -ROUNDING;
            // Where rank decides, it goes below 0 for those that come too late to gain from one more unit.
            let taken = if short.left < demand * quantity && short.wanted <= demand * quantity + ROUNDING {
                demand
            } else {
                given
            };
            (short.left, short.wanted) = (short.left - taken * quantity, short.wanted - demand * quantity);
            if before + given < started[short.date] {
                started[short.date] = before + given;
                let slope = if is_reached && given < demand { demand / short.sharing } else { 0.0 };
                holdups[short.date] = Holdup { part: part as u32, slope: slope as f32 };
            }
        }
    }

    /// The units of a product that were ordered in a period, and how far its shipments reach into those by a `delay` later.
    pub(super) fn reach(&self, product: usize, period: usize, delay: u32) -> [f64; 2] {
        let sale = self.stages.sale(product);
        let (asked, shipped) = (self.asked(sale), self.started(sale));
        [asked[period] - asked[period - 1], shipped[self.date_after(period, delay)] - asked[period - 1]]
    }

    /// The [`reach`](Self::reach) of each period that counts.
    pub(super) fn reaches(&self, product: usize, delay: u32) -> impl Iterator<Item = [f64; 2]> {
        let (sale, first, stride) = (self.stages.sale(product), self.stages.longest + 1, self.stages.stride);
        let (asked, shipped) =
            (&self.asked(sale)[first - 1..], &self.started(sale)[self.date_after(first, delay)..]);
        (0..self.stages.counted)
            .map(move |count| count * stride)
            .map(|at| [asked[at + 1] - asked[at], shipped[at] - asked[at]])
    }

    /// Nothing waits longer than the longest path.
    pub(super) fn date_after(&self, period: usize, delay: u32) -> usize {
        period + (delay as usize).min(self.stages.longest)
    }
}

impl Stages {
    /// One path's demand, by period and then by product.
    pub(super) fn draw_demand(&self, random: &mut Random) -> Vec<f64> {
        let (sampler, products) = (&self.data().sampler, self.data().products.len());
        let mut demand = vec![0.0; (self.dates - 1).next_multiple_of(self.stride) * products];
        demand.chunks_mut(self.stride * products).for_each(|periods| sampler.draw_run(random, periods));
        demand
    }

    /// The periods in a path.
    pub(crate) fn length(&self) -> usize {
        self.dates - 1
    }
}

/// Buys one component. What it orders does not depend on the level.
struct Buyer<'a> {
    data: &'a Data,
    component: usize,
    /// The number of the path's first period, on which the reviews depend.
    phase: usize,
}

impl Buyer<'_> {
    /// Fills `arrived` for this demand. What is ordered for period t is placed at the start of t + 1.
    fn deliver(&self, asked: &[f64], lateness: &mut Lateness<'_>, random: &mut Random, arrived: &mut [f64]) {
        let own = &self.data.components[self.component];
        let (terms, least) = (&own.terms, own.terms.least_order());
        let mut ordered = 0.0;
        if terms.has_lots() {
            // A path is too short to use up a large lot, so it starts after a random amount of demand.
            let earlier: f64 =
                own.users.iter().map(|user| user.quantity * random.random_range(0..1 << 30) as f64).sum();
            ordered = (-earlier).rem_euclid(least as f64);
        }
        arrived.fill(0.0);
        arrived[0] = ordered;
        for period in (1..asked.len())
            .filter(|period| (period + self.phase).is_multiple_of(terms.review_period as usize))
        {
            let (lacking, lot) = (asked[period] - ordered, terms.lot_size as f64);
            if lacking > ROUNDING {
                let quantity = if terms.has_lots() {
                    (lot * ((lacking - ROUNDING) / lot).ceil()).max(least as f64)
                } else {
                    lacking
                };
                ordered += quantity;
                let date = lateness.arrival(self.component, period as i64 + 1) as usize;
                arrived.get_mut(date).into_iter().for_each(|units| *units += quantity);
            }
        }
        (1..arrived.len()).for_each(|date| arrived[date] += arrived[date - 1]);
    }
}
