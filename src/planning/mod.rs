//! A planner's questions: how much money, what to share, and why.

mod overview;

pub use overview::{Overview, Warning, WarningKind};
