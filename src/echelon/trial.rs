//! Tries whole levels against a target, on one sample of paths.

use super::measure::Figures;
use super::search::{PERFECT, Placement, UNDER_CEILING};
use crate::demand::{Purpose, Stream};
use crate::objective::Objective;
use crate::support::statistics::{RISK, Ratio};
use crate::support::watch::Watch;

/// A sample of paths, and what levels must reach on it.
pub(super) struct Trial<'a> {
    placement: &'a Placement<'a>,
    pub(super) objective: Objective,
    stream: Stream,
    pub(super) paths: usize,
    /// How many times the distance to its lower confidence limit each share must have to spare.
    margins: f64,
    /// The figures with all the stock that the limits allow, if that is not enough for every order.
    ceiling: Option<Figures>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        placement: &'a Placement<'a>,
        objective: Objective,
        purpose: Purpose,
        paths: usize,
        margins: f64,
        watch: &Watch<'_>,
    ) -> Self {
        let trial = Self {
            placement,
            objective,
            stream: Stream::new(placement.seed, purpose),
            paths,
            margins,
            ceiling: None,
        };
        let is_limited =
            !matches!(objective, Objective::MostService(_)) && placement.ceiling.service() < PERFECT;
        Self { ceiling: is_limited.then(|| trial.measure(&placement.stages.most(), &watch.turn(4))), ..trial }
    }

    pub(super) fn measure_all(&self, all: &[&[f64]], watch: &Watch<'_>) -> Vec<Figures> {
        self.placement.stages.measure(all, self.stream, self.paths, watch)
    }

    pub(super) fn measure(&self, levels: &[f64], watch: &Watch<'_>) -> Figures {
        self.measure_all(&[levels], watch).swap_remove(0)
    }

    /// The least that levels with these figures have to spare, in the service level or a contract. A share that is
    /// as high as the limits allow is enough.
    pub(super) fn slack(&self, figures: &Figures) -> f64 {
        let (stages, data) = (self.placement.stages, self.placement.stages.data());
        let spare = |ratio: &Ratio, most: Option<&Ratio>, aim: f64| {
            let (value, most) = (ratio.value_or(1.0), most.map_or(1.0, |most| most.value_or(1.0)));
            // Where time cut the sample short, its wide margin would call for far too much stock.
            let margin = self.margins
                * (ratio.count / self.paths as f64).sqrt()
                * (value - data.share(&stages.in_episodes(ratio), RISK).lower());
            match value {
                _ if aim == 0.0 || most == 0.0 => f64::INFINITY,
                PERFECT.. => 1.0,
                _ if most < PERFECT => (value - margin - aim).max(value - most + UNDER_CEILING),
                _ => value - margin - aim,
            }
        };
        let ceiling = self.ceiling.as_ref();
        let service = spare(
            &figures.service,
            ceiling.map(|most| &most.service),
            self.objective.target().unwrap_or(0.0),
        );
        let contract = |product: usize| {
            spare(
                &figures.fills[product],
                ceiling.map(|most| &most.fills[product]),
                data.products[product].min_fill_rate,
            )
        };
        (0..data.products.len()).map(contract).fold(service.min(1.0), f64::min)
    }
}
