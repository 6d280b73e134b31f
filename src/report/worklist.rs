//! A day's worklist as a page, a workbook or a CSV file.

use std::path::Path;

use super::Report;
use super::export::save_all;
use super::html::Html;
use crate::io::Worklist;
use crate::io::worklist::List;
use crate::support::error::Result;
use crate::support::files;
use crate::support::spreadsheet::{OutputSheet, Value};

/// The rows of a list that are not folded away.
const SHOWN: usize = 40;

impl Report {
    /// A page with what to buy, build, promise and chase.
    pub fn of_worklist(worklist: &Worklist) -> Self {
        let title = format!("Worklist for {}", worklist.today);
        let top = [Html::of("h1", &title), Html::of("p class=\"lead\"", &worklist.headline())];
        let alerts =
            worklist.warnings.iter().map(|warning| Html::of("p class=\"alert\"", &warning.to_string()));
        let lists = worklist.lists().into_iter().filter(|list| !list.sheet.rows.is_empty());
        let sections = lists.map(|list| {
            Html::tag("section", [Html::of("h2", list.title), Html::table(&list.table(), &[], SHOWN)])
        });
        Self { html: Html::document(&title, top.into_iter().chain(alerts).chain(sections)) }
    }
}

/// Saves a worklist by the path's extension: as `.xlsx`, with a sheet for each list, or as `.csv`, whose
/// first column says which list a row is in.
pub fn export_worklist(worklist: &Worklist, path: impl AsRef<Path>) -> Result<()> {
    let sheets = worklist.lists().map(|List { sheet, .. }| sheet);
    if files::extension(path.as_ref()) != "csv" {
        return save_all(path.as_ref(), &sheets, ".csv or .xlsx");
    }
    let mut header = vec![String::from("list")];
    for key in sheets.iter().flat_map(|sheet| &sheet.header) {
        header.extend((!header.contains(key)).then(|| key.clone()));
    }
    let mut rows = Vec::new();
    for sheet in &sheets {
        let columns: Vec<_> =
            header[1..].iter().map(|key| sheet.header.iter().position(|own| own == key)).collect();
        let spread = |row: &Vec<Value>| {
            [sheet.name.into()]
                .into_iter()
                .chain(columns.iter().map(|column| column.map_or("".into(), |column| row[column].clone())))
                .collect()
        };
        rows.extend(sheet.rows.iter().map(spread));
    }
    save_all(path.as_ref(), &[OutputSheet { name: "worklist", header, rows }], ".csv or .xlsx")
}
