//! Descriptions of components, sub-assemblies and products, checked when a system is built.

use super::Part;
use super::data::Listing;
use super::made::Made;
use crate::demand::Demand;
use crate::support::measure::Measure;

/// A part that is bought and kept in stock. It needs a cost and a lead time.
#[derive(Clone, Debug)]
#[must_use]
pub struct Component {
    pub(crate) name: String,
    pub(crate) cost: Option<f64>,
    pub(crate) lead_time: Option<u32>,
    pub(crate) lead_time_sd: Option<f64>,
    pub(crate) lead_time_history: Option<Vec<u32>>,
    pub(crate) supplier: Option<String>,
    pub(crate) lot_size: u64,
    pub(crate) min_order: u64,
    pub(crate) review_period: u32,
    pub(crate) min_stock: u64,
    pub(crate) max_stock: Option<u64>,
    pub(crate) listing: Listing,
}

impl Component {
    /// A component with a name that no other component has.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            cost: None,
            lead_time: None,
            lead_time_sd: None,
            lead_time_history: None,
            supplier: None,
            lot_size: 1,
            min_order: 0,
            review_period: 1,
            min_stock: 0,
            max_stock: None,
            listing: Listing::default(),
        }
    }

    /// The money that one unit of base stock takes from the budget (*c<sub>i</sub>*). May be 0.
    pub fn cost(mut self, cost: f64) -> Self {
        self.cost = Some(cost);
        self
    }

    /// Whole periods from order to arrival (*L<sub>i</sub>*). May be 0.
    ///
    /// What is ordered for the demand of period *t* arrives in period *t* + *L<sub>i</sub>* + 1.
    pub fn lead_time(mut self, periods: u32) -> Self {
        self.lead_time = Some(periods);
        self
    }

    /// The lead time in calendar days, where that is less than its whole periods. It only gives a purchase its date of
    /// delivery, and only if it rounds up to the lead time. An [edit](super::SystemBuilder::change_component) of that removes it.
    pub fn delivery_days(mut self, days: u32) -> Self {
        self.listing.delivery_days = Some(days);
        self
    }

    /// Makes the lead time a normal value with this standard deviation, in periods. It is rounded,
    /// and is 0 if it would be negative.
    pub fn lead_time_sd(mut self, periods: f64) -> Self {
        self.lead_time_sd = Some(periods);
        self
    }

    /// Observed lead times, in periods, each as likely. They take the place of a
    /// [`lead_time`](Self::lead_time).
    pub fn lead_time_history(mut self, periods: impl IntoIterator<Item = u32>) -> Self {
        self.lead_time_history = Some(periods.into_iter().collect());
        self
    }

    /// Who supplies it. The parts of one supplier are late together, and all others independently.
    pub fn supplier(mut self, name: impl Into<String>) -> Self {
        self.supplier = Some(name.into());
        self
    }

    /// Each pool orders in multiples of this many units. The default, 1, allows any quantity.
    ///
    /// Lots keep a pool above its level, by about half a lot on average, and the budget pays for that.
    pub fn lot_size(mut self, units: u64) -> Self {
        self.lot_size = units;
        self
    }

    /// The least that a pool can order at once, in units. The default is 0.
    pub fn min_order(mut self, units: u64) -> Self {
        self.min_order = units;
        self
    }

    /// Orders are placed only at the start of the periods that this divides. The default is 1.
    pub fn review_period(mut self, periods: u32) -> Self {
        self.review_period = periods;
        self
    }

    /// The least base stock allowed, in units, summed over the component's pools.
    pub fn min_stock(mut self, units: u64) -> Self {
        self.min_stock = units;
        self
    }

    /// The most base stock allowed, in units, summed over the component's pools.
    ///
    /// Give [`min_stock`](Self::min_stock) the same value to fix the stock.
    pub fn max_stock(mut self, units: u64) -> Self {
        self.max_stock = Some(units);
        self
    }

    /// The unit that its quantities are in, such as `kg`. A controller buys fractions only of a unit of mass, length, area or
    /// volume. With no unit, one that [awaits receipts](crate::operation::Controller::await_receipts) buys whole pieces, and any
    /// other buys fractions, as the model does.
    pub fn unit(mut self, unit: impl Into<String>) -> Self {
        let unit = unit.into();
        self.listing.is_bulk = Measure::of(&unit).is_some_and(|measure| !measure.is_count());
        self.listing.unit = Some(unit);
        self
    }

    /// Whether it is marked as ended. It is planned all the same, and a purchase list that has it warns.
    pub fn discontinued(mut self, is_discontinued: bool) -> Self {
        self.listing.is_discontinued = is_discontinued;
        self
    }
}

/// A number of units: anything that converts to `f64`, or a `u64`, `i64` or `usize`. `K` only keeps
/// those two kinds apart, and is inferred.
pub trait Units<K> {
    /// The number.
    fn units(self) -> f64;
}

impl<T: Into<f64>> Units<f64> for T {
    fn units(self) -> f64 {
        self.into()
    }
}

macro_rules! wide_units {
    ($($type:ty),*) => {$(
        impl Units<u64> for $type {
            fn units(self) -> f64 {
                self as f64
            }
        }
    )*};
}
wide_units!(u64, i64, usize);

/// One line of a bill of materials, as given.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) part: Part,
    pub(crate) quantity: f64,
}

/// Something that is made of parts, and is not sold. Unless it takes time or has a least stock, it only groups them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Assembly {
    pub(crate) name: String,
    pub(crate) lines: Vec<Line>,
    pub(crate) made: Made,
}

impl Assembly {
    /// A sub-assembly with a name that no other item has.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), lines: Vec::new(), made: Made::default() }
    }

    /// Adds `quantity` units of `part` to one unit of this sub-assembly. Repeats add up.
    pub fn uses<K>(mut self, part: impl Into<Part>, quantity: impl Units<K>) -> Self {
        self.lines.push(Line { part: part.into(), quantity: quantity.units() });
        self
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Rewards {
    Flat(f64),
    ByDelay(Vec<f64>),
}

/// Something that customers order. It needs a reward, a demand and at least one part.
#[derive(Clone, Debug)]
#[must_use]
pub struct Product {
    pub(crate) name: String,
    pub(crate) rewards: Option<Rewards>,
    pub(crate) window: Option<u32>,
    pub(crate) demand: Option<Demand>,
    pub(crate) min_fill_rate: f64,
    pub(crate) backlog_cost: Option<f64>,
    pub(crate) lines: Vec<Line>,
    pub(crate) made: Made,
    /// The parts that an edit is to take out of its sub-assemblies too.
    pub(crate) removed: Vec<Part>,
}

impl Product {
    /// A product with a name that no other product has.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            rewards: None,
            window: None,
            demand: None,
            min_fill_rate: 0.0,
            backlog_cost: None,
            made: Made::default(),
            removed: Vec::new(),
            lines: Vec::new(),
        }
    }

    /// What one unit earns if it is assembled within the window (*r<sub>j</sub>*), in any unit of
    /// value that all products share.
    pub fn reward(mut self, reward: f64) -> Self {
        self.rewards = Some(Rewards::Flat(reward));
        self
    }

    /// What one unit earns after a delay of 0, 1, 2, … periods (*r<sub>jk</sub>*).
    ///
    /// The last delay listed is the window.
    pub fn rewards(mut self, by_delay: impl IntoIterator<Item = f64>) -> Self {
        self.rewards = Some(Rewards::ByDelay(by_delay.into_iter().collect()));
        self
    }

    /// The longest delay that still earns a reward (*w<sub>j</sub>*), in periods. The default is 0:
    /// the period of the order.
    pub fn window(mut self, periods: u32) -> Self {
        self.window = Some(periods);
        self
    }

    /// The law of the units ordered in one period (*P<sub>j</sub>*).
    pub fn demand(mut self, demand: Demand) -> Self {
        self.demand = Some(demand);
        self
    }

    /// A contract: the least share of demand, from 0 to 1, to assemble within the window.
    pub fn min_fill_rate(mut self, rate: f64) -> Self {
        self.min_fill_rate = rate;
        self
    }

    /// What one unit costs for each period that it is late beyond the window (*b<sub>j</sub>*), in the money of the parts' costs.
    /// The [least cost](crate::Saa::least_cost) needs it for every product.
    pub fn backlog_cost(mut self, cost: f64) -> Self {
        self.backlog_cost = Some(cost);
        self
    }

    /// Adds `quantity` units of `part` to one unit of this product (*a<sub>ij</sub>*).
    ///
    /// The quantity may be fractional and is never rounded. Repeats add up.
    pub fn uses<K>(mut self, part: impl Into<Part>, quantity: impl Units<K>) -> Self {
        self.lines.push(Line { part: part.into(), quantity: quantity.units() });
        self
    }
}
