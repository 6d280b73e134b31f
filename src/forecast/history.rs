//! Past demand with its dates.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use jiff::civil::Date;

use super::Period;
use crate::bom::AtoSystem;
use crate::commonality::scheduled_periods;
use crate::demand::{Demand, Purpose, Stream};
use crate::planning::{Warning, WarningKind};
use crate::support::calendar::{Timeline, parse_date};
use crate::support::error::{Error, Item, Result};
use crate::support::limits;

/// Each product's demand in successive periods, with their dates. A clone shares the data.
#[derive(Clone, Debug)]
pub struct History {
    pub(crate) timeline: Timeline,
    periods: usize,
    data: Arc<Data>,
    /// By product.
    pub(super) marks: Arc<Vec<Marks>>,
}

#[derive(Clone, Debug)]
struct Data {
    products: Vec<(String, Vec<Option<u64>>)>,
    positions: HashMap<String, usize>,
}

/// What the planner knows of one product, by the periods' positions.
#[derive(Clone, Debug, Default)]
pub(super) struct Marks {
    pub(super) one_offs: Vec<usize>,
    /// The first period in which it is no longer sold.
    pub(super) end: Option<usize>,
}

impl History {
    /// A history whose first period has this date, such as `2025-01-06`. Each product has a name and its units by
    /// period, with `None` where there is no record or it was out of stock. All must cover the same periods.
    pub fn new<N, U>(
        period: Period,
        first_date: &str,
        products: impl IntoIterator<Item = (N, U)>,
    ) -> Result<Self>
    where
        N: Into<String>,
        U: IntoIterator<Item = Option<u64>>,
    {
        let timeline = Timeline { period, first: parse_date(&Item::Sample, "the first date", first_date)? };
        let products: Vec<(String, Vec<_>)> =
            products.into_iter().map(|(name, units)| (name.into(), units.into_iter().collect())).collect();
        let periods = products.first().map_or(0, |product| product.1.len());
        if periods == 0 {
            return Err(Error::missing(
                &Item::Sample,
                "past demand",
                "give at least one product and one period",
            ));
        }
        let mut positions = HashMap::new();
        for (position, (name, units)) in products.iter().enumerate() {
            let item = Item::Product(name.clone());
            if units.len() != periods {
                let problem =
                    format!("its history has {} periods, and the first product's has {periods}", units.len());
                return Err(Error::mismatch(
                    &item,
                    problem,
                    "cover the same periods, and mark those without a record as missing",
                ));
            }
            let most = units.iter().flatten().max().map_or(0.0, |&most| most as f64);
            limits::within(&item, "demand", most, 0.0, limits::DEMAND)?;
            if positions.insert(name.clone(), position).is_some() {
                return Err(Error::DuplicateName { item });
            }
        }
        let marks = Arc::new(vec![Marks::default(); products.len()]);
        Ok(Self { timeline, periods, data: Arc::new(Data { products, positions }), marks })
    }

    /// A history of sales, each with a date such as `2025-01-06`, a product's name and its units. They are added up by period,
    /// from the first date to the last, and a period with none had no demand. A week begins on Monday.
    ///
    /// ```
    /// use ato::forecast::{History, Period};
    ///
    /// let sales = [("2026-01-20", "lamp", 3), ("2026-01-06", "lamp", 2), ("2026-01-09", "lamp", 4)];
    /// let history = History::from_sales(Period::Week, sales)?;
    /// assert_eq!((&*history.date(0), history.units("lamp")), ("2026-01-05", Some(&[Some(6), Some(0), Some(3)][..])));
    /// # Ok::<(), ato::Error>(())
    /// ```
    pub fn from_sales<D: AsRef<str>, N: Into<String>>(
        period: Period,
        sales: impl IntoIterator<Item = (D, N, u64)>,
    ) -> Result<Self> {
        let mut totals = BTreeMap::<String, BTreeMap<Date, u64>>::new();
        for (date, name, units) in sales {
            let name = name.into();
            let start =
                period.start(parse_date(&Item::Product(name.clone()), "the date of a sale", date.as_ref())?);
            let total = totals.entry(name).or_default().entry(start).or_default();
            *total = total.saturating_add(units);
        }
        let dates = || totals.values().flat_map(BTreeMap::keys).copied();
        let (first, last) = dates()
            .min()
            .zip(dates().max())
            .ok_or_else(|| Error::missing(&Item::Sample, "past demand", "give at least one sale"))?;
        let (periods, cure) = (
            (period.number(last) - period.number(first)) as usize + 1,
            "check the dates, or use a longer period",
        );
        limits::at_most("the number of periods of the history", periods, limits::HISTORY_PERIODS, cure)?;
        limits::at_most(
            "the history's periods times its products",
            periods * totals.len(),
            limits::HISTORY_VALUES,
            cure,
        )?;
        let units = |sold: BTreeMap<Date, u64>| {
            (0..periods).map(move |position| {
                Some(sold.get(&period.after(first, position as i64)).copied().unwrap_or(0))
            })
        };
        Self::new(period, &first.to_string(), totals.into_iter().map(|(name, sold)| (name, units(sold))))
    }

    /// This history with one more product, which has no record yet. It can then be launched on a
    /// [forecast of your own](Self::forecast_with).
    pub fn with_launch(mut self, product: &str) -> Result<Self> {
        let data = Arc::make_mut(&mut self.data);
        if data.positions.contains_key(product) {
            return Err(Error::DuplicateName { item: Item::Product(product.into()) });
        }
        data.positions.insert(product.into(), data.products.len());
        data.products.push((product.into(), vec![None; data.products[0].1.len()]));
        Arc::make_mut(&mut self.marks).push(Marks::default());
        Ok(self)
    }

    /// This history with a product that is sold for the last time on a date such as `2026-06-30`. Its forecast is 0 after that
    /// date's period.
    pub fn with_end(mut self, product: &str, date: &str) -> Result<Self> {
        let last = self.timeline.position(parse_date(&Item::Product(product.into()), "its last date", date)?);
        self.marks_of(product)?.end = Some(usize::try_from(last + 1).unwrap_or(0));
        Ok(self)
    }

    /// This history with a product's demand in the period of a date such as `2025-11-03` marked as a one-off. Forecasts leave that
    /// period out. A backtest must still serve it.
    pub fn with_one_off(mut self, product: &str, date: &str) -> Result<Self> {
        let (item, last) = (Item::Product(product.into()), self.date(self.periods - 1));
        let period =
            usize::try_from(self.timeline.position(parse_date(&item, "the date of its one-off", date)?));
        let period = period.ok().filter(|&period| period < self.periods).ok_or_else(|| {
            let cure = format!("give a date in the {}s from {} to {last}", self.period(), self.date(0));
            Error::mismatch(&item, format!("its one-off on {date} is outside the history"), cure)
        })?;
        self.marks_of(product)?.one_offs.push(period);
        Ok(self)
    }

    fn marks_of(&mut self, product: &str) -> Result<&mut Marks> {
        let unknown = || Error::unknown(&Item::Sample, "product", product, self.products().map(|own| own.0));
        let position = *self.data.positions.get(product).ok_or_else(unknown)?;
        Ok(&mut Arc::make_mut(&mut self.marks)[position])
    }

    /// The length of a period.
    pub fn period(&self) -> Period {
        self.timeline.period
    }

    /// The number of periods.
    pub fn periods(&self) -> usize {
        self.periods
    }

    /// The date of the period at this position, counted from 0. It may lie after the history.
    pub fn date(&self, position: usize) -> String {
        self.timeline.date(position).to_string()
    }

    /// Each product's name, and its units by period.
    pub fn products(&self) -> impl ExactSizeIterator<Item = (&str, &[Option<u64>])> + Clone {
        self.data.products.iter().map(|(name, units)| (name.as_str(), &units[..self.periods]))
    }

    /// One product's units by period.
    pub fn units(&self, product: &str) -> Option<&[Option<u64>]> {
        self.data.positions.get(product).map(|&position| &self.data.products[position].1[..self.periods])
    }

    /// How many periods to [`forecast`](Self::forecast) for a plan of `system`: enough for its longest lead
    /// time, and for the levels to expect later.
    pub fn horizon(&self, system: &AtoSystem) -> usize {
        system.data().past_periods() as usize + scheduled_periods(self.period())
    }

    /// Names the products of `system` that it lacks.
    pub(super) fn lacks(&self, system: &AtoSystem) -> Option<Warning> {
        let lacking =
            system.products().map(|product| product.name()).filter(|name| self.units(name).is_none());
        let cure = "they keep the demand that the model gives them; if they sold nothing, give them a history of zeros";
        Warning::about(WarningKind::OtherDemand, lacking, "the history lacks products", cure)
    }

    /// What was known at the start of this period.
    pub(super) fn before(&self, period: usize) -> Self {
        Self { periods: period.min(self.periods), ..self.clone() }
    }

    /// `system` with the steady demand that this history suggests. A product with no record yet has none.
    pub(super) fn steady(&self, system: &AtoSystem, is_fitted: bool) -> Result<AtoSystem> {
        let law = |(name, units): (&str, &[Option<u64>])| {
            let fitted = Demand::fitted(units.iter().flatten().copied());
            let law = fitted
                .map(|law| if is_fitted { law } else { Demand::history_with_gaps(units.iter().copied()) });
            Ok((system.product_id(name)?.index, law.unwrap_or(Demand::poisson(0.0))))
        };
        system.with_demands(self.products().map(law).collect::<Result<Vec<_>>>()?)
    }

    /// The demand to replay from a period on, by period and then by product of `system`. A gap takes the record
    /// before it, and a product that has no history draws from its own law.
    pub(super) fn replayed(&self, system: &AtoSystem, first: usize, seed: u64) -> Result<Vec<Vec<u64>>> {
        let (mut random, mut drawn) =
            (Stream::new(seed, Purpose::Simulation).random(0), vec![0.0; system.products().len()]);
        let mut draw = |_| {
            system.data().sampler.draw_period(&mut random, &mut drawn);
            drawn.iter().map(|&units| units as u64).collect()
        };
        let mut demand: Vec<Vec<u64>> = (first..self.periods).map(&mut draw).collect();
        for (name, units) in self.products() {
            let product = system.product_id(name)?.index;
            let filled = units.iter().scan(0, |last, units| {
                *last = units.unwrap_or(*last);
                Some(*last)
            });
            demand.iter_mut().zip(filled.skip(first)).for_each(|(period, units)| period[product] = units);
        }
        Ok(demand)
    }
}
