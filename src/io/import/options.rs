//! The words in which an import is set up.

use std::fmt;
use std::str::FromStr;

use jiff::civil::Date;

use crate::support::error::{Error, Item, Result};
use crate::support::text;

/// A length of time: the model's period, or the unit of a lead time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Period {
    /// A calendar day.
    Day,
    /// Monday to Sunday.
    Week,
    /// A calendar month. For converting lead times, it has 30.4375 days.
    Month,
}

impl Period {
    /// Its name in settings, such as `week`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Day => "day",
            Self::Week => "week",
            Self::Month => "month",
        }
    }

    pub(super) fn days(self) -> f64 {
        match self {
            Self::Day => 1.0,
            Self::Week => 7.0,
            Self::Month => 30.4375,
        }
    }

    /// The number of the period that `date` lies in. Successive periods have successive numbers.
    pub(super) fn number(self, date: Date) -> i64 {
        // The first day of 1900 was a Monday.
        let days = date.duration_since(jiff::civil::date(1900, 1, 1)).as_hours() / 24;
        match self {
            Self::Day => days,
            Self::Week => days.div_euclid(7),
            Self::Month => 12 * i64::from(date.year()) + i64::from(date.month()),
        }
    }
}

/// How past demand becomes a law.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DemandModel {
    /// Whole periods of the history are resampled, which keeps the correlation between products.
    #[default]
    Resampled,
    /// Each product gets a normal, Poisson or negative binomial law with its mean and variance.
    /// Products are then independent.
    Fitted,
}

impl DemandModel {
    pub(super) fn name(self) -> &'static str {
        if self == Self::Fitted { "fitted" } else { "resampled" }
    }
}

/// What a column can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Field {
    /// An item's name or number, in a list of components, products or items.
    Name,
    /// A component's unit cost.
    Cost,
    /// A component's lead time.
    LeadTime,
    /// A component's least stock, in units.
    MinStock,
    /// A component's most stock, in units.
    MaxStock,
    /// A product's reward for one unit.
    Reward,
    /// A product's window.
    Window,
    /// A product's mean demand, in units per period.
    Mean,
    /// The standard deviation of that demand.
    Sd,
    /// A product's least fill rate.
    MinFillRate,
    /// What a line of a bill of materials belongs to.
    Parent,
    /// The part on a line of a bill of materials.
    Component,
    /// The depth of a line in an indented bill of materials.
    Level,
    /// The quantity on a line of a bill of materials or of an order.
    Quantity,
    /// The date of an order, or of a row of demand.
    Date,
    /// The product on an order line.
    Product,
    /// The standard deviation of a component's lead time.
    LeadTimeSd,
    /// A component's observed lead times, as a list in one cell.
    LeadTimeHistory,
    /// Who supplies a component, or delivered a receipt.
    Supplier,
    /// What a component's orders are multiples of, in units.
    LotSize,
    /// A component's least order, in units.
    MinOrder,
    /// The time from one chance to order a component to the next.
    ReviewPeriod,
    /// The date on which a receipt was ordered.
    Ordered,
    /// The date on which it came.
    Received,
    /// How many of its parent the quantities of a bill of materials make.
    BatchQuantity,
    /// How many units a cost or reward is for.
    PriceUnit,
    /// What is lost on top of a line's quantity, as a share of it.
    Scrap,
    /// The unit of a line's quantity, or that in which an item is priced and stocked.
    Unit,
}

impl Field {
    pub(super) const ALL: [Self; 28] = [
        Self::Name,
        Self::Cost,
        Self::LeadTime,
        Self::MinStock,
        Self::MaxStock,
        Self::Reward,
        Self::Window,
        Self::Mean,
        Self::Sd,
        Self::MinFillRate,
        Self::Parent,
        Self::Component,
        Self::Level,
        Self::Quantity,
        Self::Date,
        Self::Product,
        Self::LeadTimeSd,
        Self::LeadTimeHistory,
        Self::Supplier,
        Self::LotSize,
        Self::MinOrder,
        Self::ReviewPeriod,
        Self::Ordered,
        Self::Received,
        Self::BatchQuantity,
        Self::PriceUnit,
        Self::Scrap,
        Self::Unit,
    ];
    /// What only says how to read another field.
    pub(super) const OF_MEASURE: [Self; 4] = [Self::BatchQuantity, Self::PriceUnit, Self::Scrap, Self::Unit];
    pub(super) const OF_COMPONENTS: [Self; 4] = [Self::Cost, Self::LeadTime, Self::MinStock, Self::MaxStock];
    pub(super) const OF_PRODUCTS: [Self; 5] =
        [Self::Reward, Self::Window, Self::Mean, Self::Sd, Self::MinFillRate];
    /// A supplier's terms, which only a list of components or items gives.
    pub(super) const OF_TERMS: [Self; 6] = [
        Self::LeadTimeSd,
        Self::LeadTimeHistory,
        Self::Supplier,
        Self::LotSize,
        Self::MinOrder,
        Self::ReviewPeriod,
    ];

    /// Whether it is one number about an item, and so can have a default.
    pub(super) fn is_number(self) -> bool {
        Self::OF_COMPONENTS.contains(&self)
            || Self::OF_PRODUCTS.contains(&self)
            || matches!(self, Self::LeadTimeSd | Self::LotSize | Self::MinOrder | Self::ReviewPeriod)
    }

    /// Its name in settings, which is also its plainest header, such as `lead_time`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Name => "name",
            Self::Cost => "cost",
            Self::LeadTime => "lead_time",
            Self::MinStock => "min_stock",
            Self::MaxStock => "max_stock",
            Self::Reward => "reward",
            Self::Window => "window",
            Self::Mean => "mean",
            Self::Sd => "sd",
            Self::MinFillRate => "min_fill_rate",
            Self::Parent => "parent",
            Self::Component => "component",
            Self::Level => "level",
            Self::Quantity => "quantity",
            Self::Date => "date",
            Self::Product => "product",
            Self::LeadTimeSd => "lead_time_sd",
            Self::LeadTimeHistory => "lead_time_history",
            Self::Supplier => "supplier",
            Self::LotSize => "lot_size",
            Self::MinOrder => "min_order",
            Self::ReviewPeriod => "review_period",
            Self::Ordered => "ordered",
            Self::Received => "received",
            Self::BatchQuantity => "batch_quantity",
            Self::PriceUnit => "price_unit",
            Self::Scrap => "scrap",
            Self::Unit => "unit",
        }
    }
}

/// What a table is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Role {
    /// Parts that are bought, with their costs and lead times.
    Components,
    /// What is sold, with its rewards.
    Products,
    /// One list of both. Those with demand are the products.
    Items,
    /// Past demand.
    Demand,
    /// A bill of materials.
    Bom,
    /// When parts were ordered and received, from which their lead times are learnt.
    Receipts,
}

impl Role {
    pub(super) const ALL: [Self; 6] =
        [Self::Components, Self::Products, Self::Items, Self::Demand, Self::Bom, Self::Receipts];

    pub(super) fn is_list(self) -> bool {
        matches!(self, Self::Components | Self::Products | Self::Items)
    }

    /// Its name in settings, which is also the plainest name for its file, such as `bom`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Components => "components",
            Self::Products => "products",
            Self::Items => "items",
            Self::Demand => "demand",
            Self::Bom => "bom",
            Self::Receipts => "receipts",
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Period {
    type Err = Error;

    /// Reads `day`, `week` or `month`, or their plurals.
    fn from_str(text: &str) -> Result<Self> {
        text::choose(
            &Item::Settings,
            "the period or unit",
            text.strip_suffix('s').unwrap_or(text),
            &[Self::Day, Self::Week, Self::Month],
            Self::name,
        )
    }
}

impl FromStr for DemandModel {
    type Err = Error;

    /// Reads `resampled` or `fitted`.
    fn from_str(text: &str) -> Result<Self> {
        text::choose(&Item::Settings, "demand_model", text, &[Self::Resampled, Self::Fitted], Self::name)
    }
}

impl FromStr for Field {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text::choose(&Item::Settings, "the field", text, &Self::ALL, Self::name)
    }
}
