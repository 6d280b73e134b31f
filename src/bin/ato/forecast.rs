//! Demand that changes: `forecast` and `backtest`, and the forecast that other commands plan on.

use ato::forecast::{self, DemandModel, Forecaster, Forecasting, History, Period};
use ato::io::{ForecastTable, Import};
use ato::report::{Report, export_backtest, export_forecast};
use ato::{AtoSystem, ProductInfo};

use crate::Failure;
use crate::arguments::{Arguments, Backtest, Forecast, Maybe, Model};
use crate::choices::{has_header, only, pair, selecting};
use crate::model::{beside, import, with_contracts};
use crate::outputs::{self, TABLES};
use crate::search::{Aim, aim, solver};
use crate::terminal::{Terminal, doubt};

/// The history with all that the planner knows, and the planner's own forecast if there is one.
fn known(
    arguments: &Arguments,
    model: &Model,
    import: &Import,
) -> Result<(History, Option<ForecastTable>), Failure> {
    let (mut history, mut given) = (import.history()?, None);
    if let Some(path) = &model.forecast {
        let system = import.steady_system();
        let new: Vec<&str> = system
            .iter()
            .flat_map(AtoSystem::products)
            .map(ProductInfo::name)
            .filter(|name| history.units(name).is_none())
            .collect();
        let all = new.iter().try_fold(history.clone(), |history, name| history.with_launch(name))?;
        let own = only(model, has_header(arguments, vec![path]));
        let table = selecting(beside(arguments, import, path), &own)?.read_forecast(&all)?;
        doubt(arguments, &[], table.warnings())?;
        let mut launched = new.into_iter().filter(|name| table.forecast(name, &all, 1).is_some());
        history = launched.try_fold(history, History::with_launch)?;
        given = Some(table);
    }
    for text in &model.end {
        let (product, date) = pair("--end", text, "PRODUCT=DATE")?;
        history = history.with_end(product, date)?;
    }
    for text in &model.one_off {
        let (product, date) = pair("--one-off", text, "PRODUCT=DATE")?;
        history = history.with_one_off(product, date)?;
    }
    Ok((history, given))
}

/// The system with its changes, before its history takes the place of its demand.
fn changed(arguments: &Arguments, model: &Model, import: &Import) -> Result<AtoSystem, Failure> {
    let (before, history) = (import.steady_system()?, import.history()?);
    let after = with_contracts(arguments, model, before.clone())?;
    let is_changed = |old: &ProductInfo<'_>| {
        after.products().nth(old.id().index()).is_some_and(|new| new.demand() != old.demand())
    };
    let changed = before
        .products()
        .filter(|_| !model.set.is_empty())
        .filter(is_changed)
        .find(|product| history.units(product.name()).is_some());
    match changed {
        Some(product) => Err(Failure::Input(format!(
            "--set cannot change the demand of {:?}, which comes from its history; give a forecast of your own with --forecast",
            product.name()
        ))),
        None => Ok(after),
    }
}

fn forecast_of(
    arguments: &Arguments,
    model: &Model,
    import: &Import,
    periods: usize,
) -> Result<forecast::Forecast, Failure> {
    let (history, given) = known(arguments, model, import)?;
    let terminal = Terminal::new();
    let forecasting = Forecasting::new(&history, periods)
        .observer(&terminal)
        .maybe(given.as_ref(), |forecasting, table| forecasting.forecaster(table))
        .maybe(arguments.time_limit()?, Forecasting::time_limit)
        .maybe(arguments.threads(), Forecasting::threads);
    Ok(forecasting.run()?)
}

/// The system to plan on: with its changes and contracts, and then with its forecast if it has one.
pub(crate) fn system(arguments: &Arguments, model: &Model, import: &Import) -> Result<AtoSystem, Failure> {
    if import.demand_model() != DemandModel::Forecast {
        return with_contracts(arguments, model, import.system()?);
    }
    let system = changed(arguments, model, import)?;
    let forecast = forecast_of(arguments, model, import, import.history()?.horizon(&system))?;
    doubt(arguments, import.accepted(), &forecast.warnings(Some(&system)))?;
    Ok(forecast.apply(&system)?)
}

/// How far to forecast sales that come without a model, and so without lead times.
fn periods_ahead(period: Period) -> usize {
    match period {
        Period::Day => 28,
        Period::Week => 13,
        _ => 12,
    }
}

pub(crate) fn forecast(arguments: &Arguments, command: &Forecast) -> Result<(), Failure> {
    let model = &Model { demand_model: Some(DemandModel::Forecast), ..command.model.clone() };
    let import = import(arguments, model)?;
    outputs::check(
        &outputs::named(&command.export, command.report.as_deref(), TABLES)?,
        outputs::model_files(model, &import),
    )?;
    let history = import.history()?;
    let usual = match import.steady_system() {
        Err(_) if model.set.is_empty() => periods_ahead(history.period()),
        _ => history.horizon(&changed(arguments, model, &import)?),
    };
    let forecast = forecast_of(
        arguments,
        model,
        &import,
        arguments.count("--horizon", command.horizon.as_ref())?.unwrap_or(usual),
    )?;
    doubt(arguments, import.accepted(), &forecast.warnings(None))?;
    let mut steps = vec![crate::terminal::show(&forecast, arguments.json)];
    steps.extend(outputs::export(&command.export, &forecast, |path| export_forecast(&forecast, path)));
    steps.extend(command.report.iter().map(|path| Ok(Report::of_forecast(&forecast)?.write(path)?)));
    outputs::conclude(steps)
}

pub(crate) fn backtest(arguments: &Arguments, command: &Backtest) -> Result<(), Failure> {
    let (solve, model, search) = (&command.solve, &command.solve.model, &command.solve.search);
    if solve.scenarios.is_some() {
        return Err(Failure::Input(
            "a backtest replays the history, and takes no --scenarios; leave that out".into(),
        ));
    }
    let (aim, import) = (aim(arguments, solve)?, import(arguments, model)?);
    outputs::check(
        &outputs::named(&search.export, search.report.as_deref(), TABLES)?,
        outputs::model_files(model, &import),
    )?;
    let (system, terminal) = (changed(arguments, model, &import)?, Terminal::new());
    let (history, given) = known(arguments, model, &import)?;
    let periods = arguments.parse_count("--periods", &command.periods)? as usize;
    let backtest = forecast::Backtest::new(solver(arguments, solve, &system, &terminal)?, &history, periods)
        .demand_model(import.demand_model())
        .maybe(given.as_ref(), |backtest, table| backtest.forecaster(table));
    let outcome = match aim {
        Aim::Service => backtest.run()?,
        Aim::Budget(target) => backtest.least_budget(target)?,
        Aim::OnHand(target) => backtest.least_on_hand(target)?,
        Aim::Cost(rate) => backtest.least_cost(rate)?,
    };
    outcome.warnings().iter().for_each(|warning| terminal.warn(warning));
    let mut steps = vec![terminal.show(&outcome, arguments.json)];
    steps.extend(outputs::export(&search.export, &outcome, |path| export_backtest(&outcome, path)));
    steps.extend(search.report.iter().map(|path| Ok(Report::of_backtest(&outcome)?.write(path)?)));
    outputs::conclude(steps)
}
