//! Loads the model, with the contracts and groups that the command line adds.

use std::collections::BTreeMap;
use std::path::Path;

use ato::io::{DemandModel, Import, Importer};
use ato::planning::{Overview, WarningKind};
use ato::{AtoSystem, ComponentId, Plan, ProductId, Sharing};

use crate::Failure;
use crate::arguments::{Arguments, Maybe, Model, Planned, Search};
use crate::changes::{apply, limit_stock};
use crate::choices::{has_header, only, pair, selecting};
use crate::terminal::{doubt, warn};

/// Reads the model and prints its warnings.
pub(crate) fn import(arguments: &Arguments, model: &Model) -> Result<Import, Failure> {
    if model.forecast.is_some() && model.demand_model.is_some_and(|model| model != DemandModel::Forecast) {
        return Err(Failure::Input("--forecast needs --demand-model forecast; leave one of them out".into()));
    }
    let mut importer = Importer::new(&model.path)
        .dialect(arguments.dialect())
        .maybe(model.period, Importer::period)
        .maybe(model.from.as_ref(), Importer::first_date)
        .maybe(model.to.as_ref(), Importer::last_date)
        .maybe(model.lead_time_unit, Importer::lead_time_unit)
        .maybe(
            model.demand_model.or(model.forecast.as_ref().map(|_| DemandModel::Forecast)),
            Importer::demand_model,
        )
        .maybe(model.ignore_returns.then_some(true), Importer::ignore_returns)
        .maybe(model.instant_assembly.then_some(true), Importer::instant_assembly)
        .maybe(model.skip_gaps.then_some(true), Importer::skip_gaps);
    importer = model.accept.iter().copied().fold(importer, Importer::accept);
    for text in &model.default {
        let (field, value) = pair("--default", text, "FIELD=VALUE")?;
        importer = importer.default_value(field.parse()?, arguments.parse_number("--default", value)?);
    }
    let (is_own, is_forecasts) = (
        has_header(arguments, vec![&model.path]),
        has_header(arguments, Vec::from_iter(model.forecast.as_deref())),
    );
    let import = selecting(importer, &only(model, |header| !is_forecasts(header) || is_own(header)))?.read();
    // An error says more than that there are doubts.
    let doubts = doubt(arguments, &[], import.warnings());
    if import.steady_system().is_ok() || import.history().is_ok() {
        doubts?;
    }
    if import.demand_model() != DemandModel::Forecast && model.end.len() + model.one_off.len() > 0 {
        return Err(Failure::Input(
            "--end and --one-off change a forecast; add --demand-model forecast".into(),
        ));
    }
    Ok(import)
}

/// An importer of another table, in the model's dialect and periods, and with what that accepts.
pub(crate) fn beside(arguments: &Arguments, import: &Import, path: &Path) -> Importer {
    let importer = Importer::new(path).dialect(arguments.dialect()).maybe(import.period(), Importer::period);
    import.accepted().iter().copied().fold(importer, Importer::accept)
}

/// Reads a plan, for the model with its changes and contracts.
pub(crate) fn plan(arguments: &Arguments, planned: &Planned, import: &Import) -> Result<Plan, Failure> {
    let system = crate::forecast::system(arguments, &planned.model, import)?;
    let plan = arguments.dialect().read_plan(&system, &planned.plan)?;
    doubt(arguments, import.accepted(), &plan.broken_limits())?;
    Ok(plan)
}

/// The system with the changes and contracts that the flags add.
pub(crate) fn with_contracts(
    arguments: &Arguments,
    model: &Model,
    mut system: AtoSystem,
) -> Result<AtoSystem, Failure> {
    let before = system.clone();
    for text in &model.set {
        system = apply(arguments, &system, text)?;
    }
    for text in &model.min_fill_rate {
        let (products, rate) = match text.rsplit_once('=') {
            Some((name, rate)) => (vec![system.product_id(name)?], rate),
            None => (system.products().map(|product| product.id()).collect(), &text[..]),
        };
        let rate = arguments.parse_number("--min-fill-rate", rate)?;
        system = products
            .into_iter()
            .try_fold(system, |system, product| system.with_min_fill_rate(product, rate))?;
    }
    let flags = [
        ("--min-stock", &model.min_stock, true, false),
        ("--max-stock", &model.max_stock, false, true),
        ("--fixed-stock", &model.fixed_stock, true, true),
    ];
    for (flag, texts, sets_min, sets_max) in flags {
        for text in texts {
            let (name, units) = text
                .rsplit_once('=')
                .ok_or_else(|| Failure::Input(format!("{flag} is {text:?}; write it as ITEM=UNITS")))?;
            let units = arguments.parse_count(flag, units)?;
            system = limit_stock(system, name, sets_min.then_some(units), sets_max.then_some(units))?;
        }
    }
    if !model.set.is_empty() || flags.iter().any(|flag| !flag.1.is_empty()) {
        warn_of_changes(&before, &system);
    }
    Ok(system)
}

/// The model's own warnings have been given, but a flag can close a window or undercut a cost.
fn warn_of_changes(before: &AtoSystem, after: &AtoSystem) {
    let (known, kinds) =
        (Overview::of(before).warnings(), [WarningKind::CostBelowParts, WarningKind::UnreachableWindow]);
    let warnings = Overview::of(after).warnings();
    warnings
        .iter()
        .filter(|warning| kinds.contains(&warning.kind()) && !known.contains(warning))
        .for_each(warn);
}

/// Components that `--pool` does not name follow the groups, or without any are shared by all.
pub(crate) fn sharing(system: &AtoSystem, search: &Search) -> Result<Option<Sharing>, Failure> {
    let groups = search.group.iter().map(|list| system.product_ids(list)).collect::<Result<Vec<_>, _>>()?;
    let mut sharing = match (groups.is_empty(), search.pool.is_empty()) {
        (true, true) => return Ok(None),
        (true, false) => Sharing::shared(system),
        (false, _) => Sharing::grouped(system, groups)?,
    };
    let mut pools: BTreeMap<ComponentId, Vec<Vec<ProductId>>> = BTreeMap::new();
    for text in &search.pool {
        let known = text
            .match_indices('=')
            .map(|(at, _)| (&text[..at], &text[at + 1..]))
            .find(|(name, _)| system.component_id(name).is_ok());
        let parts = known.or_else(|| text.split_once('='));
        let (name, list) = parts.ok_or_else(|| {
            Failure::Input(format!("--pool is {text:?}; write it as COMPONENT=PRODUCT,PRODUCT"))
        })?;
        pools.entry(system.component_id(name)?).or_default().push(system.product_ids(list)?);
    }
    for (component, groups) in pools {
        sharing = sharing.with_pools(component, groups)?;
    }
    Ok(Some(sharing))
}
