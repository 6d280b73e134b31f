//! Adds, removes or moves single units for as long as that gains, where the system is small enough to try them all.

use super::measure::Figures;
use super::search::Placement;
use super::trial::Trial;
use crate::demand::Purpose;
use crate::objective::Objective;
use crate::support::policy;
use crate::support::watch::Watch;

/// Single units matter to a level whose deviation is below this.
const COARSE: f64 = 12.0;
/// The search ends after so many moves that found nothing better.
const STALL_LIMIT: usize = 4;

impl Placement<'_> {
    /// Better whole levels near these. They are tried on at most so many `paths`, on which a target needs so many `margins`
    /// to spare.
    pub(super) fn polish(
        &self,
        levels: Vec<f64>,
        objective: Objective,
        paths: usize,
        margins: f64,
        watch: &Watch<'_>,
    ) -> Vec<f64> {
        let stages = &self.stages.all;
        let is_coarse =
            |&stage: &usize| stages[stage].least < stages[stage].most && self.spreads[stage].scale < COARSE;
        let coarse: Vec<Option<usize>> =
            (0..stages.len()).filter(is_coarse).map(Some).chain([None]).collect();
        let affordable =
            policy::UNIT_MOVES.count(coarse.len().pow(2) as f64 * self.stages.work(), self.effort);
        if coarse.len() == 1 || affordable < paths.min(policy::LEAST_MOVE_PATHS) {
            return levels;
        }
        let watch = &watch.quiet();
        let trial = Trial::new(self, objective, Purpose::WholeLevels, affordable.min(paths), margins, watch);
        let cost = |(levels, figures): (&Vec<f64>, &Figures)| match objective {
            Objective::MostService(money) if self.cost(levels) <= money => -self.merit(figures),
            Objective::MostService(_) => f64::INFINITY,
            _ if trial.slack(figures) >= 0.0 => self.money(objective, levels, figures),
            _ => f64::INFINITY,
        };
        // A tabu search: it takes the best move to levels that it has not had, even if that loses.
        let (mut least, mut visited, mut best) =
            (cost((&levels, &trial.measure(&levels, watch))), vec![levels], 0);
        while visited.len() <= policy::MOST_UNIT_MOVES.min(best + STALL_LIMIT) {
            let levels = &visited[visited.len() - 1];
            let pairs = coarse.iter().flat_map(|&less| coarse.iter().map(move |&more| (less, more)));
            let swapped = pairs.filter_map(|(less, more)| self.swapped(levels, less, more, objective));
            let transferred = coarse
                .iter()
                .flatten()
                .flat_map(|&stage| [-1.0, 1.0].map(|units| self.transferred(levels, stage, units)));
            let moved: Vec<Vec<f64>> =
                swapped.chain(transferred).filter(|moved| !visited.contains(moved)).collect();
            let figures = trial.measure_all(&moved.iter().map(|own| &own[..]).collect::<Vec<_>>(), watch);
            let costs = moved.iter().zip(&figures).map(|own| (own.0, cost(own)));
            let Some((next, cost)) = costs.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| !watch.is_over())
            else {
                break;
            };
            if cost < least {
                (least, best) = (cost, visited.len());
            }
            visited.push(next.clone());
        }
        visited.swap_remove(best)
    }

    /// These levels with a step less in one stage, and a step more in another; `None` if that breaks a limit. Under a budget,
    /// the cheaper of the two takes as many steps as make up for the other's one.
    fn swapped(
        &self,
        levels: &[f64],
        less: Option<usize>,
        more: Option<usize>,
        objective: Objective,
    ) -> Option<Vec<f64>> {
        let (stages, mut moved) = (&self.stages.all, levels.to_vec());
        // Fewer units than one parent takes would change nothing.
        let step = |stage: usize| {
            stages[stage].parents.iter().map(|link| link.quantity.ceil()).reduce(f64::min).unwrap_or(0.0)
        };
        less.into_iter().for_each(|stage| moved[stage] -= step(stage));
        more.into_iter().for_each(|stage| moved[stage] += step(stage));
        if let Objective::MostService(money) = objective {
            let left = money - self.cost(&moved);
            if let Some(stage) =
                (if left < 0.0 { less } else { more }).filter(|&stage| step(stage) * stages[stage].cost > 0.0)
            {
                moved[stage] += step(stage) * (left / (step(stage) * stages[stage].cost)).floor().min(COARSE);
            }
        }
        [less, more]
            .into_iter()
            .flatten()
            .all(|stage| (stages[stage].least..=stages[stage].most).contains(&moved[stage]))
            .then_some(moved)
    }

    /// These levels with so many units moved to a stage from its parts.
    fn transferred(&self, levels: &[f64], stage: usize, units: f64) -> Vec<f64> {
        let mut moved = levels.to_vec();
        self.stages.transfer(&mut moved, stage, units);
        moved.into_iter().map(f64::round).collect()
    }
}
