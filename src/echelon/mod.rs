//! Systems whose made items take time, run period by period on paths of demand.
//!
//! C(t) is an item's total demand up to period t, and is linear between whole dates. Earlier demand has first claim,
//! so an item covers its demand up to a date u:
//!
//! ```text
//! started(t)  = C(min(t, the least u(t) of its parts))
//! supplied(t) = level + started(t - lead time)          for a bought part: level + what has arrived by t
//! C(u(t))     = supplied(t)
//! ```
//!
//! That is one pass up the bill of materials. Its gradient in all levels is one pass back down (infinitesimal
//! perturbation analysis; Glasserman and Tayur, 1995).

mod blame;
mod calibrate;
mod cost_bound;
mod crossing;
mod descent;
mod gradient;
mod idle;
mod measure;
mod path;
mod polish;
mod previous;
mod search;
mod spread;
mod stages;
mod trial;

pub(crate) use blame::Held;
pub(crate) use crossing::{Crossing, TOLERANCE, largest, least_shift};
pub(crate) use measure::Figures;
pub(crate) use search::Placement;
pub(crate) use stages::Stages;
