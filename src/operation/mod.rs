//! Running a plan, period by period: a [`Controller`] to embed, and a [`Simulator`] that drives one.

pub(crate) mod books;
pub(crate) mod controller;
mod lateness;
pub(crate) mod quantity;
mod schedule;
mod simulation;
mod simulator;

pub use books::Books;
pub use controller::{Build, Controller, Delivery, Step};
pub use simulation::{ProductRecord, Simulation};
pub use simulator::Simulator;
