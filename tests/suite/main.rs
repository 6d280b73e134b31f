//! The public interface, one module for each capability. They share one binary, so that CBC is
//! linked once.

#[cfg(feature = "import")]
mod accounting;
mod allocation;
#[cfg(all(feature = "import", feature = "report"))]
mod books;
#[cfg(feature = "cli")]
mod command;
#[cfg(feature = "serde")]
mod compatibility;
#[cfg(all(feature = "import", feature = "report"))]
mod day;
#[cfg(feature = "cli")]
mod day_cases;
mod demand;
mod disruptions;
#[cfg(feature = "cli")]
mod doubts;
mod evidence;
#[cfg(all(feature = "import", feature = "report"))]
mod exports;
#[cfg(feature = "import")]
mod files;
mod forecast;
#[cfg(feature = "cli")]
mod forecast_files;
mod forecast_guarantees;
mod handover;
#[cfg(feature = "import")]
mod import;
mod joint;
mod lambda;
mod large;
mod least_cost;
mod linearised;
#[cfg(feature = "cli")]
mod made_files;
mod mixed;
mod model;
mod netting;
#[cfg(feature = "cli")]
mod odoo;
mod on_hand;
mod operation;
mod oracle;
#[cfg(all(feature = "cli", unix))]
mod outputs;
mod planning;
mod previous;
#[cfg(feature = "import")]
mod records;
#[cfg(feature = "report")]
mod report;
mod research;
mod rolling;
mod saa;
mod shop;
#[cfg(feature = "import")]
mod spellings;
mod stages;
mod stopping;
#[cfg(feature = "import")]
mod supplier_files;
mod suppliers;
mod support;
#[cfg(feature = "import")]
mod systems;
mod tables;
#[path = "../../examples/thesis/mod.rs"]
mod thesis;
#[cfg(feature = "import")]
mod traps;
mod what_if;
#[cfg(feature = "cli")]
mod work_orders;
#[cfg(feature = "import")]
mod workbooks;
mod worklist;
