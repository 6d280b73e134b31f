//! Prints our figures beside the published ones, and writes tables and figures to a folder.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::Fallible;
use super::chart::{self, Series};
use super::published::{Cell, Published};

const MISSES: [&str; 6] = ["table", "key", "column", "ours", "thesis", "difference"];

/// When a figure counts as a miss.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tolerance {
    Points(f64),
    Share(f64),
    /// The figures are shown, but need not agree.
    None,
}

/// Our version of one of the thesis's tables.
#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub(crate) number: String,
    title: String,
    key: &'static str,
    tolerance: Tolerance,
    published: Published,
    /// Key, column and our figure; `None` for N/A.
    cells: Vec<(f64, String, Option<f64>)>,
}

impl Comparison {
    pub(crate) fn new(number: &str, title: &str, key: &'static str, tolerance: Tolerance) -> Self {
        Self {
            number: number.into(),
            title: title.into(),
            key,
            tolerance,
            published: Published::table(number),
            cells: Vec::new(),
        }
    }

    /// The same comparison under another name.
    pub(crate) fn saved_as(self, number: &str) -> Self {
        Self { number: number.into(), ..self }
    }

    /// The same comparison, of some cells only.
    pub(crate) fn only(mut self, wanted: impl Fn(f64, &str) -> bool) -> Self {
        self.cells.retain(|cell| wanted(cell.0, &cell.1));
        self
    }

    /// How many cells have a published figure.
    pub(crate) fn compared(&self) -> usize {
        self.differences().count()
    }

    pub(crate) fn set(&mut self, key: f64, column: &str, ours: Option<f64>) {
        self.cells.push((key, column.into(), ours));
    }

    pub(crate) fn columns(&self) -> Vec<&str> {
        distinct(self.cells.iter().map(|cell| cell.1.as_str()))
    }

    pub(crate) fn get(&self, key: f64, column: &str) -> Option<f64> {
        self.cells.iter().find(|cell| cell.0 == key && cell.1 == column).and_then(|cell| cell.2)
    }

    /// Our figures in one column, by key.
    pub(crate) fn ours(&self, column: &str) -> Vec<(f64, f64)> {
        self.cells.iter().filter(|cell| cell.1 == column).filter_map(|cell| Some((cell.0, cell.2?))).collect()
    }

    /// The published figures in one column, by key.
    pub(crate) fn theirs(&self, column: &str) -> Vec<(f64, f64)> {
        self.published
            .keys()
            .into_iter()
            .filter_map(|key| Some((key, self.published.cell(key, column).number()?)))
            .collect()
    }

    /// Each cell that both have, with our figure less theirs.
    fn differences(&self) -> impl Iterator<Item = (f64, &str, f64, f64)> {
        self.cells.iter().filter_map(|(key, column, ours)| {
            let theirs = self.published.cell(*key, column).number()?;
            Some((*key, column.as_str(), ours.unwrap_or(f64::NAN) - theirs, theirs))
        })
    }

    /// The cells that are further apart than the tolerance, or N/A here and a figure there.
    /// Each is a row under [`MISSES`].
    pub(crate) fn misses(&self) -> Vec<Vec<String>> {
        let allowed = |theirs: f64| match self.tolerance {
            Tolerance::Points(points) => points,
            Tolerance::Share(share) => share * theirs,
            Tolerance::None => f64::INFINITY,
        };
        let missed = self
            .differences()
            .filter(|&(_, _, difference, theirs)| difference.is_nan() || difference.abs() > allowed(theirs));
        missed
            .map(|(key, column, ..)| {
                [[self.number.clone(), key.to_string(), column.into()], self.texts(key, column)].concat()
            })
            .collect()
    }

    fn texts(&self, key: f64, column: &str) -> [String; 3] {
        let (ours, theirs) = (self.get(key, column), self.published.cell(key, column));
        let text = |number: Option<f64>, otherwise: &str| {
            number.map_or(otherwise.into(), |number| format!("{number:.2}"))
        };
        let difference = ours.zip(theirs.number()).map(|(ours, theirs)| ours - theirs);
        [
            text(ours, "N/A"),
            text(theirs.number(), if theirs == Cell::NotAvailable { "N/A" } else { "" }),
            text(difference, ""),
        ]
    }
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// A line through these points.
pub(crate) fn line(label: impl Into<String>, colour: usize, points: Vec<(f64, f64)>) -> Series {
    Series { label: label.into(), colour, is_joined: true, points }
}

/// A ring at each of these points.
pub(crate) fn rings(label: impl Into<String>, colour: usize, points: Vec<(f64, f64)>) -> Series {
    Series { is_joined: false, ..line(label, colour, points) }
}

/// One chapter's run.
pub(crate) struct Output {
    /// Whether to use the thesis's grids and sample sizes.
    pub(crate) full: bool,
    folder: PathBuf,
    screen: RefCell<Box<dyn Write>>,
    summary: Vec<String>,
    /// The rows of `misses.csv`, with its header.
    misses: Vec<Vec<String>>,
}

impl Output {
    /// Reads `--full` and `--out FOLDER` from the command line.
    pub(crate) fn new(chapter: &str) -> Fallible<Self> {
        let (mut full, mut folder) = (false, PathBuf::from_iter(["target", "thesis", chapter]));
        let mut arguments = std::env::args().skip(1);
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "--full" => full = true,
                "--out" => folder = arguments.next().ok_or("--out needs a folder")?.into(),
                _ => {
                    return Err(format!(
                        "unknown argument {argument}; the options are --full and --out FOLDER"
                    )
                    .into());
                }
            }
        }
        Ok(Self { full, ..Self::to(folder, std::io::stdout())? })
    }

    /// A short run that writes to `folder` and prints to `screen`.
    pub(crate) fn to(folder: PathBuf, screen: impl Write + 'static) -> Fallible<Self> {
        std::fs::create_dir_all(&folder)?;
        Ok(Self {
            full: false,
            folder,
            screen: RefCell::new(Box::new(screen)),
            summary: Vec::new(),
            misses: vec![MISSES.map(String::from).into()],
        })
    }

    /// Prints a line. If the reader has gone, the run goes on for the sake of its files.
    pub(crate) fn say(&self, line: impl Display) -> Fallible {
        match writeln!(self.screen.borrow_mut(), "{line}") {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Prints a table whose first row is its header, and writes it as `name.csv`.
    pub(crate) fn table(&self, name: &str, title: &str, rows: &[Vec<String>]) -> Fallible {
        self.print_rows(title, rows)?;
        self.write_csv(name, rows)
    }

    fn write_csv(&self, name: &str, rows: &[Vec<String>]) -> Fallible {
        let quoted = |cell: &String| if cell.contains(',') { format!("\"{cell}\"") } else { cell.clone() };
        let lines: Vec<String> =
            rows.iter().map(|row| row.iter().map(quoted).collect::<Vec<_>>().join(",") + "\n").collect();
        Ok(std::fs::write(self.folder.join(format!("{name}.csv")), lines.concat())?)
    }

    pub(crate) fn compare(&mut self, table: &Comparison) -> Fallible {
        let (keys, columns) = (distinct(table.cells.iter().map(|cell| cell.0)), table.columns());
        let rows = |columns: &[&str]| {
            let header =
                columns.iter().flat_map(|column| [format!("{column} ours"), "thesis".into(), "diff".into()]);
            let row = |&key: &f64| {
                std::iter::once(key.to_string())
                    .chain(columns.iter().flat_map(|column| table.texts(key, column)))
                    .collect()
            };
            std::iter::once(std::iter::once(table.key.into()).chain(header).collect())
                .chain(keys.iter().map(row))
                .collect::<Vec<Vec<String>>>()
        };
        for (page, columns) in columns.chunks(4).enumerate() {
            self.print_rows(
                &format!(
                    "Table {}{}: {}",
                    table.number,
                    if page > 0 { ", continued" } else { "" },
                    table.title
                ),
                &rows(columns),
            )?;
        }
        let header = [table.key, "column", "ours", "thesis", "difference"].map(String::from).to_vec();
        let cells = table.cells.iter().map(|(key, column, _)| {
            [key.to_string(), column.clone()].into_iter().chain(table.texts(*key, column)).collect()
        });
        self.write_csv(
            &format!("table-{}", table.number),
            &std::iter::once(header).chain(cells).collect::<Vec<_>>(),
        )?;

        let (count, misses) = (table.compared(), table.misses());
        let mean = table.differences().map(|cell| cell.2.abs()).filter(|size| size.is_finite()).sum::<f64>()
            / count as f64;
        if !matches!(table.tolerance, Tolerance::None) {
            self.note(format!(
                "Table {}: {count} cells, mean difference {mean:.2}, {} miss",
                table.number,
                misses.len()
            ));
            self.misses.extend(misses);
        }
        Ok(())
    }

    /// Adds a line to the summary at the end.
    pub(crate) fn note(&mut self, line: String) {
        self.summary.push(line);
    }

    /// Writes `name.svg`.
    pub(crate) fn figure(&self, name: &str, title: &str, labels: [&str; 2], series: Vec<Series>) -> Fallible {
        Ok(std::fs::write(self.folder.join(format!("{name}.svg")), chart::svg(title, labels, &series))?)
    }

    pub(crate) fn finish(self) -> Fallible {
        self.write_csv("misses", &self.misses)?;
        self.say("")?;
        self.summary.iter().try_for_each(|line| self.say(line))?;
        self.say(format!("Tables, figures and misses.csv are in {}", self.folder.display()))
    }

    fn print_rows(&self, title: &str, rows: &[Vec<String>]) -> Fallible {
        self.say(format!("\n{title}"))?;
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        rows.iter().try_for_each(|row| {
            let cells = row.iter().enumerate().map(|(column, cell)| format!("{cell:>0$}", width(column) + 2));
            self.say(cells.collect::<String>().trim_end())
        })
    }
}

/// A row of cells.
#[macro_export]
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
