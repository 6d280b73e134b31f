//! Sample average approximation: search, selection, evaluation and bounds.

mod baseline;
mod bound;
mod candidate;
mod evaluate;
mod evaluation;
mod evaluator;
mod measure;
mod outcome;
mod run;
mod search;
mod select;
mod settings;

pub use baseline::Baseline;
pub(crate) use candidate::Candidate;
pub(crate) use evaluate::ERROR_SHARE;
pub use evaluation::Evaluation;
pub use evaluator::Evaluator;
pub(crate) use measure::{Runner, Tally, deal, measure, size_for};
pub use outcome::{Outcome, Replication};
pub(crate) use search::{Search, Shortlist};
pub(crate) use select::{Measured, Select};
pub use settings::Saa;
pub(crate) use settings::{DEFAULT_REPLICATIONS, DEFAULT_SERVICE_GAP, EXACT_STOCKS, THESIS_REALIZATIONS};
