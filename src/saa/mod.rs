//! The best stock for a budget under random demand, by sample average approximation.
//!
//! ```
//! use ato::catalog;
//! use ato::saa::Saa;
//!
//! let outcome = Saa::new(&catalog::zhang()).budget(9_500.0).seed(7).run()?;
//! let (service, best) = (outcome.service_level(), outcome.service_upper_bound());
//! println!("this plan serves {service}, and no plan serves more than {best:.4}");
//! assert!(service.lower() > 0.94 && best - service.value() <= 0.0025);
//! # Ok::<(), ato::Error>(())
//! ```
//!
//! # The method
//!
//! Expected reward has no formula, so it is replaced by the mean over a sample. A plan looks better on
//! the sample that chose it than it is. [`Saa::run`] therefore takes four steps, each on demand of its
//! own:
//!
//! 1. **Search** a large sample for candidate plans, in every way of sharing that is allowed.
//! 2. **Select** the best of them, on common random numbers.
//! 3. **Evaluate** it. This gives the [`Evaluation`], with 95% intervals.
//! 4. **Bound** it. Each of *M* [`Replication`]s gets a proven bound on its optimum. That bound less the
//!    plan's reward on the same sample overestimates the plan's gap on average, which gives the
//!    interval of Mak, Morton and Wood (1999).
//!
//! If the bound is further from the plan than [asked for](Saa::service_gap), and the exact method can
//! close it, steps 2 to 4 repeat on larger samples. The rounds share the 5% risk, so the
//! [`Outcome`] keeps its coverage.
//!
//! The native simplex solves the allocation LPs, and CBC the whole-number problems: see [`CbcWork`].
//!
//! An [`Evaluator`] takes step 3 alone, for a plan from anywhere.

mod baseline;
mod bound;
mod candidate;
mod change;
mod evaluate;
mod evaluation;
mod evaluator;
mod holding;
mod keeping;
mod level_changes;
mod made_to_order;
mod measure;
mod outcome;
mod placed;
mod revision;
mod run;
mod search;
mod select;
mod settings;
mod stages;
mod trial;
mod yearly;

pub use baseline::Baseline;
pub(crate) use candidate::Candidate;
pub(crate) use evaluate::ERROR_SHARE;
pub use evaluation::Evaluation;
pub use evaluator::Evaluator;
pub(crate) use holding::Holding;
pub(crate) use keeping::with_stock_for;
pub use level_changes::LevelChange;
pub(crate) use made_to_order::Route;
pub(crate) use measure::{Runner, deal, measure, size_for};
pub use outcome::{CbcWork, Outcome, Replication};
pub use placed::Placed;
pub(crate) use search::{OnHandSearch, Search, Shortlist, Test};
pub(crate) use select::{Measured, Select};
pub use settings::Saa;
pub(crate) use settings::{
    DEFAULT_REPLICATIONS, DEFAULT_SERVICE_GAP, EXACT_STOCKS, LEAST_EFFORT, THESIS_REALIZATIONS,
};
pub(crate) use trial::CloseTrial;
