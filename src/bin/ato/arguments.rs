//! The command line. Outside scripts rely on it: add to it, and never change it.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use ato::Formulation;
use ato::io::{DateOrder, DecimalMark, DemandModel, Dialect, Period};
use ato::joint::{Method, Solver};
use ato::planning::WarningKind;
use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::Failure;

/// How much of each component to stock, whether products should share it, and who gets it.
#[derive(Parser)]
#[command(name = "ato", version)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print one JSON document instead of tables
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Treat every warning about the input as an error, for runs that nobody watches
    #[arg(long, global = true, help_heading = "Reading files")]
    pub(crate) strict: bool,
    /// How to read a number such as 1,234: point or comma
    #[arg(long, global = true, value_name = "MARK", help_heading = "Reading files")]
    decimal_mark: Option<DecimalMark>,
    /// How to read a date such as 03/04/2025: day-first or month-first
    #[arg(long, global = true, value_name = "ORDER", help_heading = "Reading files")]
    date_order: Option<DateOrder>,
    /// The code page of tables that are not Unicode, such as windows-1252
    #[arg(long, global = true, value_name = "NAME", help_heading = "Reading files")]
    encoding: Option<String>,
    /// When the time limit was first asked for. A forecast and the work on it share one limit.
    #[arg(skip)]
    started: OnceLock<Instant>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Find the best stock for a budget
    Solve(Solve),
    /// Forecast each product's demand from its history
    Forecast(Forecast),
    /// Replay the last periods, planning each from its past alone
    Backtest(Backtest),
    /// Measure a plan on fresh demand
    Evaluate(Evaluate),
    /// Show why a plan performs as it does
    Explain(Explain),
    /// Trace the service level against the budget
    Frontier(Frontier),
    /// Run a plan period by period, with real books
    Simulate(Simulate),
    /// Say what to buy, build and promise today
    Order(Order),
    /// Write a plan's levels as an ERP's reordering rules
    Levels(Levels),
    /// Read a model and show what was understood
    Check(Check),
    /// Write a small working model to start from
    Init(Init),
}

#[derive(Args, Clone)]
pub(crate) struct Model {
    /// A TOML file, a folder of tables, or a workbook
    #[arg(value_name = "MODEL")]
    pub(crate) path: PathBuf,
    /// The model's period: day, week or month [default: the spacing of the dates]
    #[arg(long, value_name = "PERIOD", help_heading = "Reading files")]
    pub(crate) period: Option<Period>,
    /// The unit of lead times and windows whose header gives none: day, week or month
    #[arg(long, value_name = "UNIT", help_heading = "Reading files")]
    pub(crate) lead_time_unit: Option<Period>,
    /// The first date of past demand to use
    #[arg(long, value_name = "DATE", help_heading = "Reading files")]
    pub(crate) from: Option<String>,
    /// The last date of past demand to use
    #[arg(long, value_name = "DATE", help_heading = "Reading files")]
    pub(crate) to: Option<String>,
    /// How past demand becomes a law: resampled, fitted or forecast [default: resampled]
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    pub(crate) demand_model: Option<DemandModel>,
    /// Plan on this forecast of your own, in any layout of a table of demand
    #[arg(long, value_name = "FILE", help_heading = "Reading files")]
    pub(crate) forecast: Option<PathBuf>,
    /// On a forecast: the last date on which a product is sold
    #[arg(long, value_name = "PRODUCT=DATE", help_heading = "Reading files")]
    pub(crate) end: Vec<String>,
    /// On a forecast: a past period whose demand will not come again
    #[arg(long, value_name = "PRODUCT=DATE", help_heading = "Reading files")]
    pub(crate) one_off: Vec<String>,
    /// Count a negative quantity of demand as 0
    #[arg(long, help_heading = "Reading files")]
    pub(crate) ignore_returns: bool,
    /// Give every sub-assembly and product a lead time of 0
    #[arg(long, help_heading = "Reading files")]
    pub(crate) instant_assembly: bool,
    /// The header of a field's column, such as cost=StandardPrice
    #[arg(long, value_name = "FIELD=HEADER", help_heading = "Reading files")]
    pub(crate) column: Vec<String>,
    /// The value where the tables give none, such as lead_time=14
    #[arg(long, value_name = "FIELD=VALUE", help_heading = "Reading files")]
    pub(crate) default: Vec<String>,
    /// Keep only the rows with this value; repeat it for more
    #[arg(long, value_name = "COLUMN=VALUE", help_heading = "Reading files")]
    pub(crate) keep: Vec<String>,
    /// Leave out the rows with this value
    #[arg(long, value_name = "COLUMN=VALUE", help_heading = "Reading files")]
    pub(crate) drop: Vec<String>,
    /// A column, sheet or file that is harmless, and is not to be read or warned of
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    pub(crate) ignore: Vec<String>,
    /// Count periods in which nothing at all was sold as missing, where that is too unlikely to be true
    #[arg(long, help_heading = "Reading files")]
    pub(crate) skip_gaps: bool,
    /// A kind of warning that has been looked into, such as zero_cost; each warning names its own
    #[arg(long, value_name = "KIND", help_heading = "Reading files")]
    pub(crate) accept: Vec<WarningKind>,
    /// What if: change one value of the model, such as Motor.lead_time=8
    #[arg(long, value_name = "ITEM.FIELD=VALUE")]
    pub(crate) set: Vec<String>,
    /// A least fill rate for one product, or without a name for all
    #[arg(long, value_name = "[PRODUCT=]RATE", help_heading = "Contracts")]
    pub(crate) min_fill_rate: Vec<String>,
    /// The least stock of a component, a sub-assembly or a product
    #[arg(long, value_name = "ITEM=UNITS", help_heading = "Contracts")]
    pub(crate) min_stock: Vec<String>,
    /// The most stock of a component, a sub-assembly or a product
    #[arg(long, value_name = "ITEM=UNITS", help_heading = "Contracts")]
    pub(crate) max_stock: Vec<String>,
    /// The exact stock of a component, a sub-assembly or a product
    #[arg(long, value_name = "ITEM=UNITS", help_heading = "Contracts")]
    pub(crate) fixed_stock: Vec<String>,
}

/// A model, and a plan for it.
#[derive(Args)]
pub(crate) struct Planned {
    #[command(flatten)]
    pub(crate) model: Model,
    /// What `ato solve --json` printed, or a table of components and levels
    #[arg(long, value_name = "FILE")]
    pub(crate) plan: PathBuf,
}

/// Numbers are kept as text until the decimal mark is known.
#[derive(Args)]
pub(crate) struct Run {
    /// Chooses the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Args)]
pub(crate) struct Limits {
    /// Threads to use; the result is the same [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Stop after about this long, with the best so far
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    time_limit: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Minimise {
    /// The money on hand and on order
    #[default]
    Budget,
    /// The money on the shelf, waiting parts included
    OnHand,
    /// The holding and backlog cost; it takes --holding-rate, and no budget or target
    Cost,
}

/// What `solve` and `frontier` have in common.
#[derive(Args)]
pub(crate) struct Search {
    /// shared, dedicated, combined or partial [default: combined]
    #[arg(long, value_name = "NAME")]
    pub(crate) formulation: Option<Formulation>,
    /// Products that share their stock; repeat it for each group
    #[arg(long, value_name = "PRODUCT,...")]
    pub(crate) group: Vec<String>,
    /// Products that share one pool of a component; repeat it for each pool
    #[arg(long, value_name = "COMPONENT=PRODUCT,...")]
    pub(crate) pool: Vec<String>,
    /// What to make least
    #[arg(long, value_name = "WHAT", value_enum, default_value_t)]
    pub(crate) minimise: Minimise,
    /// Multiplies the work of the search [default: 1]
    #[arg(long, value_name = "FACTOR", allow_hyphen_values = true)]
    pub(crate) effort: Option<String>,
    /// Also write a page that recommends a plan and explains it
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    /// Also write the result to a .json, .csv or .xlsx file, a frontier's chart to .svg, or the MILP of --scenarios to .mps
    #[arg(long, value_name = "FILE")]
    pub(crate) export: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) run: Run,
    /// The size of the sample that plans are measured on
    #[arg(long, value_name = "N", help_heading = "Samples")]
    pub(crate) evaluation_realizations: Option<String>,
}

#[derive(Args)]
pub(crate) struct Frontier {
    #[command(flatten)]
    pub(crate) model: Model,
    /// The budgets [default: from nothing to saturation]
    #[arg(long, value_name = "FROM:TO:STEP", allow_hyphen_values = true)]
    pub(crate) budgets: Option<String>,
    #[command(flatten)]
    pub(crate) search: Search,
}

#[derive(Args)]
pub(crate) struct Explain {
    #[command(flatten)]
    pub(crate) evaluate: Evaluate,
    /// Another plan, to measure the difference from on the same demand
    #[arg(long, value_name = "FILE")]
    pub(crate) against: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Solve {
    #[command(flatten)]
    pub(crate) model: Model,
    /// The most money that the stock may tie up
    #[arg(long, value_name = "B", allow_hyphen_values = true, required_unless_present_any = ["target_service", "holding_rate", "minimise"])]
    pub(crate) budget: Option<String>,
    /// Find the least budget that reaches this service level, such as 0.95
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, conflicts_with_all = ["budget", "scenarios"])]
    pub(crate) target_service: Option<String>,
    /// With --minimise cost: what money on hand costs in one period, as a share, such as 0.005
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, conflicts_with_all = ["budget", "target_service", "scenarios"])]
    pub(crate) holding_rate: Option<String>,
    /// Start from this plan, and change a level only where that pays measurably
    #[arg(long, value_name = "PLAN", conflicts_with = "scenarios")]
    pub(crate) previous: Option<PathBuf>,
    /// Solve this one sample, with no statistics
    #[arg(long, value_name = "FILE", conflicts_with_all = ["service_gap", "replications", "realizations", "evaluation_realizations", "effort", "report"])]
    pub(crate) scenarios: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) search: Search,
    /// auto, cbc or cbc-big-m
    #[arg(long, value_name = "NAME", default_value_t, help_heading = "Solver")]
    pub(crate) solver: Solver,
    /// exact or large-sample [default: by the size of the model]
    #[arg(long, value_name = "NAME", help_heading = "Solver")]
    pub(crate) method: Option<Method>,
    /// The relative gap at which one sample's solve stops [default with --scenarios: 0.001]
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, help_heading = "Solver")]
    pub(crate) gap: Option<String>,
    /// The most nodes for one sample's solve
    #[arg(long, value_name = "N", help_heading = "Solver")]
    pub(crate) node_limit: Option<String>,
    /// Grow the samples until the upper bound is this close to the service level [default: 0.0025]
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, help_heading = "Samples")]
    pub(crate) service_gap: Option<String>,
    /// Find and measure the plan, but prove no upper bound; it often takes half as long or less
    #[arg(long, conflicts_with_all = ["scenarios", "replications", "realizations"], help_heading = "Samples")]
    pub(crate) no_bound: bool,
    /// The number of samples behind the upper bound [default: 10]
    #[arg(long, value_name = "M", help_heading = "Samples")]
    pub(crate) replications: Option<String>,
    /// The size of each of those samples
    #[arg(long, value_name = "N", help_heading = "Samples")]
    pub(crate) realizations: Option<String>,
}

#[derive(Args)]
#[command(mut_arg("time_limit", |arg| arg.help("Give up after about this long")))]
pub(crate) struct Forecast {
    #[command(flatten)]
    pub(crate) model: Model,
    /// How many periods to forecast [default: as many as a plan needs; for sales alone, 28 days, 13 weeks or 12 months]
    #[arg(long, value_name = "H")]
    pub(crate) horizon: Option<String>,
    /// Save the result as .json, .csv or .xlsx; repeat it for several
    #[arg(long, value_name = "FILE")]
    pub(crate) export: Vec<PathBuf>,
    /// Save the result as a page, with charts
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Args)]
#[command(mut_arg("scenarios", |arg| arg.hide(true)), mut_arg("report", |arg| arg.help("Also write a page with charts")))]
pub(crate) struct Backtest {
    /// How many periods to replay, up to the end of the history
    #[arg(long, value_name = "T")]
    pub(crate) periods: String,
    #[command(flatten)]
    pub(crate) solve: Solve,
}

#[derive(Args)]
pub(crate) struct Evaluate {
    #[command(flatten)]
    pub(crate) planned: Planned,
    /// How many realizations to draw [default: enough for 0.1 points]
    #[arg(long, value_name = "N")]
    pub(crate) realizations: Option<String>,
    /// Use this sample, and draw nothing
    #[arg(long, value_name = "FILE", conflicts_with = "realizations")]
    pub(crate) scenarios: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) run: Run,
}

#[derive(Args)]
pub(crate) struct Simulate {
    #[command(flatten)]
    pub(crate) planned: Planned,
    /// How many periods to run
    #[arg(long, value_name = "T", required_unless_present = "demand")]
    pub(crate) periods: Option<String>,
    /// Replay this table of recorded demand, and draw nothing
    #[arg(long, value_name = "FILE")]
    pub(crate) demand: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) run: Run,
}

/// Here `--column`, `--keep`, `--drop` and `--ignore` are for the model's tables only if none of the day's has that header.
#[derive(Args)]
pub(crate) struct Order {
    #[command(flatten)]
    pub(crate) planned: Planned,
    /// A table of component and quantity; it may have sub-assemblies and finished goods too
    #[arg(long, value_name = "FILE")]
    pub(crate) on_hand: PathBuf,
    /// A table of open purchases: component, quantity and due
    #[arg(long, value_name = "FILE")]
    pub(crate) purchases: Option<PathBuf>,
    /// A table of open work orders, whose parts have left the stock: item, quantity and due
    #[arg(long, value_name = "FILE")]
    pub(crate) work_orders: Option<PathBuf>,
    /// A table of open orders: order, product, quantity, date, and optionally due and priority
    #[arg(long, value_name = "FILE")]
    pub(crate) orders: Option<PathBuf>,
    /// The date to plan for [default: the clock's, in UTC]
    #[arg(long, value_name = "DATE")]
    pub(crate) today: Option<String>,
    /// The days on which parts are ordered, received and assembled, such as mon-fri [default: all]
    #[arg(long, value_name = "DAYS")]
    pub(crate) working_days: Option<String>,
    /// A closed day; repeat it, or list several with commas
    #[arg(long, value_name = "DATE", value_delimiter = ',')]
    pub(crate) holiday: Vec<String>,
    /// The day of the week for weekly reviews, under a daily period [default: the first working day]
    #[arg(long, value_name = "DAY")]
    pub(crate) review_day: Option<String>,
    /// The model's lead times count only working days
    #[arg(long)]
    pub(crate) working_lead_times: bool,
    /// Save the result as .json, .csv or .xlsx; repeat it for several
    #[arg(long, value_name = "FILE")]
    pub(crate) export: Vec<PathBuf>,
    /// Save the result as a page
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Erp {
    Plain,
    Odoo,
    Erpnext,
}

#[derive(Args)]
pub(crate) struct Levels {
    #[command(flatten)]
    pub(crate) planned: Planned,
    /// Whose columns and rule of ordering to write for
    #[arg(long = "for", value_name = "SYSTEM", value_enum, default_value = "plain")]
    pub(crate) erp: Erp,
    /// An export of Odoo's present rules with their external ids, which the file then updates
    #[arg(long, value_name = "FILE")]
    pub(crate) rules: Option<PathBuf>,
    /// Odoo's version: 16, 17, 18 or 19 [default: 19]
    #[arg(long, value_name = "N")]
    pub(crate) erp_version: Option<u32>,
    /// Odoo's stock location, or ERPNext's warehouse
    #[arg(long, value_name = "NAME", required_if_eq("erp", "erpnext"))]
    pub(crate) location: Option<String>,
    /// The date to give a forecast plan's levels for, such as 2026-03-02 [default: the clock's, in UTC]
    #[arg(long, value_name = "DATE")]
    pub(crate) today: Option<String>,
    /// The .csv or .xlsx file to write
    #[arg(long, value_name = "FILE")]
    pub(crate) export: PathBuf,
}

#[derive(Args)]
pub(crate) struct Check {
    #[command(flatten)]
    pub(crate) model: Model,
    /// Save the model as TOML
    #[arg(long, value_name = "FILE.toml")]
    pub(crate) save: Option<PathBuf>,
    /// Save these flags as a model that points to the tables, so that the next export needs none
    #[arg(long, value_name = "FILE.toml")]
    pub(crate) save_settings: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Init {
    /// A new .toml file, a new .xlsx workbook, or a new folder for CSV tables
    #[arg(default_value = "model.toml", default_value_if("seasonal", "true", "model"))]
    pub(crate) path: PathBuf,
    /// Write tables with three years of seasonal sales, to forecast from
    #[arg(long)]
    pub(crate) seasonal: bool,
}

impl Arguments {
    pub(crate) fn dialect(&self) -> Dialect {
        Dialect::new()
            .maybe(self.decimal_mark, Dialect::decimal_mark)
            .maybe(self.date_order, Dialect::date_order)
            .maybe(self.encoding.clone(), Dialect::encoding)
    }

    pub(crate) fn parse_number(&self, flag: &str, text: &str) -> Result<f64, Failure> {
        self.dialect().number(text).map_err(|error| match error {
            ato::Error::Ambiguous { .. } => Failure::Input(format!("{flag}: {error}")),
            _ => Failure::Input(format!("{flag} is {text:?}; it must be a finite number")),
        })
    }

    pub(crate) fn number(&self, flag: &str, text: Option<&String>) -> Result<Option<f64>, Failure> {
        text.map(|text| self.parse_number(flag, text)).transpose()
    }

    pub(crate) fn parse_count(&self, flag: &str, text: &str) -> Result<u64, Failure> {
        match self.parse_number(flag, text)? {
            count if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
            _ => Err(Failure::Input(format!("{flag} is {text:?}; it must be a whole number, 0 or more"))),
        }
    }

    pub(crate) fn count(&self, flag: &str, text: Option<&String>) -> Result<Option<usize>, Failure> {
        text.map(|text| self.parse_count(flag, text).map(|count| count as usize)).transpose()
    }

    /// The limits of the command's work, if it takes any.
    fn limits(&self) -> Option<&Limits> {
        match &self.command {
            Command::Solve(solve) | Command::Backtest(Backtest { solve, .. }) => {
                Some(&solve.search.run.limits)
            }
            Command::Frontier(command) => Some(&command.search.run.limits),
            Command::Evaluate(evaluate) | Command::Explain(Explain { evaluate, .. }) => {
                Some(&evaluate.run.limits)
            }
            Command::Simulate(command) => Some(&command.run.limits),
            Command::Forecast(command) => Some(&command.limits),
            Command::Order(_) | Command::Levels(_) | Command::Init(_) | Command::Check(_) => None,
        }
    }

    pub(crate) fn threads(&self) -> Option<usize> {
        self.limits()?.threads
    }

    /// What is left of the time limit.
    pub(crate) fn time_limit(&self) -> Result<Option<Duration>, Failure> {
        let (limit, spent) = (
            self.limits().and_then(|limits| limits.time_limit.as_ref()),
            self.started.get_or_init(Instant::now).elapsed(),
        );
        let duration = |seconds: f64| {
            Duration::try_from_secs_f64(seconds.min(1e9)).map_err(|_| {
                Failure::Input(format!("--time-limit is {seconds}; it must be 0 or more seconds"))
            })
        };
        self.number("--time-limit", limit)?
            .map(|seconds| Ok(duration(seconds)?.saturating_sub(spent)))
            .transpose()
    }
}

/// Chains the settings that may not have been given.
pub(crate) trait Maybe: Sized {
    /// Calls a builder's method if there is a value for it.
    fn maybe<T>(self, value: Option<T>, method: impl Fn(Self, T) -> Self) -> Self {
        value.into_iter().fold(self, method)
    }
}

impl<B> Maybe for B {}
