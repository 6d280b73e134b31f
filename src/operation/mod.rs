//! Running a plan, period by period: a [`Controller`] to embed, a [`Simulator`] that drives one, and the day's
//! [`Worklist`] from a [`Position`]. All three buy and allocate by the same rules.
//!
//! ```
//! use ato::operation::{Controller, Event, Order, Position};
//! use ato::{Plan, Sharing, catalog};
//!
//! let system = catalog::lambda();
//! let (part, product) = (system.components().next().unwrap().id(), system.products().next().unwrap().id());
//! let books = Position::new(100).on_hand(part, 2.0).purchase(part, 9.0, 101).order(Order::new("SO-7", product, 5), 99);
//! let mut controller = Controller::start(&Plan::new(Sharing::shared(&system), [13])?, &books)?;
//! assert_eq!(controller.promises()[0].due, 101);
//!
//! // The lorry is late, so the order waits for today's purchase instead.
//! let moved = controller.apply([Event::Redate { component: part, due: 101, quantity: 9.0, to: 105 }])?;
//! assert_eq!((moved[0].order.as_deref(), moved[0].to), (Some("SO-7"), 102));
//! assert_eq!(controller.step_orders(&[])?.assembled[0].units, 2);
//! # Ok::<(), ato::Error>(())
//! ```

pub(crate) mod books;
mod calendar;
mod claims;
pub(crate) mod controller;
mod coverage;
pub(crate) mod dates;
mod entry;
mod events;
pub(crate) mod inventory;
pub(crate) mod lots;
pub(crate) mod numbered;
mod orders;
mod outlook;
mod position;
mod purchasing;
pub(crate) mod quantity;
mod reordering_rule;
mod reschedule;
mod reserves;
mod safe_dates;
pub(crate) mod shelf;
pub(crate) mod shop;
mod simulation;
mod simulator;
mod step;
pub mod worklist;

pub use books::Books;
pub use calendar::Calendar;
pub use controller::{Controller, Delivery};
pub use events::Event;
pub use orders::{Assembled, Build, Moved, Order, Purchase, Work, WorkOrder};
pub use outlook::{Holdup, Promise};
pub use position::Position;
pub use reordering_rule::ReorderingRule;
pub use reschedule::Reschedule;
pub use simulation::{ProductRecord, Simulation};
pub(crate) use simulator::PeriodRecord;
pub use simulator::Simulator;
pub use step::{Picked, Step};
pub use worklist::Worklist;
