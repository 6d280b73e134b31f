//! What is allowed in a model, but may not be meant.

use std::fmt;

use crate::support::text;

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// A normal law is so wide that its redraws lift the mean.
    LiftedMean,
    /// A component is used by no product, or a product has no demand or no reward.
    Idle,
    /// Demand rises or falls over the history.
    Trend,
    /// A product's sales stop well before the end of the history.
    Discontinued,
    /// One period's demand says much about the next.
    Autocorrelation,
    /// The history has few periods.
    ShortHistory,
    /// Something in a file was rounded, guessed or left out.
    Assumed,
    /// One order is so much larger than the rest that a forecast leaves it out.
    OneOff,
    /// A plan would have fallen short of its promise on recent demand.
    RecentShortfall,
    /// The period that a plan was made for has passed.
    Stale,
    /// A product's sales begin well after the start of the history.
    Launched,
}

/// Something that is allowed, but may not be meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    items: Vec<String>,
    message: String,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { kind, items: Vec::new(), message: message.into() }
    }

    /// A warning that names these items; `None` if there are none.
    pub(crate) fn about<'a>(
        kind: WarningKind,
        items: impl IntoIterator<Item = &'a str>,
        problem: &str,
        cure: &str,
    ) -> Option<Self> {
        let items: Vec<String> = items.into_iter().map(Into::into).collect();
        let message = format!("{problem}: {}; {cure}", text::names(items.iter().map(String::as_str)));
        (!items.is_empty()).then_some(Self { kind, items, message })
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The names of all components or products concerned. The message shows only the first few.
    pub fn items(&self) -> &[String] {
        &self.items
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::printable(&self.message))
    }
}
