//! A day's worklist as a page, a workbook or a CSV file.

use std::collections::HashMap;
use std::path::Path;

use super::Report;
use super::export::save_all;
use super::html::{Html, section};
use crate::operation::worklist::lists::{List, RELEASES, SupplierOrder, TERMS, by_supplier, units};
use crate::operation::worklist::{Buy, Projection, Worklist};
use crate::support::error::Result;
use crate::support::files;
use crate::support::spreadsheet::OutputSheet;
use crate::support::text::{self, Table, Value};

/// The rows of a list that are not folded away.
const SHOWN: usize = 40;
const NO_SUPPLIER: &str = "No supplier";

impl Report {
    /// A page with what to buy and why, and what to build, promise and chase.
    pub fn of_worklist(worklist: &Worklist) -> Self {
        let title = format!("Worklist for {}", worklist.today);
        let mut body = vec![Html::of("h1", &title), Html::of("p class=\"lead\"", &worklist.headline())];
        let alerts: Vec<Html> = worklist
            .warnings
            .iter()
            .map(|warning| Html::of("p class=\"alert\"", &warning.to_string()))
            .collect();
        body.extend(alerts);
        let mut projections: HashMap<&str, &Projection> =
            worklist.projections.iter().map(|own| (own.component.as_str(), own)).collect();
        let lists = worklist.lists_to_read();
        let (bought, others) = lists.split_at(2);
        for (list, purchases) in bought.iter().zip([&worklist.purchases, &worklist.later_purchases]) {
            body.extend(
                (!purchases.is_empty()).then(|| purchase_section(list.title, purchases, &mut projections)),
            );
        }
        for list in others.iter().filter(|list| !list.rows.is_empty()) {
            body.push(Html::tag(
                "section",
                [Html::of("h2", list.title), Html::table(&list.table(), &[], SHOWN)],
            ));
        }
        let rest: Vec<&Projection> =
            worklist.projections.iter().filter(|own| projections.contains_key(&*own.component)).collect();
        body.extend((!rest.is_empty()).then(|| stock_section(&rest)));
        Self { html: Html::document(&title, body) }
    }
}

/// Takes the projections of the parts that it shows.
fn purchase_section(title: &str, purchases: &[Buy], projections: &mut HashMap<&str, &Projection>) -> Html {
    let is_shown: Vec<bool> = (0..TERMS.len())
        .map(|term| TERMS[term].2 || purchases.iter().any(|buy| buy.terms()[term] != 0.0))
        .collect();
    let labels = TERMS.iter().zip(&is_shown).filter(|(_, is_shown)| **is_shown).map(|(term, _)| term.1);
    let numbers = labels.chain(["= Buy", "Cost"]).map(|label| Html::of("th class=\"n\"", label));
    let header = [Html::of("th", "Part")]
        .into_iter()
        .chain(numbers)
        .chain([Html::of("th", "Delivery"), Html::of("th", "Stock ahead")]);
    let mut rows = vec![Html::tag("thead", [Html::tag("tr", header)])];
    for SupplierOrder { supplier, cost, lines } in by_supplier(purchases) {
        let columns = is_shown.iter().filter(|is_shown| **is_shown).count();
        let name =
            format!("{}, {}", supplier.unwrap_or(NO_SUPPLIER), text::counted(lines.len() as f64, "part"));
        let subtotal = [
            Html::spanning("th", columns + 2, [Html::text(&name)]),
            Html::of("th class=\"n\"", &text::grouped(cost, 2)),
            Html::spanning("th", 2, []),
        ];
        rows.push(Html::tag("tbody class=\"supplier\"", [Html::tag("tr", subtotal)]));
        rows.extend(lines.into_iter().map(|buy| line(buy, &is_shown, projections.remove(&*buy.component))));
    }
    let explanations = [
        (
            0,
            "A part is bought up to its level, plus what open orders require, less what is on hand and on order.",
        ),
        (1, "In made stock is the part of the level that sub-assemblies and products in excess cover."),
        (3, "Needed later is for orders that a later purchase will serve."),
        (4, "In the level is for orders that the forecast expected."),
        (7, "Too late is on order, but does not come in time."),
        (
            0,
            "The chart shows the stock in each period ahead with this purchase and no later one, and a shortage in orange.",
        ),
    ];
    let note: Vec<&str> =
        explanations.into_iter().filter(|(term, _)| is_shown[*term]).map(|(_, sentence)| sentence).collect();
    section(
        title,
        &note.join(" "),
        [Html::tag("div class=\"table\"", [Html::tag("table class=\"buy\"", rows)])],
    )
}

/// A purchase's sum, and below it the reason for its level and who waits for it.
fn line(buy: &Buy, is_shown: &[bool], projection: Option<&Projection>) -> Html {
    let terms = buy.terms().into_iter().zip(is_shown).filter(|(_, is_shown)| **is_shown);
    let mut cells = vec![Html::of("td", &buy.component)];
    cells.extend(terms.map(|(number, _)| Html::of("td class=\"n\"", &units(number))));
    cells.push(Html::of("td class=\"n total\"", &units(buy.quantity)));
    cells.push(Html::of("td class=\"n\"", &text::grouped(buy.cost, 2)));
    cells.push(Html::of("td class=\"date\"", &buy.delivery));
    let columns = cells.len();
    cells.push(Html::tag("td rowspan=\"2\"", projection.map(chart)));
    let reason = [Html::text(&reason(buy))].into_iter().chain(projection.map(periods));
    Html::tag(
        "tbody",
        [Html::tag("tr", cells), Html::tag("tr class=\"why\"", [Html::spanning("td", columns, reason)])],
    )
}

fn reason(buy: &Buy) -> String {
    let (expected, names) =
        (buy.pipeline_stock.round(), |names: &[String]| text::names(names.iter().map(String::as_str)));
    let level = match buy.level - expected {
        safety if safety >= 0.0 => format!(
            "The level is {} of expected demand and {} of safety stock",
            units(expected),
            units(safety)
        ),
        _ => format!("The level is below the expected demand of {}", units(expected)),
    };
    let users =
        if buy.products.is_empty() { String::new() } else { format!(", for {}", names(&buy.products)) };
    let waiting = if buy.orders.is_empty() {
        "No order waits for it".into()
    } else {
        format!("Waiting for it: {}", names(&buy.orders))
    };
    format!(
        "{} each, ordered on {}. {level}{users}. {waiting}.",
        text::price(buy.cost / buy.quantity),
        buy.order_on
    )
}

fn chart(projection: &Projection) -> Html {
    Html::columns(&projection.periods.iter().map(|period| period.stock).collect::<Vec<_>>())
}

fn periods(projection: &Projection) -> Html {
    let mut table = Table::new(["Period from"], ["Arriving", "Demand", "Stock"]);
    for period in &projection.periods {
        let numbers = [period.arriving, period.demand, period.stock]
            .map(|number| units((10.0 * number).round() / 10.0));
        table.row([period.date.clone()].into_iter().chain(numbers));
    }
    Html::tag("details", [Html::of("summary", "Period by period"), Html::table(&table, &[], usize::MAX)])
}

/// The parts that are not bought, those that run shortest first.
fn stock_section(projections: &[&Projection]) -> Html {
    let least =
        |own: &Projection| own.periods.iter().map(|period| period.stock).fold(f64::INFINITY, f64::min);
    let mut projections = projections.to_vec();
    projections.sort_by(|a, b| least(a).total_cmp(&least(b)));
    let rows = projections.iter().map(|own| {
        Html::tag(
            "tr",
            [Html::of("td", &own.component), Html::tag("td", [periods(own)]), Html::tag("td", [chart(own)])],
        )
    });
    let all = [
        Html::of("summary", &text::counted(projections.len() as f64, "part")),
        Html::tag("table class=\"buy\"", rows),
    ];
    section(
        "Stock ahead of the other parts",
        "Nothing is bought of these today. The lowest stock comes first.",
        [Html::tag("details", all)],
    )
}

/// Saves a worklist by the path's extension: as `.xlsx`, with a sheet for each list, or as `.csv`, whose
/// first column says which list a row is in. A workbook also has today's purchases with a subtotal for each supplier,
/// and each part's projected stock.
pub fn export_worklist(worklist: &Worklist, path: impl AsRef<Path>) -> Result<()> {
    let sheet = |List { name, keys, rows, .. }| OutputSheet {
        name,
        header: keys.into_iter().map(Into::into).collect(),
        rows,
    };
    let mut sheets: Vec<OutputSheet> = worklist.lists().into_iter().map(sheet).collect();
    if files::extension(path.as_ref()) == "csv" {
        sheets = vec![joined(&sheets)];
    } else {
        sheets.extend([with_subtotals(&sheets[0], &worklist.purchases), projections(worklist)]);
        // The sheets that earlier releases wrote keep their places.
        sheets.sort_by_key(|sheet| sheet.name == RELEASES);
    }
    save_all(path.as_ref(), &sheets, ".csv or .xlsx")
}

/// The sheet of `purchases`, with a row after each supplier's and one for all.
fn with_subtotals(sheet: &OutputSheet, purchases: &[Buy]) -> OutputSheet {
    let total = |label: String, cost: f64| {
        let mut row: Vec<Value> =
            sheet.header.iter().map(|key| if key == "cost" { cost.into() } else { "".into() }).collect();
        row[0] = label.into();
        row
    };
    let (orders, mut lines, mut rows) = (by_supplier(purchases), sheet.rows.iter().cloned(), Vec::new());
    for order in &orders {
        rows.extend(lines.by_ref().take(order.lines.len()));
        rows.push(total(format!("Subtotal: {}", order.supplier.unwrap_or(NO_SUPPLIER)), order.cost));
    }
    rows.push(total("Total".into(), crate::support::numbers::money(orders.iter().map(|order| order.cost))));
    OutputSheet { name: "by_supplier", header: sheet.header.clone(), rows }
}

fn projections(worklist: &Worklist) -> OutputSheet {
    let rows = worklist.projections.iter().flat_map(|own| {
        own.periods.iter().map(|period| {
            vec![
                (&own.component).into(),
                (&period.date).into(),
                period.arriving.into(),
                period.demand.into(),
                period.stock.into(),
            ]
        })
    });
    OutputSheet {
        name: "projections",
        header: ["component", "date", "arriving", "demand", "stock"].map(Into::into).into(),
        rows: rows.collect(),
    }
}

/// All sheets as one. The columns that the first releases wrote keep their places.
fn joined(sheets: &[OutputSheet]) -> OutputSheet {
    let first = "list supplier component due quantity cost order_on order product units date safe_date waits_for purchases \
                 units_held_up reward_held_up item action to";
    let mut header: Vec<String> = first.split(' ').map(Into::into).collect();
    for key in sheets.iter().flat_map(|sheet| &sheet.header) {
        header.extend((!header.contains(key)).then(|| key.clone()));
    }
    let mut rows = Vec::new();
    for sheet in sheets {
        let columns: Vec<_> =
            header[1..].iter().map(|key| sheet.header.iter().position(|own| own == key)).collect();
        let spread = |row: &Vec<Value>| {
            let cells = columns.iter().map(|column| column.map_or("".into(), |column| row[column].clone()));
            [sheet.name.into()].into_iter().chain(cells).collect()
        };
        rows.extend(sheet.rows.iter().map(spread));
    }
    OutputSheet { name: "worklist", header, rows }
}
