//! What is allowed in a model, but may not be meant.

use std::collections::HashSet;
use std::fmt;

use crate::support::named::named;
use crate::support::text;

named! {
    /// What a [`Warning`] is about.
    pub enum WarningKind {
        /// A normal law is so wide that its redraws lift the mean.
        LiftedMean = "lifted_mean",
        /// A component is used by no product, or a product has no demand or no reward.
        Idle = "idle",
        /// Demand rises or falls over the history.
        Trend = "trend",
        /// A product's sales stop well before the end of the history.
        Discontinued = "discontinued",
        /// One period's demand says much about the next.
        Autocorrelation = "autocorrelation",
        /// The history has few periods.
        ShortHistory = "short_history",
        /// Something in a file was rounded, guessed or left out.
        Assumed = "assumed",
        /// One order is so much larger than the rest that a forecast leaves it out.
        OneOff = "one_off",
        /// A plan would have fallen short of its promise on recent demand.
        RecentShortfall = "recent_shortfall",
        /// The period that a plan was made for has passed.
        Stale = "stale",
        /// A product's sales begin well after the start of the history.
        Launched = "launched",
        /// A plan is measured on other demand than it was made for, or a product keeps demand that was to be replaced.
        OtherDemand = "other_demand",
        /// A line of a worklist needs a look before it is carried out.
        Worklist = "worklist",
        /// A sub-assembly or a product costs less than its parts.
        CostBelowParts = "cost_below_parts",
        /// No stock that the limits allow lets a product meet its window.
        UnreachableWindow = "unreachable_window",
        /// A plan has a level outside the limits on that stock.
        BrokenLimit = "broken_limit",
        /// A backtest gave less service than its target.
        MissedTarget = "missed_target",
        /// Rows repeat each other, and all of them count.
        RepeatedRows = "repeated_rows",
        /// Periods of the history have no demand for any product.
        Gap = "gap",
        /// The first or the last period of the history may be incomplete.
        PartialPeriod = "partial_period",
        /// Dates or numbers of weeks may mean other periods than they were taken for.
        Dates = "dates",
        /// A component costs nothing.
        ZeroCost = "zero_cost",
        /// A product's parts cost several times its price.
        LowReward = "low_reward",
        /// Demand has a mean alone, and is taken to be Poisson.
        NoDeviation = "no_deviation",
        /// Whole periods make assembly much slower than it is.
        Rounding = "rounding",
    }
    parse "the kind of warning";
}

/// A setting that would settle a [`Warning`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Setting {
    /// Its name, such as `demand_model`.
    pub name: &'static str,
    /// The value to give it, or in capitals the form of one, such as `COLUMN=VALUE`. It is empty for a switch.
    pub value: String,
}

/// What was done about a problem, or what the user can do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cure {
    text: String,
    settings: Vec<Setting>,
}

impl Cure {
    /// A cure that takes a setting.
    pub(crate) fn by(text: impl Into<String>, name: &'static str, value: impl Into<String>) -> Self {
        Self::from(text.into()).or(name, value)
    }

    pub(crate) fn or(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.settings.push(Setting { name, value: value.into() });
        self
    }

    pub(crate) fn by_forecast(text: &str) -> Self {
        Self::by(text, "demand_model", "forecast")
    }
}

impl From<String> for Cure {
    fn from(text: String) -> Self {
        Self { text, settings: Vec::new() }
    }
}

impl From<&str> for Cure {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

/// Something that is allowed, but may not be meant. It prints as its problem, its first items and its cure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    problem: String,
    items: Vec<String>,
    cure: Cure,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, problem: impl Into<String>, cure: impl Into<Cure>) -> Self {
        Self { kind, problem: problem.into(), items: Vec::new(), cure: cure.into() }
    }

    /// A warning that names these items, each once; `None` if there are none.
    pub(crate) fn about<'a>(
        kind: WarningKind,
        items: impl IntoIterator<Item = &'a str>,
        problem: &str,
        cure: impl Into<Cure>,
    ) -> Option<Self> {
        let mut seen = HashSet::new();
        let items: Vec<String> =
            items.into_iter().filter(|item| seen.insert(*item)).map(Into::into).collect();
        (!items.is_empty()).then(|| Self { items, ..Self::new(kind, problem, cure) })
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// What was found, in words and without the items.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// The names of all components or products concerned. The message shows only the first few.
    pub fn items(&self) -> &[String] {
        &self.items
    }

    /// The settings that its cure speaks of. Any one of them may do.
    pub fn settings(&self) -> &[Setting] {
        &self.cure.settings
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = text::names(self.items.iter().map(String::as_str));
        let colon = if self.items.is_empty() { "" } else { ": " };
        f.write_str(&text::printable(&format!("{}{colon}{names}; {}", self.problem, self.cure.text)))
    }
}
