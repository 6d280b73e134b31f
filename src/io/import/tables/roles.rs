//! What each table is for.

use super::{SetAside, Table, receipts};
use crate::io::grid::{Cell, Looks, Row, Sheet};
use crate::io::import::importer::Location;
use crate::io::import::notes::Notes;
use crate::io::import::vocabulary::{Topic, has_word, is_no_demand, is_period};
use crate::io::import::{Field, Importer, Role, TableSummary};

/// Whether most of these cells, and at least one, are dates. Bare numbers do not count.
pub(in crate::io::import) fn are_dates<'a>(cells: impl Iterator<Item = &'a Cell>) -> bool {
    let cells: Vec<&Cell> = cells.filter(|cell| !cell.is_empty()).take(200).collect();
    2 * cells.iter().filter(|cell| cell.is_date() && !cell.is_number()).count() > cells.len()
}

/// The role of a table whose name suggests `hinted`.
pub(super) fn guess(table: &Table, hinted: Option<Role>) -> Option<Role> {
    let seen = of_header(table);
    // A name such as "Plaits parts" does not make a bill of materials a list of components.
    let found = match (hinted, seen) {
        (Some(Role::Components | Role::Products | Role::Items), Some(Role::Bom))
            if !table.header.has(Field::Cost) =>
        {
            seen
        }
        (Some(Role::Components | Role::Products), Some(Role::Items)) => seen,
        (Some(Role::Demand), Some(Role::Products)) => seen,
        _ => hinted.or(seen),
    };
    let is_bought = hinted.is_none()
        && table.header.has(Field::Supplier)
        && !table.header.has(Topic::Customer)
        && table.header.has(Field::Quantity);
    let found = found.filter(|&found| found != Role::Demand || !is_no_demand(&table.name) && !is_bought);
    receipts::role(table, hinted, found)
}

fn of_header(table: &Table) -> Option<Role> {
    let header = &table.header;
    let has = |fields: &[Field]| fields.iter().all(|&field| header.has(field));
    let is_pair = header
        .find(Field::Parent)
        .is_some_and(|parent| header.all(Field::Component).iter().any(|&child| child != parent));
    let is_bought = has(&[Field::Cost]) || has(&[Field::LeadTime]) || has(&[Field::LeadTimeHistory]);
    let is_sold = has(&[Field::Reward])
        || header.find(Field::Mean).is_some_and(|mean| Some(mean) != header.find(Field::Quantity));
    let is_dated =
        table.sheet.header.get(1..).is_some_and(|rest| are_dates(rest.iter())) || are_dates(table.cells(0));
    let has_quantity = table.quantity().is_some();
    let is_board = header.has(Topic::Designator) && header.has(Topic::Value) && header.has(Topic::Footprint);
    if has_quantity
        && (is_pair || has(&[Field::Level, Field::Component]))
        && !(has(&[Field::Date]) && header.has(Topic::EndItem))
    {
        Some(Role::Bom)
    } else if has(&[Field::Date, Field::Product, Field::Quantity]) || is_dated && !is_bought {
        Some(Role::Demand)
    } else if has(&[Field::Name]) && (is_sold || is_bought && (!has_quantity || header.has(Topic::OnHand))) {
        Some(if !is_sold {
            Role::Components
        } else if is_bought {
            Role::Items
        } else {
            Role::Products
        })
    } else if has(&[Field::Name, Field::AssemblyTime]) && !has_quantity {
        Some(Role::Items)
    } else {
        // A board's placement file has the same columns, and a position for each part.
        let is_list = is_board && !has_word(&table.name, "cpl pos top bottom");
        (is_list
            || has_quantity
                && (has(&[Field::Component]) || header.has(Topic::Description) || header.has(Topic::Value)))
        .then_some(Role::Bom)
    }
}

/// Takes the role from tables that are ignored, and from those that only stand in for others.
pub(super) fn set_aside(tables: &mut [Table], importer: &Importer, locations: &[Location]) {
    let mut set = |reason: SetAside, applies: &dyn Fn(&Table) -> bool, is_spare: bool| {
        let kind = |role: Role| {
            if matches!(role, Role::Components | Role::Products) && reason == SetAside::Hidden {
                vec![role, Role::Items]
            } else {
                vec![role]
            }
        };
        let mut others: Vec<Role> =
            tables.iter().filter(|table| !applies(table)).filter_map(|table| table.role).collect();
        others.dedup();
        for table in tables.iter_mut().filter(|table| table.set_aside.is_none() && applies(table)) {
            if !is_spare || table.role.is_none_or(|role| kind(role).iter().any(|role| others.contains(role)))
            {
                (table.role, table.set_aside) = (None, Some(reason));
            }
        }
    };
    let is_ignored = |table: &Table| {
        table.sheet.place.sheet().is_some_and(|sheet| {
            importer.selection.ignores(sheet) || importer.selection.ignores(&table.label())
        })
    };
    set(SetAside::Ignored, &is_ignored, false);
    let is_named = |table: &Table| locations.iter().any(|location| location.path.ends_with(table.label()));
    set(SetAside::Hidden, &|table| table.sheet.looks.is_hidden && !is_named(table), true);
    if locations.iter().all(|location| location.role != Some(Role::Demand)) {
        set(
            SetAside::Forecast,
            &|table| table.role == Some(Role::Demand) && table.name.to_lowercase().contains("forecast"),
            true,
        );
    }
}

/// One table may list items with their costs, and have their sales across. It is then read as two, unless other tables have those roles.
pub(super) fn split_off_demand(tables: &mut Vec<Table>, importer: &Importer, notes: &mut Notes) {
    /// Fewer columns that look like periods may be prices or quantities of a year.
    const LEAST_PERIODS: usize = 3;
    let periods = |table: &Table| {
        Vec::from_iter((0..table.sheet.header.len()).filter(|&column| {
            let cell = &table.sheet.header[column];
            cell.is_date() || is_period(cell) && !cell.is_number()
        }))
    };
    let is_both = |table: &Table| {
        let others =
            || tables.iter().filter(|other| other.index != table.index).filter_map(|other| other.role);
        let is_list = table.role.is_some_and(Role::is_list)
            || table.role == Some(Role::Demand)
                && table.header.has(Field::Cost)
                && !others().any(Role::is_list);
        is_list
            && !table.header.has(Field::Mean)
            && table.header.has(Field::Name)
            && periods(table).len() >= LEAST_PERIODS
            && others().all(|role| role != Role::Demand)
    };
    let Some(index) = tables.iter().position(is_both) else { return };
    let (count, list) = (tables.len(), &mut tables[index]);
    let (periods, names) = (periods(list), list.header.all(Field::Name).to_vec());
    let narrowed = |cells: &[Cell]| {
        names.iter().chain(&periods).map(|&column| cells.get(column).cloned().unwrap_or_default()).collect()
    };
    let sheet = Sheet {
        header: narrowed(&list.sheet.header),
        rows: list.sheet.rows.iter().map(|row| Row { line: row.line, cells: narrowed(&row.cells) }).collect(),
        looks: Looks::default(),
        ..list.sheet.clone()
    };
    let demand = Table { role: Some(Role::Demand), ..Table::new(count, sheet, list.name.clone(), importer) };
    list.role = list.role.filter(|role| role.is_list()).or(Some(Role::Items));
    periods.into_iter().for_each(|column| list.header.set(column, Topic::Label));
    notes.tables.push(TableSummary::new(&demand.sheet));
    tables.push(demand);
}
