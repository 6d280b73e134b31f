//! Bills of materials with products along one side and parts along the other.

use super::bom::{Line, Recipes};
use super::headings::{Header, is_total};
use super::items::fact_columns;
use super::{Field, Reader};
use crate::io::grid::{Numbers, Sheet};
use crate::support::error::{Error, Item};
use crate::support::limits;

impl Reader<'_> {
    /// Products down and parts across, or the reverse.
    pub(super) fn read_matrix(&mut self, table: usize, sheet: &Sheet, header: &Header<'_>) {
        let Some(parents_down) = self.matrix_runs_down(sheet, header) else {
            let problem = "this is no bill of materials that can be read: it needs a column of quantities, or products along one side and parts along the other";
            return self.errors.push(sheet.at_header().locate(Error::format(problem)));
        };
        let label = matrix_label(sheet);
        let facts = fact_columns(
            sheet,
            header,
            if parents_down { &Field::OF_PRODUCTS } else { &Field::OF_COMPONENTS },
        );
        let is_item = |column: &usize| {
            let name = sheet.header[*column].text();
            let is_note = name.is_empty()
                || is_total(&name)
                || facts.iter().any(|used| used.column == *column)
                || !sheet.rows.iter().any(|row| row.cell(*column).is_number());
            self.items.get(&name).is_some() || !is_note
        };
        let columns: Vec<usize> = (label + 1..sheet.header.len()).filter(is_item).collect();
        let numbers = Numbers::new(
            sheet,
            columns.iter().copied().chain(facts.iter().map(|used| used.column)),
            &self.importer.dialect,
        );
        facts.iter().for_each(|used| self.tables[table].column(sheet, used.field, used.column));
        let mut recipes = Recipes::default();
        for row in &sheet.rows {
            let down = row.cell(label).text();
            if self.items.get(&down).is_none() && (is_total(&down) || row.filled() == 1) {
                self.tables[table].skip(row.line, "a total or a note");
                continue;
            }
            self.tables[table].rows += 1;
            self.items.note(&down, sheet, &numbers, row, &facts);
            for &column in &columns {
                let across = sheet.header[column].text();
                let (parent, part) = if parents_down { (&down, &across) } else { (&across, &down) };
                match numbers.up_to(
                    row,
                    column,
                    &Item::Product(parent.to_string()),
                    "a quantity",
                    limits::QUANTITY,
                ) {
                    Ok(Some(quantity)) if quantity > 0.0 => recipes
                        .add(parent, Line { part: part.to_string(), quantity, place: sheet.at(row, column) }),
                    Ok(None) if row.cell(column).text().starts_with('#') => {
                        let error = Error::invalid(
                            &Item::Product(parent.to_string()),
                            "a quantity",
                            row.cell(column).text(),
                            "a number, or blank",
                        );
                        self.errors.push(sheet.at(row, column).locate(error));
                    }
                    Ok(_) => {}
                    Err(error) => self.errors.push(error),
                }
            }
        }
        self.add_recipes(
            table,
            if parents_down { "a matrix, products down" } else { "a matrix, products across" },
            recipes.list,
        );
    }

    /// Whether the parents are down the side; `None` if the table does not look like a matrix.
    pub(super) fn matrix_runs_down(&self, sheet: &Sheet, header: &Header<'_>) -> Option<bool> {
        let label = matrix_label(sheet);
        let leaning = |name: &str| {
            let is_sold = self.is_sold(name);
            i64::from(is_sold) - i64::from(!is_sold && self.items.has(name, Field::Cost))
        };
        let down: i64 = sheet.rows.iter().map(|row| leaning(&row.cell(label).text())).sum();
        let across: i64 = sheet.header[label + 1..].iter().map(|cell| leaning(&cell.text())).sum();
        let by_corner = || {
            (header.find(Field::Parent) == Some(label))
                .then_some(true)
                .or((header.find(Field::Component) == Some(label)).then_some(false))
        };
        let knows_across = sheet.header[label + 1..]
            .iter()
            .any(|cell| self.items.get(&cell.text()).is_some() || self.history.has(&cell.text()));
        let is_plausible = knows_across
            || down != 0
                && sheet.header.len() > label + 1
                && self.tables.iter().any(|table| table.place() == &sheet.place && table.role.is_some());
        (if down == across { by_corner() } else { Some(down > across) }).filter(|_| is_plausible)
    }
}

/// The column that names a matrix's rows. Its header may be empty.
fn matrix_label(sheet: &Sheet) -> usize {
    let first = sheet.rows.iter().filter_map(|row| row.cells.iter().position(|cell| !cell.is_empty())).min();
    first.unwrap_or(0).min(sheet.header.len() - 1)
}
