//! The methods of H. Liang, *Novel Stochastic Programming Formulations for Assemble-to-Order
//! Systems*, PhD thesis, McMaster University, 2017, for reproducing and extending it.
//!
//! To make a plan, use [`Saa`](crate::Saa) instead: its intervals are valid, and the bounds of
//! [`ClassicSaa`] are not.
//!
//! | Thesis | Here |
//! |---|---|
//! | Section 1.3, sample average approximation | [`ClassicSaa`] |
//! | Section 2.1, the linearised problem (ILP) | [`Joint::solve_linearised`](crate::joint::Joint::solve_linearised), [`Saa::run_linearised`](crate::Saa::run_linearised) |
//! | Algorithm 2.1 | [`least_stock`] |
//! | Sections 2.2 and 2.3.1, the sample filters | [`Filter`], [`EvaluationFilter`] |
//! | Chapter 4, the open questions on filtering | [`Chain`], [`ErrorSplit`] |
//! | Section 3.3, the Λ-system | [`Lambda`] |
//! | Section 3.5, running a plan | [`operation`](crate::operation) |

mod chain;
mod classic;
mod filter;
mod lambda;
mod linearised;
mod linearised_saa;

pub use chain::Chain;
pub use classic::{ClassicOutcome, ClassicSaa, ErrorSplit};
pub use filter::{EvaluationFilter, Filter, Filtered};
pub use lambda::{BudgetRange, Lambda, Thresholds, Verdict};
pub use linearised::{Linearised, least_stock};
