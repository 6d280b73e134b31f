//! With this budget, how much of each component should an assembler stock, should products share
//! it, and who gets it when it runs short?
//!
//! ```
//! use ato::{AtoSystem, Component, Demand, Formulation, Product, Saa};
//!
//! let mut builder = AtoSystem::builder();
//! let board = builder.component(Component::new("board").cost(6.0).lead_time(2));
//! let fan = builder.component(Component::new("fan").cost(2.0).lead_time(1));
//! let server = Product::new("server").reward(1.0).demand(Demand::normal(100.0, 25.0));
//! builder.product(server.uses(board, 1).uses(fan, 2));
//! let system = builder.build()?;
//!
//! let outcome = Saa::new(&system).budget(3_000.0).formulation(Formulation::Combined).seed(7).run()?;
//! println!("{outcome}");
//! assert!(outcome.plan().cost() <= 3_000.0 && outcome.service_level().lower() > 0.9);
//! # Ok::<(), ato::Error>(())
//! ```
//!
//! The model is the periodic-review assemble-to-order system of H. Liang, *Novel Stochastic
//! Programming Formulations for Assemble-to-Order Systems*, PhD thesis, McMaster University, 2017.
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | Describe a system and its demand | [`bom`], [`demand`], or the [`catalog`] |
//! | Say who shares stock, and how much there is | [`commonality`] |
//! | Find or measure a plan, with its service level and an upper bound | [`saa`] |
//! | Ask what service costs, who should share, and why | [`planning`] |
//! | Plan on a forecast, and backtest it | [`forecast`] |
//! | Run a plan period by period | [`operation`] |
//! | Allocate one period's stock, or solve one sample exactly | [`allocation`], [`joint`] |
//! | Reproduce the thesis | [`thesis`] |
//!
//! The types that most programs need are also at the root.
//!
//! # Conventions
//!
//! - Time is in periods, stock and demand are in units, and service levels and fill rates are
//!   shares from 0 to 1. Intervals and statistical bounds are at 95%.
//! - Bad input is an [`Error`]. How a solve ended is a [`Status`].
//! - The library never prints and installs no signal handler. Progress and cancellation go through
//!   an [`Observer`].
//! - Within one release, a seed gives the same bits on any number of threads, unless a time limit
//!   or a cancellation cuts in.
//!
//! A solve keeps every thread of the current rayon pool busy, which is the global one unless you
//! install another. To leave that pool to your own work, give [`Saa::threads`]: it then starts its own.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `bundled-cbc` (default) | Builds the CBC solver (EPL-2.0) from source. Without it, the system's CBC is found by pkg-config and linked |
//! | `serde` | The `io` module: models as TOML, and `serde::Serialize` for plans and results |
//! | `import` | `serde`, and models, stock and demand from CSV files and workbooks |
//! | `report` | The `report` module: HTML reports, charts, and CSV and xlsx exports |
//! | `cli` | All of these, and the `ato` command |

#[cfg(feature = "bundled-cbc")]
extern crate cbc_src;
#[cfg(test)]
extern crate self as ato;

pub mod allocation;
pub mod bom;
pub mod catalog;
pub mod commonality;
pub mod demand;
pub mod forecast;
#[cfg(feature = "serde")]
pub mod io;
pub mod joint;
pub mod operation;
pub mod planning;
#[cfg(feature = "report")]
pub mod report;
pub mod saa;
pub mod thesis;

mod echelon;
mod engine;
mod objective;
#[cfg(test)]
#[path = "../tests/suite/oracle.rs"]
#[allow(dead_code, reason = "the integration tests use the rest")]
mod oracle;
mod supply;
mod support;

pub use bom::sample::{Realization, Sample};
pub use bom::{
    Assembly, AssemblyId, AtoSystem, Component, ComponentId, ComponentInfo, Part, Product, ProductId,
    ProductInfo, SystemBuilder,
};
pub use commonality::{Formulation, Plan, Pool, Sharing};
pub use demand::{Demand, DemandLaw};
pub use saa::{Baseline, Evaluation, Evaluator, Outcome, Replication, Saa};
pub use support::error::{Error, IoCause, Item, Place, Result};
pub use support::statistics::Estimate;
pub use support::watch::{Observer, Progress, Stage, Status};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
