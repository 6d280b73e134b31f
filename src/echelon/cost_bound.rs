//! A lower bound on the holding and backlog cost of any shared levels, under any allocation, where assembly takes no time.
//!
//! Let D be what part i has been asked for and has not received, S its level, and B the products' backlogs. Its stock on hand is
//! S - D + Σ a B, and Σ a B ≥ (D - S)⁺. With the holding rate h, the parts' costs c and a product's material m, a period costs
//!
//! ```text
//! Σ_i h c (S - D) + Σ_j (h m + b) B  ≥  Σ_i [h c (S - D) + y (D - S)⁺],    for any y ≥ 0 with Σ_i a y ≤ h m + b
//! ```
//!
//! Each period has its own prices y. The sum over a sample is then a newsvendor's cost in each level, whose least is found by
//! sorting. A sample's least is too low on average, so a confidence limit on it is one on the best cost. Under windows, h m and b
//! each get prices of their own, those of b on the demand that is older than every window of the part's products.

use super::path::Path;
use super::stages::{Kind, Stages};
use crate::demand::{Purpose, Stream};
use crate::engine::lp::Entry;
use crate::support::policy;
use crate::support::statistics::{RISK, Ratio};
use crate::support::watch::Watch;

const REPLICATIONS: usize = 10;
/// The prices are tuned in so many steps, each on a sample that is so many times smaller than a replication.
const ASCENT_STEPS: usize = 12;
const PILOT_SHARE: usize = 3;
/// Pricing a path takes about so many times as long as running it.
const PRICING_PASSES: f64 = 8.0;

/// A bought stage.
struct Part {
    /// Each product, and the units that it takes.
    users: Vec<Entry>,
    /// The longest of their windows.
    window: usize,
    /// Shortages are compared in units of this: the mean quantity in a product.
    unit: f64,
}

/// One kind of backlog.
struct Charge {
    /// By product: the cost of a unit for a period.
    costs: Vec<f64>,
    /// Whether it is only that beyond the windows.
    is_late: bool,
}

/// One part's cost on a sample: h c (S - D) in every period, and y (D - S)⁺ for these.
#[derive(Clone, Default)]
struct Newsvendor {
    demand: f64,
    shortages: Vec<Shortage>,
}

#[derive(Clone, Copy)]
struct Shortage {
    demand: f64,
    price: f64,
}

impl Newsvendor {
    /// The least total over the whole `levels`, if a unit on hand costs `holding` in each of so many `periods`.
    fn least(mut self, holding: f64, periods: f64, levels: [f64; 2]) -> Optimum {
        // The best level is where the prices of the shortages above it add up to the cost of holding one more unit.
        self.shortages.sort_unstable_by(|a, b| b.demand.total_cmp(&a.demand));
        let mut left = holding * periods;
        let critical = self.shortages.iter().find(|shortage| {
            left -= shortage.price;
            left <= 0.0
        });
        let total = |level: f64| {
            let short: f64 = self.shortages.iter().map(|own| own.price * (own.demand - level).max(0.0)).sum();
            holding * (periods * level - self.demand) + short
        };
        let best = critical.map_or(0.0, |shortage| shortage.demand).clamp(levels[0], levels[1]);
        Optimum { level: best, cost: total(best.floor()).min(total(best.ceil())) }
    }
}

struct Optimum {
    level: f64,
    cost: f64,
}

/// The levels whose shortages give the highest bound on a `pilot`, by dual ascent from these. A part whose optimum is below its level has
/// too little of the price, and gets more if it counts as short sooner.
fn tightest(levels: &[f64], pilot: impl Fn(&[f64]) -> Vec<Optimum>) -> Vec<f64> {
    let (mut levels, mut best) = (levels.to_vec(), (f64::NEG_INFINITY, levels.to_vec()));
    for step in 0..if levels.len() > 1 { ASCENT_STEPS } else { 0 } {
        let optima = pilot(&levels);
        let bound = optima.iter().map(|own| own.cost).sum();
        if bound > best.0 {
            best = (bound, levels.clone());
        }
        levels
            .iter_mut()
            .zip(optima)
            .for_each(|(level, own)| *level += (own.level - *level) / (step + 2) as f64);
    }
    best.1
}

impl Stages {
    /// A 95% limit on the least cost of a period. It is tightest if these `levels` are near the best. `None` if the system
    /// has assembly times or a forecast, or if time runs out.
    pub(crate) fn cost_bound(
        &self,
        levels: &[f64],
        rate: f64,
        seed: u64,
        effort: f64,
        watch: &Watch<'_>,
    ) -> Option<f64> {
        if self.data().has_stages() || self.data().sampler.has_forecasts() {
            return None;
        }
        let (parts, charges, watch) = (self.parts(), self.charges(rate), &watch.quiet());
        let paths =
            policy::COST_BOUND.count(PRICING_PASSES * self.work(), effort).div_ceil(REPLICATIONS).max(1);
        // By part: the optimum of one sample, if prices follow the shortages under these levels.
        let optima = |levels: &[f64], stream: Stream, paths: usize| {
            let start = || vec![Newsvendor::default(); parts.len()];
            let samples = self.deal(paths, watch, start, |sample, path, number| {
                path.draw(stream, number);
                self.periods(0).for_each(|date| path.price(date, &parts, &charges, levels, sample));
            });
            let least = |(index, stage): (usize, &super::stages::Stage)| {
                let own = || samples.iter().map(|sample| &sample[index]);
                let shortages = own().flat_map(|own| &own.shortages).copied().collect();
                let newsvendor = Newsvendor { demand: own().map(|own| own.demand).sum(), shortages };
                newsvendor.least(rate * stage.cost, (paths * self.counted) as f64, [stage.least, stage.most])
            };
            Vec::from_iter(self.all[..parts.len()].iter().enumerate().map(least))
        };
        let pilot = |levels: &[f64]| {
            optima(levels, Stream::new(seed, Purpose::Candidates), paths.div_ceil(PILOT_SHARE))
        };
        let (levels, mut costs) = (tightest(&levels[..parts.len()], pilot), Ratio::default());
        for replication in 0..REPLICATIONS {
            let optima =
                optima(&levels, Stream::new(seed, Purpose::Bounding).replication(replication), paths);
            if watch.is_over() {
                return None;
            }
            costs.add(optima.iter().map(|own| own.cost).sum(), (paths * self.counted) as f64);
        }
        Some((costs.value_or(0.0) - costs.margin(RISK, 0.0, 0.0)).max(0.0))
    }

    /// The bought stages, which come first.
    fn parts(&self) -> Vec<Part> {
        let data = self.data();
        let part = |kind: &Kind| {
            let Kind::Bought(components) = kind else { return None };
            let users = &data.components[components[0]].users;
            Some(Part {
                users: users
                    .iter()
                    .map(|user| Entry { index: user.product, quantity: user.quantity })
                    .collect(),
                window: users
                    .iter()
                    .map(|user| data.products[user.product].window() as usize)
                    .max()
                    .unwrap_or(0),
                unit: users.iter().map(|user| user.quantity / users.len() as f64).sum(),
            })
        };
        self.all.iter().map_while(|stage| part(&stage.kind)).collect()
    }

    fn charges(&self, rate: f64) -> Vec<Charge> {
        let (data, products) = (self.data(), 0..self.data().products.len());
        let held = products.clone().map(|product| rate * data.material(product));
        let late = products.map(|product| data.products[product].late_cost());
        match data.products.iter().all(|product| product.window() == 0) {
            true => vec![Charge {
                costs: held.zip(late).map(|(held, late)| held + late).collect(),
                is_late: false,
            }],
            false => vec![
                Charge { costs: held.collect(), is_late: false },
                Charge { costs: late.collect(), is_late: true },
            ],
        }
    }
}

impl Path<'_> {
    /// Adds one date to each part's `sample`. The part that is shortest under these `levels` gets the highest price that its products
    /// allow, and the next what they have left. For one product, that is the best there is.
    fn price(
        &self,
        date: usize,
        parts: &[Part],
        charges: &[Charge],
        levels: &[f64],
        sample: &mut [Newsvendor],
    ) {
        let demand =
            |part: usize, age: usize| self.asked(part)[date.saturating_sub(age)] - self.started(part)[date];
        sample.iter_mut().enumerate().for_each(|(part, own)| own.demand += demand(part, 0));
        for Charge { costs, is_late } in charges {
            let demand = |part: usize| demand(part, if *is_late { parts[part].window } else { 0 });
            let used = (0..parts.len()).filter(|&part| !parts[part].users.is_empty() && demand(part) > 0.0);
            let mut order: Vec<(f64, usize)> =
                used.map(|part| ((demand(part) - levels[part]) / parts[part].unit, part)).collect();
            // Parts that are equally short take turns.
            order.sort_unstable_by(|a, b| {
                b.0.total_cmp(&a.0).then(((a.1 + date) % parts.len()).cmp(&((b.1 + date) % parts.len())))
            });
            let mut left = costs.clone();
            for (_, part) in order {
                let price = parts[part]
                    .users
                    .iter()
                    .map(|user| left[user.index] / user.quantity)
                    .fold(f64::INFINITY, f64::min);
                if price > 0.0 {
                    parts[part].users.iter().for_each(|user| {
                        left[user.index] = (left[user.index] - price * user.quantity).max(0.0)
                    });
                    sample[part].shortages.push(Shortage { demand: demand(part), price });
                }
            }
        }
    }
}
