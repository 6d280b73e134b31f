//! The Lagrange multipliers of the least fill rates, which a plan carries as its priorities.

use crate::bom::ProductData;
use crate::commonality::Sharing;
use crate::engine::network::{Network, Presolve};
use crate::saa::select::Measured;
use crate::support::text::significant;

/// A contract that is cleared by more than this costs service for nothing.
pub(super) const GENEROUS: f64 = 0.002;

/// How long the prices are adjusted. Iterations after the first start warm, and need less effort.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    pub(super) iterations: u32,
    pub(super) effort: f64,
}

impl Pace {
    pub(super) fn of(network: &Network) -> Self {
        if network.is_small() {
            Self { iterations: 32, effort: 0.5 }
        } else {
            Self { iterations: 14, effort: 0.15 }
        }
    }
}

/// One product's priority, found by steps that grow while they keep their direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Price {
    /// The priority is `unit × (e^level - 1)`, plus `least`.
    level: f64,
    step: f64,
    unit: f64,
    /// Above 0 for a product that earns nothing at its last delay, and would not be assembled.
    least: f64,
}

impl Price {
    const FIRST_STEP: f64 = 0.2;
    /// Growing by less than a turn shrinks it, the step dies down around the right price.
    const GROWTH: f64 = 1.4;
    const TURN: f64 = 0.5;
    const STEPS: [f64; 2] = [0.01, 1.5];
    /// At 160,000 times its reward, a product already goes before all others.
    const HIGHEST_LEVEL: f64 = 12.0;
    /// Shares of the usual reward: the least unit, and a priority that displaces nobody.
    const LEAST_UNIT: f64 = 0.05;
    const TOKEN: f64 = 1e-3;
    /// Priorities go into plan files, which people read.
    const DIGITS: usize = 4;

    pub(super) fn all(products: &[ProductData]) -> Vec<Self> {
        let usual = products.iter().map(ProductData::best_reward).sum::<f64>() / products.len() as f64;
        let usual = if usual > 0.0 { usual } else { 1.0 };
        let price = |product: &ProductData| {
            let is_idle = product.min_fill_rate > 0.0 && product.rewards.last() == Some(&0.0);
            Self {
                level: 0.0,
                step: Self::FIRST_STEP,
                unit: product.best_reward().max(Self::LEAST_UNIT * usual),
                least: if is_idle { Self::TOKEN * usual } else { 0.0 },
            }
        };
        products.iter().map(price).collect()
    }

    fn priority(&self) -> f64 {
        significant(self.least + self.unit * self.level.exp_m1(), Self::DIGITS)
    }

    /// Jumps to a higher price that met the contract at another budget.
    pub(super) fn resume(&mut self, known: Self) {
        if self.level > 0.0 && known.level > self.level {
            (self.level, self.step) = (known.level, Self::TURN * Self::FIRST_STEP);
        }
    }

    /// Moves each price by how its product did. Returns whether any moved.
    pub(super) fn adjust_all(prices: &mut [Self], measured: &Measured) -> bool {
        let moved =
            prices.iter_mut().zip(measured.clearances()).map(|(price, clearance)| price.adjust(clearance));
        moved.filter(|&moved| moved).count() > 0
    }

    /// Returns whether the price moved.
    fn adjust(&mut self, clearance: f64) -> bool {
        let direction = match clearance {
            ..0.0 => 1.0,
            GENEROUS.. if self.level > 0.0 => -1.0,
            _ => return false,
        };
        let factor = if self.step * direction > 0.0 { Self::GROWTH } else { Self::TURN };
        self.step = direction * (self.step.abs() * factor).clamp(Self::STEPS[0], Self::STEPS[1]);
        let level = (self.level + self.step).clamp(0.0, Self::HIGHEST_LEVEL);
        std::mem::replace(&mut self.level, level) != level
    }
}

pub(super) fn priced_network(sharing: &Sharing, prices: &[Price]) -> Network {
    let priorities: Vec<f64> = prices.iter().map(Price::priority).collect();
    Presolve { priorities: Some(&priorities), ..Presolve::default() }.network(sharing)
}
