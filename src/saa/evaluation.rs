//! What a given plan achieves.

use std::fmt;
use std::time::{Duration, Instant};

use super::measure::{Contender, Tally, measure, size_for};
use crate::bom::{ProductId, ProductInfo, Sample};
use crate::commonality::Plan;
use crate::demand::{Purpose, Stream};
use crate::engine::network::Source;
use crate::support::error::Result;
use crate::support::limits;
use crate::support::statistics::Estimate;
use crate::support::text::{self, Table};
use crate::support::watch::{Observed, Observer, Watch, on_threads};

/// A product whose fill rate is below this counts as given up.
const GIVEN_UP: f64 = 0.05;
/// Nanoseconds that an evaluation of default size may take.
pub(crate) const EVALUATION_WORK: f64 = 4e9;

/// Measures a plan on fresh demand, with whole allocations. Its memory does not grow with the
/// sample.
///
/// ```
/// use ato::{Evaluator, Plan, Sharing, catalog};
///
/// let plan = Plan::new(Sharing::shared(&catalog::zhang()), [757, 721, 561, 327, 149])?;
/// let evaluation = Evaluator::new(&plan).seed(7).run()?;
/// assert!((evaluation.service_level().value() - 0.817).abs() < 0.005);
/// # Ok::<(), ato::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Evaluator<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) seed: u64,
    realizations: Option<usize>,
    sample: Option<&'a Sample>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) threads: Option<usize>,
    pub(crate) observer: Observed<'a>,
}

impl<'a> Evaluator<'a> {
    /// An evaluator of `plan`.
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            seed: 0,
            realizations: None,
            sample: None,
            time_limit: None,
            threads: None,
            observer: Observed::default(),
        }
    }

    /// Chooses the random numbers. The default is 0. Plans of one system see the same demand
    /// under one seed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// How many realizations to draw (*N′*), 2 or more. By default there are enough to measure the
    /// service level to 0.1 points, as far as a few seconds allow.
    pub fn realizations(mut self, count: usize) -> Self {
        self.realizations = Some(count);
        self
    }

    /// Uses all of this sample, and draws nothing.
    pub fn sample(mut self, sample: &'a Sample) -> Self {
        self.sample = Some(sample);
        self
    }

    /// Reports on the realizations done after about this long.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// The number of threads, which does not change the result.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Reports progress to `observer`, and lets it cancel.
    pub fn observer(mut self, observer: &'a dyn Observer) -> Self {
        self.observer = Observed(Some(observer));
        self
    }

    /// Runs the plan.
    pub fn run(&self) -> Result<Evaluation> {
        let (started, watch) = (Instant::now(), self.watch());
        on_threads(self.threads, || {
            let contender = Contender::of(self.plan);
            let (source, count) = self.demand(&contender, &watch)?;
            Ok(Evaluation::new(self.plan, &measure(&[&contender], source, count, &watch)[0], started))
        })
    }

    /// The plan's service level less that of `other`, with both run on the same demand. The
    /// interval is far narrower than those of the two service levels.
    ///
    /// ```
    /// use ato::{Evaluator, Plan, Sharing, catalog};
    ///
    /// let sharing = Sharing::shared(&catalog::zhang());
    /// let today = Plan::new(sharing.clone(), [757, 721, 561, 327, 149])?;
    /// let richer = Plan::new(sharing, [783, 777, 596, 344, 151])?;
    /// let gain = Evaluator::new(&richer).gain_over(&today)?;
    /// assert!(gain.lower() > 0.07);
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn gain_over(&self, other: &Plan) -> Result<Estimate> {
        self.plan.system().check_tag(other.system().data().tag, "the other plan")?;
        let watch = self.watch();
        on_threads(self.threads, || {
            let contender = Contender::of(self.plan);
            let (source, count) = self.demand(&contender, &watch)?;
            Ok(measure(&[&contender, &Contender::of(other)], source, count, &watch)[1]
                .behind_first
                .estimate())
        })
    }

    pub(crate) fn watch(&self) -> Watch<'a> {
        Watch::new(self.time_limit, self.observer)
    }

    /// The realizations to run on. A pilot of its own sizes them, so the size cannot bias them.
    pub(crate) fn demand(&self, contender: &Contender, watch: &Watch<'_>) -> Result<(Source<'a>, usize)> {
        if let Some(sample) = self.sample {
            self.plan.system().check_tag(sample.system, "the sample")?;
            return Ok((Source::Given(sample), sample.len()));
        }
        let count = match self.realizations {
            Some(count) => limits::count("realizations", count, 2, limits::STREAMED)?,
            None => {
                let count = ((0.05 * EVALUATION_WORK / contender.work()) as usize).clamp(64, 4_096);
                let pilot = measure(
                    &[contender],
                    Source::Drawn(Stream::new(self.seed, Purpose::Selection)),
                    count,
                    &watch.portion(0.1).quiet(),
                );
                size_for(contender, &pilot[0].service, 0.0005, EVALUATION_WORK)
            }
        };
        Ok((Source::Drawn(Stream::new(self.seed, Purpose::Evaluation)), count))
    }
}

/// A plan's performance, with 95% intervals.
#[derive(Clone, Debug)]
pub struct Evaluation {
    plan: Plan,
    service_level: Estimate,
    reward: Estimate,
    fill_rates: Vec<Estimate>,
    realizations: usize,
    allocation_gap: f64,
    elapsed: Duration,
}

impl Evaluation {
    pub(crate) fn new(plan: &Plan, tally: &Tally, started: Instant) -> Self {
        let sampler = &plan.system().data().sampler;
        let random = sampler.is_random();
        let fill = |(fill, law): (&crate::support::statistics::Ratio, &crate::demand::Moments)| {
            fill.share(random && law.most > 0.0)
        };
        Self {
            plan: plan.clone(),
            service_level: tally
                .service
                .share(random && plan.system().products().any(|p| p.rewards().iter().any(|&r| r > 0.0))),
            reward: tally.service.mean_top().clamp(0.0, f64::MAX),
            fill_rates: tally.fills.iter().zip(&sampler.moments).map(fill).collect(),
            realizations: tally.service.count as usize,
            allocation_gap: if tally.service.bottom > 0.0 { tally.doubt / tally.service.bottom } else { 0.0 },
            elapsed: started.elapsed(),
        }
    }

    /// The plan that was measured.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The type II service level, from 0 to 1: the reward earned over the reward for serving all
    /// of the same demand at once. It is 1 if there is no demand.
    pub fn service_level(&self) -> Estimate {
        self.service_level
    }

    /// The expected reward per period.
    pub fn reward(&self) -> Estimate {
        self.reward
    }

    /// Each product, and the share of its demand that is assembled within its window.
    pub fn fill_rates(&self) -> impl ExactSizeIterator<Item = (ProductInfo<'_>, Estimate)> + Clone {
        self.plan.system().products().zip(self.fill_rates.iter().copied())
    }

    /// The share of one product's demand that is assembled within its window, from 0 to 1.
    pub fn fill_rate(&self, product: ProductId) -> Result<Estimate> {
        self.plan.system().product(product).map(|_| self.fill_rates[product.index])
    }

    /// The products that the plan gives up: those with a fill rate under 5%.
    pub fn given_up(&self) -> impl Iterator<Item = ProductInfo<'_>> + Clone {
        self.fill_rates().filter(|(_, rate)| rate.value() < GIVEN_UP).map(|(product, _)| product)
    }

    /// The products whose measured fill rate is below their least fill rate.
    pub fn unmet_contracts(&self) -> impl Iterator<Item = ProductInfo<'_>> + Clone {
        self.fill_rates()
            .filter(|(product, rate)| rate.value() < product.min_fill_rate())
            .map(|(product, _)| product)
    }

    /// How many realizations the figures rest on.
    pub fn realizations(&self) -> usize {
        self.realizations
    }

    /// A proven limit on the service level that better allocations of the same stock could add.
    ///
    /// It is 0 if every allocation was optimal. On large systems, allocations are feasible but
    /// their search is cut short.
    pub fn allocation_gap(&self) -> f64 {
        self.allocation_gap
    }

    /// The wall time taken.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    pub(crate) fn facts(&self) -> Table {
        let mut facts = Table::facts();
        facts.fact("Formulation", self.plan.formulation().name());
        facts.fact("Cost", text::money(self.plan.cost()));
        self.add_facts(&mut facts);
        facts
    }

    pub(super) fn add_facts(&self, facts: &mut Table) {
        let (service, reward) = (self.service_level, self.reward);
        let count = text::grouped(self.realizations as f64, 0);
        facts.fact(
            "Service level",
            format!(
                "{} (95% interval {}, on {count} realizations)",
                text::percent(service.value()),
                text::percent_range(service)
            ),
        );
        let [value, lower, upper] =
            [reward.value(), reward.lower(), reward.upper()].map(|amount| text::grouped(amount, 2));
        facts.fact("Expected reward", format!("{value} per period ({lower} to {upper})"));
        if self.given_up().next().is_some() {
            facts.fact("Given up", text::names(self.given_up().map(ProductInfo::name)));
        }
        if self.unmet_contracts().next().is_some() {
            facts.fact("Contracts not met", text::names(self.unmet_contracts().map(ProductInfo::name)));
        }
    }

    /// What to say of a product beside its fill rate.
    pub(crate) fn note(product: ProductInfo<'_>, rate: Estimate) -> String {
        match product.min_fill_rate() {
            least if rate.value() < least => format!("contract of {} not met", text::percent(least)),
            least if least > 0.0 => format!("contract of {} met", text::percent(least)),
            _ if rate.value() < GIVEN_UP => "given up".into(),
            _ => String::new(),
        }
    }

    pub(crate) fn table(&self) -> Table {
        let noted = self.fill_rates().any(|(product, rate)| !Self::note(product, rate).is_empty());
        let mut table =
            Table::new(["Product"], ["Fill rate", "95% interval"].into_iter().chain(noted.then_some("Note")));
        for (product, rate) in self.fill_rates() {
            let cells = [product.name().into(), text::percent(rate.value()), text::percent_range(rate)];
            table.row(cells.into_iter().chain(noted.then(|| Self::note(product, rate))));
        }
        table
    }
}

/// Prints the figures and the fill rates as tables.
impl fmt::Display for Evaluation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", self.facts(), self.table())
    }
}
