//! Compares plans of two systems, or two rules of allocation, on the same random demand.

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::candidate::Candidate;
use super::evaluator::Evaluator;
use super::made_to_order::Route;
use super::measure::{Runner, deal};
use crate::allocation::{AllocationRule, Allocator};
use crate::bom::{AtoSystem, Sample};
use crate::commonality::Plan;
use crate::demand::{Purpose, Random, Stream};
use crate::echelon::Stages;
use crate::engine::network::{Drawer, Source};
use crate::support::error::{Error, Item, Result};
use crate::support::lanes::WIDTH;
use crate::support::limits;
use crate::support::policy;
use crate::support::statistics::{Estimate, RISK, normal_quantile};
use crate::support::watch::{Watch, on_threads};

/// Realizations are drawn in parts of about this many numbers, or of this many at least. The clock is read between parts.
const PART_VALUES: usize = 1 << 18;
const LEAST_PART: usize = 64;
/// The default number of realizations, as far as the work allows.
const REALIZATIONS: usize = 40_000;
/// Nanoseconds for drawing, matching and adding up one product's period.
const PERIOD_WORK: f64 = 60.0;
/// Likewise for showing a rule one product's availability of one part.
const ROW_WORK: f64 = 300.0;

/// What one plan earned in a realization, and what there was to earn.
#[derive(Clone, Copy)]
struct Earned {
    reward: f64,
    attainable: f64,
}

impl Evaluator<'_> {
    /// The plan's service level less that of `before`, a plan of the system that this one's was
    /// [derived](AtoSystem::edit) from.
    ///
    /// Products of the same name see the same demand, or demand of the same rank if their law has
    /// changed. Those with a history or a correlation are drawn from the same random numbers.
    pub fn gain_since(&self, before: &Plan) -> Result<Estimate> {
        if self.sample.is_some() {
            let problem = "it belongs to one of the two systems";
            let cure = "leave it out, and let demand be drawn";
            return Err(Error::mismatch(&Item::Sample, problem, cure));
        }
        let stand_in = |plan: &Plan| {
            Ok::<_, Error>(match plan.route()? {
                Route::Instant => Some(plan.clone()),
                Route::Shifted(plan) => Some(plan),
                Route::Paths => None,
            })
        };
        match stand_in(before)?.zip(stand_in(self.plan)?) {
            Some((before, plan)) => self.of(&plan).gain_on_realizations(&before),
            None => on_threads(self.threads, || self.gain_on_paths(before, &self.watch())),
        }
    }

    /// The plan's service level under the optimal allocation, less that under a `rule`, on the same demand. Orders that
    /// the rule leaves count as late. Demand must be steady, and assembly must take no time.
    pub fn gain_over_rule(&self, rule: &dyn AllocationRule) -> Result<Estimate> {
        let (system, watch) = (self.plan.system(), self.watch());
        system.data().require_no_stages("a rule of allocation")?;
        let (candidate, allocator) = (Candidate::of(self.plan), Allocator::new(self.plan));
        let mut earned = [Vec::new(), Vec::new()];
        let mut compare = |sample: &Sample| {
            let best = run(&candidate, Source::Given(sample), sample.len());
            let by_rule = |(index, best): (usize, &Earned)| {
                allocator
                    .allocate_by(rule, sample.at(index))
                    .map(|own| Earned { reward: own.reward(), ..*best })
            };
            earned[0].extend(
                best.par_iter()
                    .enumerate()
                    .map(by_rule)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .collect::<Result<Vec<_>>>()?,
            );
            earned[1].extend(best);
            Ok(())
        };
        on_threads(self.threads, || match self.sample {
            Some(sample) => system.check_tag(sample.system, "the sample").and_then(|()| compare(sample)),
            None => {
                let values = (system.data().past_periods() as usize + 1) * system.products().len();
                let count =
                    self.count(PERIOD_WORK * values as f64 + ROW_WORK * candidate.network.links() as f64)?;
                parts(count, (PART_VALUES / values).max(LEAST_PART), &watch).try_for_each(|(index, size)| {
                    compare(&Sample::draw(
                        system,
                        size,
                        Stream::new(self.seed, Purpose::Change).random(index).random(),
                    )?)
                })
            }
        })?;
        Ok(difference(&earned, 1.0))
    }

    /// The realizations to compare on, if each takes so many nanoseconds.
    fn count(&self, work: f64) -> Result<usize> {
        match self.realizations {
            Some(count) => limits::count("realizations", count, 2, limits::SAMPLE_VALUES / 8),
            None => Ok(policy::EVALUATION.count(work, 1.0).min(REALIZATIONS)),
        }
    }

    fn gain_on_realizations(&self, before: &Plan) -> Result<Estimate> {
        let (watch, plans) = (self.watch(), [before, self.plan].map(Candidate::of));
        let [old, new] = [before, self.plan].map(Plan::system);
        let periods = old.data().past_periods().max(new.data().past_periods()) as usize + 1;
        let values = periods * old.products().len().max(new.products().len());
        let work = PERIOD_WORK * values as f64 + plans.iter().map(|plan| plan.network.work()).sum::<f64>();
        let count = self.count(work)?;
        limits::at_most(
            "the number of values in the realizations",
            LEAST_PART * values,
            limits::SAMPLE_VALUES,
            "use a longer period",
        )?;
        let (part, mut earned) = ((PART_VALUES / values).max(LEAST_PART), [Vec::new(), Vec::new()]);
        on_threads(self.threads, || {
            let (stream, has_forecasts) = (
                Stream::new(self.seed, Purpose::Change),
                [old, new].iter().any(|system| system.data().sampler.has_forecasts()),
            );
            for (index, size) in parts(count, part, &watch) {
                let mut random = stream.random(index);
                let (seed, drawn) = (
                    random.random(),
                    (!has_forecasts).then(|| draw_alike(old, new, size * periods, &mut random)),
                );
                for (side, (plan, earned)) in plans.iter().zip(&mut earned).enumerate() {
                    let given =
                        drawn.as_ref().map(|both| sample(plan.plan.system(), seed, &both[side], periods));
                    // A forecast takes the same random numbers whatever the lead times are.
                    let source = given
                        .as_ref()
                        .map_or(Source::Drawn(Stream::new(seed, Purpose::Change)), Source::Given);
                    earned.extend(run(plan, source, size));
                }
            }
            Ok(difference(&earned, 1.0))
        })
    }
}

/// The number and size of each `part` of so many realizations, for as long as there is time. There always is for the first.
fn parts<'a>(count: usize, part: usize, watch: &'a Watch<'_>) -> impl Iterator<Item = (usize, usize)> + 'a {
    let sizes = (0..count).step_by(part).map(move |first| part.min(count - first));
    sizes.enumerate().take_while(|&(index, _)| index == 0 || !watch.is_over())
}

/// The second plan's service level less the first's, on so many paths of their aligned stages.
pub(super) fn on_paths(plans: [(&Stages, &Plan); 2], seed: u64, paths: usize, watch: &Watch<'_>) -> Estimate {
    let ([old, new], stream) = (plans.map(|(_, plan)| plan.system()), Stream::new(seed, Purpose::Change));
    let levels = plans.map(|(stages, plan)| stages.levels(plan));
    let is_steady = !old.data().sampler.has_forecasts() && !new.data().sampler.has_forecasts();
    let pair = |number: usize| {
        let drawn = is_steady.then(|| draw_alike(old, new, plans[0].0.length(), &mut stream.random(number)));
        [0, 1].map(|side| {
            plans[side].0.earned_on(&levels[side], drawn.as_ref().map(|both| &both[side][..]), stream, number)
        })
    };
    let pairs: Vec<_> =
        (0..paths).into_par_iter().filter(|&number| number < 2 || !watch.is_over()).map(pair).collect();
    let earned = [0, 1].map(|side| {
        pairs.iter().map(|pair| Earned { reward: pair[side][0], attainable: pair[side][1] }).collect()
    });
    difference(&earned, plans[0].0.episodes())
}

/// So many periods of each system's demand, by period and then by product. Each keeps its own joint law.
fn draw_alike(old: &AtoSystem, new: &AtoSystem, periods: usize, random: &mut Random) -> [Vec<f64>; 2] {
    let (samplers, widths) =
        ([old, new].map(|system| &system.data().sampler), [old, new].map(|system| system.products().len()));
    let has_tied = (0..widths[1]).any(|product| !samplers[1].is_alone(product));
    let (mut both, mut scores) = (widths.map(|width| vec![0.0; periods * width]), Vec::new());
    for period in 0..periods {
        let common = has_tied.then(|| Random::seed_from_u64(random.random()));
        for ((sampler, units), width) in samplers.iter().zip(&mut both).zip(widths) {
            let units = &mut units[period * width..][..width];
            sampler.draw_period(random, units);
            common.iter().for_each(|common| sampler.draw_tied(&mut common.clone(), &mut scores, units));
        }
    }
    // Only a product that depends on no other can take its namesake's order without losing a correlation.
    let [before, mut after] = both;
    for product in new.products().filter(|product| samplers[1].is_alone(product.id().index)) {
        let namesake = old.data().product_names.get(product.name());
        let Some(&namesake) = namesake.filter(|&&namesake| samplers[0].is_alone(namesake)) else { continue };
        let was = |period: usize| before[period * widths[0] + namesake];
        let is = |period: usize| period * widths[1] + product.id().index;
        if product.demand() == old.product_at(namesake).demand() {
            (0..periods).for_each(|period| after[is(period)] = was(period));
        } else {
            // Equal values are ranked at random, or the order of the periods would show in the result.
            let mut ranked: Vec<(f64, u32, usize)> =
                (0..periods).map(|period| (was(period), random.random(), period)).collect();
            ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            let mut own: Vec<f64> = (0..periods).map(|period| after[is(period)]).collect();
            own.sort_unstable_by(f64::total_cmp);
            ranked.into_iter().zip(own).for_each(|((.., period), units)| after[is(period)] = units);
        }
    }
    [before, after]
}

/// Cuts runs of so many `periods` down to the system's realizations.
fn sample(system: &AtoSystem, seed: u64, units: &[f64], periods: usize) -> Sample {
    let (products, needed) = (system.products().len(), system.data().past_periods() as usize + 1);
    let kept = units.chunks(periods * products).flat_map(|realization| &realization[..needed * products]);
    Sample::of_units(system, seed, kept.map(|&units| units as u64).collect())
}

fn run(plan: &Candidate, source: Source<'_>, count: usize) -> Vec<Earned> {
    let watch = Watch::default();
    let start = || (Drawer::new(&plan.network, source), Runner::new(plan, &watch), Vec::new());
    let parts =
        deal(count, plan.network.streaming_work(), &watch, start, |(drawer, runner, earned), index| {
            let batch = drawer.batch(index, count);
            let reward = runner.run(&batch);
            earned.extend((0..WIDTH).map(|lane| {
                (index * WIDTH + lane, Earned { reward: reward[lane], attainable: batch.attainable[lane] })
            }));
        });
    let mut earned: Vec<(usize, Earned)> = parts.into_iter().flat_map(|part| part.2).collect();
    earned.sort_unstable_by_key(|entry| entry.0);
    earned.into_iter().take(count).map(|entry| entry.1).collect()
}

/// The second service level less the first, by the delta method on each pair of realizations, or of paths
/// with so many `events` each.
fn difference(earned: &[Vec<Earned>; 2], events: f64) -> Estimate {
    let [(before, old), (after, new)] = earned.each_ref().map(|earned| {
        let (reward, attainable) =
            earned.iter().fold((0.0, 0.0), |sums, one| (sums.0 + one.reward, sums.1 + one.attainable));
        let service = if attainable > 0.0 { reward / attainable } else { 1.0 };
        (
            service,
            earned
                .iter()
                .map(move |one| (one.reward - service * one.attainable) / attainable.max(f64::MIN_POSITIVE)),
        )
    });
    let variance: f64 = old.zip(new).map(|(old, new)| (new - old).powi(2)).sum();
    // One more realization could differ where none has yet.
    Estimate::around(
        after - before,
        normal_quantile(1.0 - RISK / 2.0) * variance.sqrt() + 1.0 / (events * earned[0].len() as f64),
    )
}
