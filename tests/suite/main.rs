//! The public interface, one module for each capability. They share one binary, so that CBC is
//! linked once.

mod allocation;
#[cfg(feature = "cli")]
mod command;
mod demand;
#[cfg(feature = "import")]
mod files;
mod joint;
mod lambda;
mod large;
mod linearised;
mod model;
mod operation;
mod oracle;
mod planning;
#[cfg(feature = "report")]
mod report;
mod saa;
mod support;
mod tables;
#[path = "../../examples/thesis/mod.rs"]
mod thesis;
