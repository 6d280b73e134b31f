//! Files in and out: models as TOML, plans and results as JSON, and with the `import` feature,
//! tables as people save them.
//!
//! Errors name the file and the line, and come all at once. Files are written whole or not at all.
//!
//! ```
//! use ato::{Plan, Sharing, catalog, io};
//!
//! let system = io::parse_model(&io::model_to_toml(&catalog::zhang())?)?;
//! assert_eq!(system, catalog::zhang());
//!
//! let plan = Plan::new(Sharing::shared(&system), [757, 721, 561, 327, 149])?;
//! assert_eq!(io::parse_plan(&system, &io::to_json(&plan)?)?, plan);
//! # Ok::<(), ato::Error>(())
//! ```

#[cfg(feature = "import")]
mod example;
#[cfg(feature = "import")]
mod grid;
#[cfg(feature = "import")]
mod import;
mod json;
mod model;
mod plan;
mod pools;
#[cfg(feature = "import")]
mod scenarios;
mod source;
mod state;

use std::path::Path;

#[cfg(feature = "import")]
pub use grid::{DateOrder, DecimalMark, Dialect};
pub use model::model_to_toml;
#[cfg(feature = "import")]
pub use {
    example::{write_example, write_seasonal_example},
    import::{Day, DemandModel, Field, ForecastTable, Import, Importer, Period, Role, TableSummary},
};

use crate::bom::AtoSystem;
use crate::commonality::{Plan, Sharing};
use crate::joint::Joint;
use crate::operation::Controller;
pub use crate::operation::{Worklist, worklist};
use crate::support::error::{Error, Item, Result};
use crate::support::files;

/// The version of the model, plan and controller files that this release writes. It reads every
/// version up to this one.
pub const FORMAT_VERSION: u64 = 1;

fn check_version(item: &Item, version: u64) -> Result<()> {
    if (1..=FORMAT_VERSION).contains(&version) {
        return Ok(());
    }
    Err(Error::invalid(
        item,
        "format_version",
        version,
        format!("{FORMAT_VERSION} for this release; a later format needs a later release"),
    ))
}

/// Reads a model from a TOML file.
///
/// With the `import` feature it also reads tables, as an `Importer` with no settings does. Use an
/// `Importer` to see what was understood, and its warnings.
pub fn read_model(path: impl AsRef<Path>) -> Result<AtoSystem> {
    #[cfg(feature = "import")]
    return Importer::new(path).read().system();
    #[cfg(not(feature = "import"))]
    model::parse(&source::read_text(path.as_ref())?, Some(path.as_ref()))
}

/// Reads a model from TOML text.
pub fn parse_model(toml: &str) -> Result<AtoSystem> {
    model::parse(toml, None)
}

/// Saves a model as TOML: see [`model_to_toml`].
pub fn write_model(system: &AtoSystem, path: impl AsRef<Path>) -> Result<()> {
    files::write(path.as_ref(), model_to_toml(system)?.as_bytes())
}

/// Saves one sample's MILP for a way of sharing: see [`Joint::to_mps`].
pub fn write_mps(joint: &Joint<'_>, sharing: &Sharing, path: impl AsRef<Path>) -> Result<()> {
    files::write(path.as_ref(), joint.to_mps(sharing)?.as_bytes())
}

/// Reads a plan for `system` from a JSON file: a saved [`Plan`], or any result that holds one.
///
/// With the `import` feature it also reads a table of stock levels, in the default dialect.
pub fn read_plan(system: &AtoSystem, path: impl AsRef<Path>) -> Result<Plan> {
    #[cfg(feature = "import")]
    return Dialect::new().read_plan(system, path);
    #[cfg(not(feature = "import"))]
    plan::parse(system, &source::read_text(path.as_ref())?, Some(path.as_ref()), &mut pools::Reading::Exact)
}

/// Reads a plan for `system` from JSON text.
pub fn parse_plan(system: &AtoSystem, json: &str) -> Result<Plan> {
    plan::parse(system, json, None, &mut pools::Reading::Exact)
}

/// Restores a controller of `system` from the JSON file that [`write_json`] made of it. Books that
/// do not balance are refused.
pub fn read_controller(system: &AtoSystem, path: impl AsRef<Path>) -> Result<Controller> {
    state::parse(system, &source::read_text(path.as_ref())?, Some(path.as_ref()))
}

/// Restores a controller of `system` from the JSON text that [`to_json`] made of it.
pub fn parse_controller(system: &AtoSystem, json: &str) -> Result<Controller> {
    state::parse(system, json, None)
}

/// A plan, controller or result as the JSON document that `ato --json` prints.
pub fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string_pretty(value)
        .map_err(|error| Error::Failed { reason: format!("cannot write JSON: {error}") })
}

/// Saves a plan, controller or result as JSON.
pub fn write_json(value: &impl serde::Serialize, path: impl AsRef<Path>) -> Result<()> {
    files::write(path.as_ref(), (to_json(value)? + "\n").as_bytes())
}
