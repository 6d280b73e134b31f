//! The public interface, one module for each capability. They share one binary, so that CBC is
//! linked once.

mod allocation;
#[cfg(feature = "cli")]
mod command;
mod demand;
#[cfg(feature = "import")]
mod files;
mod joint;
mod model;
mod oracle;
mod saa;
mod support;
