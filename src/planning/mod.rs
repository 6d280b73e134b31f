//! A planner's questions: how much money, what to share, and why.
//!
//! | Question | Call |
//! |---|---|
//! | Is my model sound, and which budgets matter? | [`Overview::of`] |
//! | What does service cost? | [`Sweep`] |
//! | What is the least budget for 95%? | [`Saa::least_budget`](crate::Saa::least_budget) |
//! | What is the least stock on hand for 95%? | [`Saa::least_on_hand`](crate::Saa::least_on_hand) |
//! | Which stock has the least holding and backlog cost? | [`Saa::least_cost`](crate::Saa::least_cost) |
//! | Why does a plan perform as it does? | [`Evaluator::diagnose`](crate::Evaluator::diagnose) |
//! | What do late suppliers and lots cost? | [`Diagnosis::concessions`] |
//! | Is this plan better than that one? | [`Evaluator::gain_over`](crate::Evaluator::gain_over) |
//!
//! # Which products should share stock?
//!
//! [`Formulation::Partial`](crate::Formulation::Partial) searches for groups. To name them, give a
//! [`Sharing`](crate::Sharing).
//!
//! ```
//! use ato::{Formulation, Saa, catalog};
//!
//! let outcome = Saa::new(&catalog::zhang()).budget(8_000.0).formulation(Formulation::Partial).run()?;
//! let groups = outcome.plan().sharing().groups();
//! assert_eq!(groups[0].iter().map(|product| product.name()).collect::<Vec<_>>(), ["P1", "P2"]);
//! assert!(outcome.bound_is_complete());
//! # Ok::<(), ato::Error>(())
//! ```
//!
//! # Contracts
//!
//! Least fill rates and limits on stock belong to the system, so every call keeps to them.
//!
//! ```
//! use ato::{Saa, Status, catalog};
//!
//! let system = catalog::zhang();
//! let (p3, c5) = (system.product_id("P3")?, system.component_id("C5")?);
//! let system = system.with_min_fill_rate(p3, 0.9)?.with_stock_limits(c5, 0, Some(150))?;
//! let outcome = Saa::new(&system).budget(7_000.0).run()?;
//! assert_ne!(outcome.status(), Status::ContractsUnmet);
//! assert!(outcome.evaluation().fill_rate(p3)?.value() >= 0.9);
//! # Ok::<(), ato::Error>(())
//! ```

mod bracket;
mod concessions;
mod confirm;
mod cost;
mod diagnosis;
mod frontier;
mod history;
mod margins;
mod on_hand;
mod overview;
mod paths;
mod shortages;
mod stages;
mod sweep;
mod target;
mod unproven;
mod warning;

pub use concessions::{Concession, ConcessionKind};
pub use diagnosis::{Diagnosis, MadeDiagnosis, PoolDiagnosis};
pub use frontier::{Curve, Frontier, Switch};
pub(crate) use history::history_warnings;
pub use margins::NextStep;
pub use overview::Overview;
pub use sweep::Sweep;
pub(crate) use warning::Cure;
pub use warning::{Setting, Warning, WarningKind};
