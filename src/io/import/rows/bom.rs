//! Bills of materials in their several layouts.

use std::collections::{BTreeMap, HashMap};

use super::headings::{Header, is_total, role_of_name};
use super::items::{FactColumn, fact_columns};
use super::{Field, Reader, Role};
use crate::io::grid::{Numbers, Row, Sheet, heading};
use crate::planning::{Warning, WarningKind};
use crate::support::error::{Error, Item, Place};
use crate::support::limits;

#[derive(Clone, Debug)]
pub(super) struct Line {
    pub(super) part: String,
    pub(super) quantity: f64,
    pub(super) place: Place,
}

/// A parent and its parts, as one table gives them once.
type Recipe = (String, Vec<Line>);

/// Each parent's parts, with the parents in the order in which they were first seen.
#[derive(Debug, Default)]
pub(super) struct Bom {
    pub(super) parents: Vec<String>,
    pub(super) lines: HashMap<String, Vec<Line>>,
}

/// Collects lines by parent, keeping their order.
#[derive(Default)]
pub(super) struct Recipes {
    pub(super) list: Vec<Recipe>,
    positions: HashMap<String, usize>,
}

impl Recipes {
    pub(super) fn add(&mut self, parent: &str, line: Line) {
        let position = *self.positions.entry(parent.into()).or_insert(self.list.len());
        if position == self.list.len() {
            self.list.push((parent.into(), Vec::new()));
        }
        self.list[position].1.push(line);
    }
}

/// A table with a row for each part.
struct Rows<'a> {
    table: usize,
    sheet: &'a Sheet,
    /// The first that is filled names the part.
    parts: Vec<usize>,
    quantity: usize,
    not_fitted: Option<usize>,
    /// The product at the top of the row's tree.
    end_item: Option<usize>,
    of_part: Vec<FactColumn>,
    of_parent: Vec<FactColumn>,
    numbers: Numbers<'a>,
}

impl Rows<'_> {
    fn part(&self, row: &Row) -> Option<(usize, String)> {
        // "NA" is a name, if the row has no other.
        let named = self.parts.iter().find(|&&column| !row.cell(column).is_blank());
        named
            .or(self.parts.first().filter(|&&column| row.cell(column).text() == "NA"))
            .map(|&column| (column, row.cell(column).text().into_owned()))
    }
}

impl Reader<'_> {
    /// `name` is that of the file or sheet, which may be the product's.
    pub(super) fn read_bom(&mut self, table: usize, sheet: &Sheet, name: &str) {
        let header = self.headings().of(&sheet.header);
        let (parent, level) = (
            header.find(Field::Parent).or_else(|| self.column_of_sold(sheet, &header)),
            header.find(Field::Level).or_else(|| outline(sheet)),
        );
        let Some(quantity) = header.find(Field::Quantity) else {
            let is_rows = parent
                .is_some_and(|parent| header.candidates(Field::Component).iter().any(|&part| part != parent));
            return if is_rows || level.is_some() {
                self.lacks_column(sheet, Field::Quantity)
            } else {
                self.read_matrix(table, sheet, &header)
            };
        };
        let mut parts = header.named(Field::Component);
        if parts.is_empty() {
            let known = |column: &usize| {
                sheet.rows.iter().filter(|row| self.items.get(&row.cell(*column).text()).is_some()).count()
            };
            let best = header
                .candidates(Field::Component)
                .into_iter()
                .filter(|&column| Some(column) != parent && Some(column) != level)
                .rev()
                .max_by_key(known);
            parts = best.into_iter().chain(header.with("description")).collect();
        }
        if parts.is_empty() {
            return self.lacks_column(sheet, Field::Component);
        }
        let (of_part, of_parent) = (
            fact_columns(sheet, &header, &Field::OF_COMPONENTS),
            fact_columns(sheet, &header, &Field::OF_PRODUCTS),
        );
        let of_parent: Vec<FactColumn> =
            of_parent.into_iter().filter(|used| parent.is_some() && used.column != quantity).collect();
        let facts = || of_part.iter().chain(&of_parent).map(|used| (used.field, used.column));
        let numbers =
            Numbers::new(sheet, facts().map(|used| used.1).chain([quantity]), &self.importer.dialect);
        let structure = parent.map(|column| (Field::Parent, column)).filter(|_| {
            level.is_none() || !header.named(Field::Parent).is_empty() || header.end_item() != parent
        });
        let structure = structure.or(level.map(|column| (Field::Level, column)));
        let used = structure
            .into_iter()
            .chain([(Field::Component, parts[0]), (Field::Quantity, quantity)])
            .chain(facts());
        used.for_each(|(field, column)| self.tables[table].column(sheet, field, column));
        let not_fitted = ["donotload", "donotpopulate", "dnp"].iter().find_map(|word| header.with(word));
        let end_item = header
            .end_item()
            .filter(|column| !parts.contains(column) && structure != Some((Field::Parent, *column)));
        let rows = Rows { table, sheet, end_item, parts, quantity, not_fitted, of_part, of_parent, numbers };

        let product = product_of(name);
        let (layout, recipes) = match structure {
            Some((Field::Level, level)) => {
                ("indented by level".into(), self.indented(&rows, level, &product))
            }
            Some((_, parent)) => {
                ("parent and child on each row".into(), self.parent_rows(&rows, parent, level))
            }
            None => (
                format!("the parts of {product:?}"),
                vec![(
                    product.clone(),
                    sheet.rows.iter().filter_map(|row| self.line(&rows, row, &product)).collect(),
                )],
            ),
        };
        let described = sheet
            .rows
            .iter()
            .filter(|row| row.cell(quantity).is_number())
            .filter_map(|row| rows.part(row))
            .filter(|part| part.0 != rows.parts[0]);
        let described: Vec<String> = described.map(|part| part.1).collect();
        let problem = format!(
            "{}: parts with no {:?} are named by another column",
            sheet.place,
            sheet.column_name(rows.parts[0])
        );
        self.warnings.extend(Warning::about(
            WarningKind::Assumed,
            described.iter().map(String::as_str),
            &problem,
            "parts of one name count as one",
        ));
        self.add_recipes(table, &layout, recipes);
    }

    pub(super) fn is_sold(&self, name: &str) -> bool {
        self.items.is_listed_as(name, Role::Products)
            || self.history.has(name)
            || self.items.has(name, Field::Mean)
    }

    /// In a table such as `Material, Component, Quantity`, the column of items that are sold.
    fn column_of_sold(&self, sheet: &Sheet, header: &Header<'_>) -> Option<usize> {
        let columns = header.candidates(Field::Component);
        let part = *columns.first().filter(|&&part| {
            ["component", "child"].iter().any(|word| heading(&sheet.column_name(part)).starts_with(word))
        })?;
        let is_sold = |row: &Row, column: usize| {
            row.cell(column) != row.cell(part) && self.is_sold(&row.cell(column).text())
        };
        columns
            .into_iter()
            .find(|&column| !header.has(Field::Level) && sheet.rows.iter().any(|row| is_sold(row, column)))
    }

    /// The row's part and quantity; `None` if the row is skipped or faulty.
    fn line(&mut self, rows: &Rows<'_>, row: &Row, parent: &str) -> Option<Line> {
        let (sheet, item) = (rows.sheet, Item::Assembly(parent.into()));
        let item =
            if self.items.is_listed_as(parent, Role::Products) { Item::Product(parent.into()) } else { item };
        let has_quantity =
            !row.cell(rows.quantity).is_blank() && (row.filled() > 1 || row.cell(rows.quantity).is_number());
        let is_total = row
            .cells
            .iter()
            .find(|cell| !cell.is_empty())
            .is_some_and(|cell| is_total(&cell.text()) && self.items.get(&cell.text()).is_none());
        let is_off = rows.not_fitted.is_some_and(|column| {
            ["true", "yes", "y", "x", "1", "dnp"].contains(&heading(&row.cell(column).text()).as_str())
        });
        let reason = match rows.part(row) {
            _ if is_total => "a total",
            _ if is_off => "marked as not fitted",
            None if has_quantity => {
                self.errors.push(sheet.at(row, rows.parts[0]).locate(Error::missing(
                    &item,
                    "the part",
                    "fill it in, or remove the row",
                )));
                return None;
            }
            Some((column, part))
                if has_quantity
                    || column == rows.parts[0]
                        && (row.filled() > 1 || self.items.get(&part).is_some() || column > 0) =>
            {
                let field = format!("the quantity of {part:?}");
                let missing =
                    || sheet.at(row, rows.quantity).locate(Error::missing(&item, &field, "fill it in"));
                let quantity = rows
                    .numbers
                    .up_to(row, rows.quantity, &item, &field, limits::QUANTITY)
                    .and_then(|quantity| quantity.ok_or_else(missing));
                // A faulty quantity is replaced, so that its part is still checked.
                let quantity = quantity.map_err(|error| self.errors.push(error)).unwrap_or(1.0);
                if quantity > 0.0 {
                    self.items.note(&part, sheet, &rows.numbers, row, &rows.of_part);
                    self.items.note(parent, sheet, &rows.numbers, row, &rows.of_parent);
                    self.tables[rows.table].rows += 1;
                    return Some(Line { part, quantity, place: sheet.at(row, column) });
                }
                "a quantity of 0"
            }
            _ => "a heading or a note, with no quantity",
        };
        self.tables[rows.table].skip(row.line, reason);
        None
    }

    /// A blank parent is the one above at the same level. A table that also has levels or end
    /// items is an expanded tree, which repeats a sub-assembly's rows wherever it is used.
    fn parent_rows(&mut self, rows: &Rows<'_>, column: usize, level: Option<usize>) -> Vec<Recipe> {
        let (mut recipes, mut by_level, is_tree) =
            (Recipes::default(), HashMap::new(), level.or(rows.end_item).is_some());
        for row in &rows.sheet.rows {
            let depth = level.map(|level| row.cell(level).text());
            if !row.cell(column).is_empty() {
                by_level.insert(depth.clone(), row.cell(column).text());
            }
            let Some(parent) = by_level.get(&depth) else {
                if level.is_some() {
                    self.tables[rows.table].skip(row.line, "the top of a tree");
                    continue;
                }
                self.errors.push(rows.sheet.at(row, column).locate(Error::missing(
                    &Item::Model,
                    "the parent",
                    "fill it in on the first row",
                )));
                return Vec::new();
            };
            let Some(line) = self.line(rows, row, parent) else { continue };
            recipes.add(parent, line);
            // A part that is used again starts a new copy of its rows.
            if let Some(part) = rows.part(row).filter(|_| is_tree) {
                recipes.positions.remove(&part.1);
            }
        }
        recipes.list
    }

    fn indented(&mut self, rows: &Rows<'_>, column: usize, product: &str) -> Vec<Recipe> {
        let texts: Vec<String> =
            rows.sheet.rows.iter().map(|row| row.cell(column).text().into_owned()).collect();
        let is_outline = texts.iter().any(|text| {
            text.trim_start_matches('.')
                .split_once('.')
                .is_some_and(|(_, rest)| !rest.trim_matches('0').is_empty())
        });
        let level = |text: &str| match text.trim_start_matches(['.', '_', '-', '*', ' ', '…']) {
            digits if !digits.starts_with(|c: char| c.is_ascii_digit()) => None,
            digits if is_outline => Some(if digits == "0" {
                0
            } else {
                digits.trim_end_matches('.').trim_end_matches(".0").split('.').count()
            }),
            digits => digits
                .replace(',', ".")
                .parse::<f64>()
                .ok()
                .filter(|level| level.fract() == 0.0)
                .map(|level| level as usize),
        };
        let top = texts.iter().find_map(|text| level(text)).unwrap_or(0);
        // The first recipe is for the rows at the top, if they are parts of a product that the file is named after.
        let mut recipes: Vec<Recipe> = vec![(product.into(), Vec::new())];
        // By depth: the open recipe, or `None` below a row that was skipped.
        let mut open: Vec<Option<usize>> = Vec::new();
        let mut root = 0;
        for (row, text) in rows.sheet.rows.iter().zip(&texts) {
            let end_item = rows
                .end_item
                .map(|column| row.cell(column).text())
                .filter(|name| level(text) == Some(top) && self.is_sold(name));
            if let Some(name) = end_item
                .filter(|name| *name != recipes[root].0 && rows.part(row).is_some_and(|part| part.1 != *name))
            {
                recipes.push((name.into_owned(), Vec::new()));
                root = recipes.len() - 1;
            }
            let depth =
                level(text).and_then(|level| level.checked_sub(top)).filter(|&depth| depth <= open.len());
            let Some(depth) = depth else {
                if level(text).is_none()
                    && (row.cell(rows.quantity).is_blank()
                        || row.cells.iter().any(|cell| is_total(&cell.text())))
                {
                    self.tables[rows.table].skip(row.line, "a heading or a note, with no level");
                } else {
                    let expected = format!(
                        "a level from {top} to {}, one deeper than the row above at most",
                        top.saturating_add(open.len())
                    );
                    self.errors.push(rows.sheet.at(row, column).locate(Error::invalid(
                        &Item::Model,
                        "the level",
                        format!("{text:?}"),
                        expected,
                    )));
                }
                continue;
            };
            open.truncate(depth);
            let name = match open.last().copied().unwrap_or(Some(root)) {
                None => {
                    self.tables[rows.table].skip(row.line, "below a row that was skipped");
                    None
                }
                Some(0) if top == 0 || row.cell(rows.quantity).is_blank() => {
                    rows.part(row).map(|(_, name)| {
                        self.tables[rows.table].rows += 1;
                        self.items.note(&name, rows.sheet, &rows.numbers, row, &rows.of_part);
                        name
                    })
                }
                Some(parent) => self.line(rows, row, &recipes[parent].0.clone()).map(|line| {
                    recipes[parent].1.push(line.clone());
                    line.part
                }),
            };
            open.push(name.map(|name| {
                recipes.push((name, Vec::new()));
                recipes.len() - 1
            }));
        }
        recipes
    }

    /// A parent that is given again must be given alike, and is then not counted twice.
    pub(super) fn add_recipes(&mut self, table: usize, layout: &str, recipes: Vec<Recipe>) {
        fn totals(lines: &[Line]) -> BTreeMap<&str, f64> {
            let mut totals = BTreeMap::new();
            lines.iter().for_each(|line| *totals.entry(line.part.as_str()).or_default() += line.quantity);
            totals
        }
        let (mut parents, mut count, mut repeated) = (0, 0, Vec::new());
        for (parent, lines) in recipes.into_iter().filter(|recipe| !recipe.1.is_empty()) {
            count += lines.len();
            match self.bom.lines.get(&parent) {
                Some(first) if totals(first) != totals(&lines) => {
                    let problem = format!("its parts here differ from those at {}", first[0].place);
                    self.errors.push(lines[0].place.locate(Error::mismatch(
                        &Item::Assembly(parent),
                        problem,
                        "make them agree, or keep one",
                    )));
                }
                Some(_) => {}
                None => {
                    parents += 1;
                    repeated.extend((totals(&lines).len() < lines.len()).then(|| parent.clone()));
                    self.bom.parents.push(parent.clone());
                    self.bom.lines.insert(parent, lines);
                }
            }
        }
        let problem = "a part is on several lines of one parent";
        self.warnings.extend(Warning::about(
            WarningKind::Assumed,
            repeated.iter().map(String::as_str),
            problem,
            "its quantities are added up",
        ));
        self.tables[table].role = Some(Role::Bom);
        self.tables[table].layout = format!(
            "{layout}; {count} lines of {parents} {}",
            if parents == 1 { "parent" } else { "parents" }
        );
    }
}

/// A first column that numbers the rows 1, 1.1, 1.2, 2, as drawings do.
fn outline(sheet: &Sheet) -> Option<usize> {
    let is_first_child = |pair: &[Row]| pair[1].cell(0).text() == format!("{}.1", pair[0].cell(0).text());
    (sheet.rows.first()?.cell(0).text() == "1" && sheet.rows.windows(2).any(is_first_child)).then_some(0)
}

/// The product that a file such as `BOM - Plaits` is named after.
fn product_of(name: &str) -> String {
    let is_separator = |c: char| matches!(c, ' ' | '_' | '-' | '.');
    let is_bom = |word: &str| role_of_name(word) == Some(Role::Bom);
    let after = name.split_once(is_separator).filter(|parts| is_bom(parts.0)).map(|parts| parts.1);
    let before = name.rsplit_once(is_separator).filter(|parts| is_bom(parts.1)).map(|parts| parts.0);
    after.or(before).unwrap_or(name).trim_matches(is_separator).into()
}
