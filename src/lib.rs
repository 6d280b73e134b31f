//! x
#[cfg(feature = "bundled-cbc")]
extern crate cbc_src;
#[cfg(test)]
extern crate self as ato;

pub mod allocation;
pub mod catalog;
#[cfg(feature = "serde")]
pub mod io;
pub mod joint;
pub mod operation;
pub mod planning;
#[cfg(feature = "report")]
pub mod report;
pub mod thesis;

mod bom;
mod commonality;
mod demand;
mod error;
#[cfg(any(feature = "serde", feature = "report"))]
mod files;
mod lanes;
mod limits;
mod lp;
mod milp;
mod network;
mod partition;
mod saa;
#[cfg(any(feature = "import", feature = "report"))]
mod spreadsheet;
mod statistics;
mod system;
#[cfg(test)]
#[path = "../tests/suite/oracle.rs"]
mod oracle;
mod text;
mod watch;

pub use bom::{Assembly, AssemblyId, Component, ComponentId, Part, Product, ProductId};
pub use commonality::{Formulation, Plan, Pool, Sharing};
pub use demand::{Demand, DemandLaw};
pub use error::{Error, Item, Place, Result};
pub use saa::{Baseline, Evaluation, Evaluator, Outcome, Replication, Saa};
pub use statistics::Estimate;
pub use system::{AtoSystem, ComponentInfo, ProductInfo, Realization, Sample, SystemBuilder};
pub use watch::{Observer, Progress, Stage, Status};
