//! Realizations as a network sees them, in batches laid out for SIMD.

use rayon::prelude::*;

use super::{Block, CommonTotals, Network};
use crate::bom::{Realization, Sample};
use crate::demand::{Horizons, Random, Stream};
use crate::engine::lp::Entry;
use crate::support::error::Result;
use crate::support::lanes::{Lanes, WIDTH, dispatch};
use crate::support::limits;

/// Where realizations come from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Source<'a> {
    Drawn(Stream),
    Given(&'a Sample),
    One(Realization<'a>),
    /// Mean demand, with each total rounded to whole units.
    Mean,
}

/// Up to [`WIDTH`] realizations. Unused lanes have no current demand.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch<'a> {
    /// The current demand, by product. That of a product which stands for its twins includes theirs.
    pub(crate) demand: &'a [Lanes],
    past: &'a [Lanes],
    /// The reward for serving all current demand.
    pub(crate) attainable: &'a Lanes,
    pub(crate) len: usize,
}

impl<'a> Batch<'a> {
    fn new(values: &'a [Lanes], products: usize, len: usize) -> Self {
        Self { attainable: &values[0], demand: &values[1..=products], past: &values[products + 1..], len }
    }

    /// By row of `block`: what earlier demand claims of the stock, less the row's margin. Lots, or the
    /// arrival of the current orders' own parts, can make it negative.
    #[inline(always)]
    pub(crate) fn past(&self, block: &Block) -> &'a [Lanes] {
        &self.past[block.first_row..][..block.rows.len()]
    }

    /// Likewise by row of the network.
    #[inline(always)]
    pub(crate) fn all_past(&self) -> &'a [Lanes] {
        self.past
    }
}

/// Produces batches one at a time, so that a sample of any size takes no memory.
pub(crate) struct Drawer<'a> {
    network: &'a Network,
    source: Source<'a>,
    horizons: &'a Horizons,
    realization: Vec<f64>,
    /// The horizons' totals of demand, and then the suppliers' conditions.
    slots: Vec<Lanes>,
    /// Where the horizons are finer than the system's: each of the system's slots, and its source.
    picked: Vec<Lanes>,
    picks: Vec<usize>,
    values: Vec<Lanes>,
    len: usize,
}

impl<'a> Drawer<'a> {
    pub(crate) fn new(network: &'a Network, source: Source<'a>) -> Self {
        Self::on(network, source, &network.system().horizons, Vec::new())
    }

    /// A drawer whose [`slots`](Self::slots) follow `horizons`, which must include the system's.
    pub(crate) fn finer(network: &'a Network, source: Source<'a>, horizons: &'a Horizons) -> Self {
        let system = network.system();
        let mut picks = system.horizons.within(horizons);
        picks.extend(horizons.slots()..horizons.slots() + system.suppliers.conditions.len());
        Self::on(network, source, horizons, picks)
    }

    fn on(network: &'a Network, source: Source<'a>, horizons: &'a Horizons, picks: Vec<usize>) -> Self {
        let slots = horizons.slots() + network.system().suppliers.conditions.len();
        Self {
            network,
            source,
            horizons,
            realization: vec![0.0; slots],
            slots: vec![Lanes::ZERO; slots],
            picked: vec![Lanes::ZERO; picks.len()],
            picks,
            values: Vec::new(),
            len: 0,
        }
    }

    /// Batch `index` of a sample of `total` realizations.
    pub(crate) fn batch(&mut self, index: usize, total: usize) -> Batch<'_> {
        self.len = WIDTH.min(total - index * WIDTH);
        match self.source {
            Source::Drawn(stream) => self.draw(&mut stream.random(index)),
            Source::Given(sample) => {
                (0..self.len).for_each(|lane| self.take(lane, Some(sample.at(index * WIDTH + lane))))
            }
            Source::One(given) => self.take(0, Some(given)),
            Source::Mean => self.take(0, None),
        }
        // An unused lane repeats the past of the last one, so that it moves no extreme.
        for lane in self.len..WIDTH {
            self.slots.iter_mut().for_each(|slot| slot[lane] = slot[self.len - 1]);
            let products = 0..self.network.system().products.len();
            products.for_each(|product| self.slots[self.horizons.current(product)][lane] = 0.0);
        }
        self.picked.iter_mut().zip(&self.picks).for_each(|(picked, &slot)| *picked = self.slots[slot]);
        self.project(self.network);
        self.last()
    }

    fn draw(&mut self, random: &mut Random) {
        let (system, horizons) = (self.network.system(), self.horizons);
        let conditions = &mut self.slots[horizons.slots()..][..system.suppliers.conditions.len()];
        system.suppliers.conditions.draw_lanes(random, conditions);
        let periods = system.suppliers.need(conditions);
        horizons.draw(&system.sampler, periods, random, &mut self.slots);
    }

    /// Fills one lane with a given realization, or else with mean demand.
    fn take(&mut self, lane: usize, given: Option<Realization<'_>>) {
        let (system, horizons) = (self.network.system(), self.horizons);
        let (demand, conditions) = self.realization.split_at_mut(horizons.slots());
        if let Some(given) = given {
            horizons.summarise(|lag, product| given.demand(lag, product), demand);
            given.conditions(&system.suppliers.conditions, conditions);
        } else {
            horizons.summarise(|lag, product| system.sampler.mean_at(lag, product), demand);
            demand.iter_mut().filter(|units| **units > 0.0).for_each(|units| *units = units.round().max(1.0));
            system.suppliers.conditions.typical(conditions);
        }
        self.slots.iter_mut().zip(&self.realization).for_each(|(slot, &units)| slot[lane] = units);
    }

    /// The last batch's slots, with these totals after them.
    #[inline(always)]
    pub(crate) fn slots(&mut self, common: &CommonTotals) -> (Batch<'_>, &[Lanes]) {
        common.add_up(&mut self.slots);
        (self.last(), &self.slots)
    }

    /// Lays the last batch out anew, for any network of the same system.
    pub(crate) fn project(&mut self, network: &Network) {
        self.values.resize(stride(network), Lanes::ZERO);
        project(
            network,
            if self.picks.is_empty() { &mut self.slots } else { &mut self.picked },
            &mut self.values,
        );
    }

    pub(crate) fn last(&self) -> Batch<'_> {
        Batch::new(&self.values, self.network.system().products.len(), self.len)
    }
}

fn stride(network: &Network) -> usize {
    1 + network.system().products.len() + network.rows
}

dispatch! {
    fn project(network: &Network, slots: &mut Vec<Lanes>, values: &mut [Lanes]) = project_inline
}

#[inline(always)]
fn project_inline(network: &Network, slots: &mut Vec<Lanes>, values: &mut [Lanes]) {
    let system = network.system();
    network.twins.add_up(system, slots);
    network.common.add_up(slots);
    let mut attainable = Lanes::ZERO;
    for (index, product) in system.products.iter().enumerate() {
        values[1 + index] = slots[system.horizons.current(index)];
        attainable += values[1 + index] * product.best_reward();
    }
    values[0] = attainable;
    for family in &network.twins.families {
        for &twin in &family.products[1..] {
            values[1 + family.products[0]] += slots[system.horizons.current(twin)];
        }
    }
    for block in &network.blocks {
        for (value, row) in values[1 + system.products.len() + block.first_row..].iter_mut().zip(&block.rows)
        {
            // A closure here would not be compiled for the processor's own instructions.
            let mut claimed = match &row.net_demand {
                Some(net_demand) => net_demand.by(row.delay, slots),
                None => Lanes::ZERO,
            };
            for term in &row.past {
                claimed += slots[term.index] * term.quantity;
            }
            *value = claimed - row.margin;
        }
    }
}

/// A sample held in memory.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    values: Vec<Lanes>,
    stride: usize,
    products: usize,
    len: usize,
}

impl Table {
    /// Refuses, before allocating, a table that would be too large.
    pub(crate) fn check_size(network: &Network, len: usize) -> Result<()> {
        // The spatial search keeps a number for each link beside the table.
        let links: usize =
            network.blocks.iter().map(|block| block.links.len().min(4 * block.rows.len())).sum();
        let what = "the number of values in a sample (realizations times availability rows)";
        limits::at_most(
            what,
            len.saturating_mul(stride(network) + links),
            limits::SAMPLE_VALUES,
            "use fewer realizations",
        )
    }

    /// The most realizations whose table takes no more than this many bytes.
    pub(crate) fn fitting(network: &Network, bytes: usize) -> usize {
        (bytes / size_of::<f64>() / stride(network)).max(WIDTH)
    }

    pub(crate) fn new(network: &Network, source: Source<'_>, len: usize) -> Self {
        let stride = stride(network);
        let mut values = vec![Lanes::ZERO; stride * len.div_ceil(WIDTH)];
        let fill = |drawer: &mut Drawer<'_>, (index, values): (usize, &mut [Lanes])| {
            drawer.batch(index, len);
            values.copy_from_slice(&drawer.values);
        };
        if network.drawing_work() * (len as f64) < 2e5 {
            let mut drawer = Drawer::new(network, source);
            values.chunks_mut(stride).enumerate().for_each(|chunk| fill(&mut drawer, chunk));
        } else {
            values.par_chunks_mut(stride).enumerate().for_each_init(|| Drawer::new(network, source), fill);
        }
        Self { values, stride, products: network.system().products.len(), len }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn batch_count(&self) -> usize {
        self.len.div_ceil(WIDTH)
    }

    #[inline(always)]
    pub(crate) fn batch(&self, index: usize) -> Batch<'_> {
        Batch::new(
            &self.values[index * self.stride..][..self.stride],
            self.products,
            WIDTH.min(self.len - index * WIDTH),
        )
    }

    pub(crate) fn batches(&self) -> impl ExactSizeIterator<Item = Batch<'_>> + Clone {
        (0..self.batch_count()).map(|index| self.batch(index))
    }

    /// The total reward for serving all demand.
    pub(crate) fn attainable(&self) -> f64 {
        self.batches().map(|batch| batch.attainable.sum()).sum()
    }

    /// By stock of `block`: the level beyond which no realization is short.
    pub(crate) fn needs(&self, block: &Block) -> Vec<f64> {
        let users =
            |row| block.users(row).map(|entry| Entry { index: block.columns[entry.index].product, ..entry });
        let users: Vec<Vec<Entry>> = block.rows.iter().map(|row| users(row).collect()).collect();
        let mut needs = vec![Lanes::ZERO; block.stocks.len()];
        for batch in self.batches() {
            for ((row, users), &past) in block.rows.iter().zip(&users).zip(batch.past(block)) {
                let used = users
                    .iter()
                    .fold(Lanes::ZERO, |sum, user| sum + batch.demand[user.index] * user.quantity);
                needs[row.stock] = needs[row.stock].max(Lanes::ZERO.if_below(used, used + past, Lanes::ZERO));
            }
        }
        needs.into_iter().map(|need| need.largest().ceil()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::demand::Purpose;
    use crate::{AtoSystem, Component, Demand, Product, Sharing};

    /// Twins add slots to a drawer's own, which must not change what it draws next.
    #[test]
    fn a_batch_does_not_depend_on_those_drawn_before() {
        let mut builder = AtoSystem::builder();
        builder.component(Component::new("part").cost(1.0).lead_time(4).lead_time_sd(1.0));
        for (name, mean) in [("one", 9.0), ("other", 30.0)] {
            builder.product(Product::new(name).reward(2.0).demand(Demand::normal(mean, 3.0)).uses("part", 1));
        }
        let network = Network::new(&Sharing::shared(&builder.build().unwrap()));
        assert_eq!(network.twins.families.len(), 1);
        let source = Source::Drawn(Stream::new(0, Purpose::Sample));
        let [mut fresh, mut used] = [source; 2].map(|source| Drawer::new(&network, source));
        used.batch(0, 16);
        assert_eq!(fresh.batch(1, 16).all_past(), used.batch(1, 16).all_past());
    }
}
