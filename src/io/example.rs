//! A small working model to start from.

use std::path::Path;

use rand::RngExt;
use rand_distr::StandardNormal;

use crate::demand::{Purpose, Stream};
use crate::support::calendar::{Period, Timeline};
use crate::support::error::{Error, Item, Result};
use crate::support::spreadsheet::{self, OutputSheet, Value};
use crate::support::{files, links};

const TOML: &str = r#"format_version = 1

# Costs are per unit of stock. Lead times and windows are in periods.
[[component]]
name = "Frame"
cost = 120
lead_time = 4

[[component]]
name = "Rim"
cost = 18
lead_time = 2

[[component]]
name = "Spoke"
cost = 0.25
lead_time = 1
lot_size = 2000 # Orders are multiples of this.

[[component]]
name = "Motor"
cost = 310
lead_time = 6
lead_time_sd = 1 # The standard deviation of the lead time.
supplier = "Volta Drives" # The parts of one supplier are late together.

# A sub-assembly stands for its parts. With a lead_time of its own, a plan may stock it.
[[assembly]]
name = "Wheel"
bom = { Rim = 1, Spoke = 32 }

# A product earns its reward if it is assembled within its window. Demand is per period.
[[product]]
name = "City bike"
reward = 150
window = 0
demand = { kind = "normal", mean = 40, sd = 10 }
bom = { Frame = 1, Wheel = 2 }

[[product]]
name = "E-bike"
reward = 520
window = 1
demand = { kind = "normal", mean = 15, sd = 5 }
bom = { Frame = 1, Wheel = 2, Motor = 1 }
"#;

/// The same model as tables.
fn sheets() -> Vec<OutputSheet> {
    let sheet = |name, header: &[&'static str], rows: &[&str]| {
        let cell = |text: &str| text.parse().map_or_else(|_| text.into(), Value::Number);
        OutputSheet {
            name,
            header: header.iter().map(ToString::to_string).collect(),
            rows: rows.iter().map(|row| row.split(',').map(cell).collect()).collect(),
        }
    };
    let bom = [
        "Wheel,Rim,1",
        "Wheel,Spoke,32",
        "City bike,Frame,1",
        "City bike,Wheel,2",
        "E-bike,Frame,1",
        "E-bike,Wheel,2",
        "E-bike,Motor,1",
    ];
    vec![
        sheet(
            "components",
            &["name", "cost", "lead_time", "lead_time_sd", "supplier", "lot_size"],
            &["Frame,120,4,,,", "Rim,18,2,,,", "Spoke,0.25,1,,,2000", "Motor,310,6,1,Volta Drives,"],
        ),
        sheet(
            "products",
            &["name", "reward", "window", "mean", "sd"],
            &["City bike,150,0,40,10", "E-bike,520,1,15,5"],
        ),
        sheet("bom", &["parent", "component", "quantity"], &bom),
    ]
}

/// The same with three years of weekly sales in place of the means. City bikes peak in spring, and e-bikes also grow.
fn seasonal_sheets() -> Vec<OutputSheet> {
    const WEEKS: usize = 156;
    const PEAK_WEEK: f64 = 11.0;
    let (mut sheets, mut random) = (sheets(), Stream::new(0, Purpose::Sample).random(0));
    sheets[1].header.truncate(3);
    sheets[1].rows.iter_mut().for_each(|row| row.truncate(3));
    let timeline = Timeline { period: Period::Week, first: jiff::civil::date(2023, 3, 6) };
    let row = |week: usize| {
        let years = week as f64 / Period::Week.per_year();
        let season = 1.0 + 0.5 * (std::f64::consts::TAU * (years - PEAK_WEEK / 52.0)).cos();
        let mut sales = |mean: f64| {
            Value::Number(
                (mean + 1.3 * mean.sqrt() * random.sample::<f64, _>(StandardNormal)).round().max(0.0),
            )
        };
        vec![
            timeline.date(week).to_string().into(),
            sales(40.0 * season),
            sales((8.0 + 5.0 * years) * season),
        ]
    };
    let header = ["date", "City bike", "E-bike"].map(Into::into).into();
    sheets.push(OutputSheet { name: "demand", header, rows: (0..WEEKS).map(row).collect() });
    sheets
}

/// Writes a small working model of a bicycle maker: as TOML if `path` ends in `.toml`, as a
/// workbook if it ends in `.xlsx`, and otherwise as a folder of CSV tables.
///
/// It refuses to replace anything but an empty folder.
pub fn write_example(path: impl AsRef<Path>) -> Result<()> {
    write(path.as_ref(), &sheets())
}

/// Likewise with three years of made-up weekly sales that have a season and a trend, to forecast from. It is a
/// workbook if `path` ends in `.xlsx`, and otherwise a folder.
pub fn write_seasonal_example(path: impl AsRef<Path>) -> Result<()> {
    if files::extension(path.as_ref()) == "toml" {
        return Err(Error::mismatch(
            &Item::Settings,
            "a dated history needs tables, and not TOML",
            "name a folder or an .xlsx file",
        ));
    }
    write(path.as_ref(), &seasonal_sheets())
}

fn write(path: &Path, sheets: &[OutputSheet]) -> Result<()> {
    let failed = |reason: String| Error::Write { path: path.into(), reason };
    let is_empty_folder = path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    if path.exists() && !is_empty_folder {
        let problem = format!("{} exists already", path.display());
        let cure = "choose a new name";
        return Err(Error::mismatch(&Item::Settings, problem, cure));
    }
    match files::extension(path).as_str() {
        "toml" => files::write(path, TOML.as_bytes()),
        "xlsx" => files::write(path, &spreadsheet::xlsx(sheets).map_err(failed)?),
        _ => {
            if !is_empty_folder {
                let folder = if path.is_symlink() { links::resolve(path) } else { Ok(path.into()) };
                folder.and_then(std::fs::create_dir).map_err(|error| failed(error.to_string()))?;
            }
            let file = |sheet: &OutputSheet| path.join(format!("{}.csv", sheet.name));
            let written = sheets
                .iter()
                .try_for_each(|sheet| files::write(&file(sheet), &spreadsheet::csv(sheet).map_err(failed)?));
            // Part of a model would read as a different one.
            written.inspect_err(|_| sheets.iter().for_each(|sheet| _ = std::fs::remove_file(file(sheet))))
        }
    }
}
