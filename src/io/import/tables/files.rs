//! Finds the tables in files and folders, and works out what each is for.

use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::headings::{Header, Headings, is_not_demand, role_of_name};
use super::{Field, Importer, Role, receipts};
use crate::io::grid::{Cell, Dialect, Grid, Row, Sheet, guess_encoding};
use crate::io::source;
use crate::support::error::{Error, Place, Result};
use crate::support::files::extension;
use crate::support::limits;

const MOST_FILES: usize = 25_000;
/// The most bytes in all the files of one model.
const ALL_BYTES: usize = 400_000_000;
const EXTENSIONS: [&str; 8] = ["csv", "tsv", "tab", "txt", "xlsx", "xlsm", "xls", "ods"];

/// A table whose header has been found.
pub(super) struct Source {
    pub(super) sheet: Sheet,
    /// The sheet's name in a workbook of several, or else the file's.
    pub(super) name: String,
    /// `None` if neither its name nor its header says.
    pub(super) role: Option<Role>,
    pub(super) guessed_encoding: Option<&'static str>,
}

struct File {
    path: PathBuf,
    role: Option<Role>,
    /// Whether it was named, and not merely found in a folder.
    is_named: bool,
    sheet: Option<String>,
}

/// A place to look: a file, a folder, or `workbook.xlsx#sheet`.
#[derive(Clone, Debug)]
pub(super) struct Location {
    pub(super) path: PathBuf,
    pub(super) role: Option<Role>,
}

fn list(location: &Location, depth: usize, files: &mut Vec<File>) -> Result<()> {
    let Location { path, role } = location;
    if !path.is_dir() {
        let parts = path.to_str().and_then(|text| text.rsplit_once('#')).filter(|_| !path.exists());
        let (path, sheet) =
            parts.map_or((path.clone(), None), |(file, sheet)| (file.into(), Some(sheet.to_owned())));
        files.push(File { path, role: *role, is_named: true, sheet });
        return Ok(());
    }
    let failed = |error: std::io::Error| Error::Read { path: path.clone(), reason: error.to_string() };
    let mut entries: Vec<PathBuf> = path
        .read_dir()
        .and_then(|entries| entries.take(10 * MOST_FILES).map(|entry| Ok(entry?.path())).collect())
        .map_err(failed)?;
    entries.sort();
    for path in entries {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        if name.starts_with(['.', '~']) {
            continue;
        }
        if path.is_file() && EXTENSIONS.contains(&extension(&path).as_str()) {
            files.push(File { path, role: *role, is_named: false, sheet: None });
        } else if let Some(role) = role_of_name(&name).filter(|_| depth == 0 && path.is_dir()) {
            list(&Location { path, role: Some(role) }, 1, files)?;
        }
        limits::at_most(
            "the number of files",
            files.len(),
            MOST_FILES,
            "put the tables in a folder of their own",
        )?;
    }
    Ok(())
}

/// Every table at these locations. Files that cannot be read add to `errors`.
pub(super) fn gather(
    importer: &Importer,
    locations: &[Location],
    errors: &mut Vec<Error>,
) -> Result<Vec<Source>> {
    let mut files: Vec<File> = Vec::new();
    locations.iter().try_for_each(|location| list(location, 0, &mut files))?;
    let named: Vec<PathBuf> = files
        .iter()
        .filter(|file| file.is_named && file.role.is_some() && file.sheet.is_none())
        .filter_map(|file| file.path.canonicalize().ok())
        .collect();
    files.retain(|file| {
        file.role.is_some() || file.path.canonicalize().map_or(true, |path| !named.contains(&path))
    });
    let size = files
        .iter()
        .filter_map(|file| file.path.metadata().ok())
        .map(|data| (data.len() as usize).min(source::FILE_BYTES))
        .sum();
    limits::at_most("the size of all the files in bytes", size, ALL_BYTES, "export fewer rows or columns")?;
    let contents: Vec<Result<Vec<u8>>> = files.iter().map(|file| source::read_bytes(&file.path)).collect();
    // One guess for all files, or a name would be spelled differently in each.
    let legacy = contents
        .iter()
        .flatten()
        .filter(|bytes| !bytes.starts_with(b"PK") && source::unicode(bytes).is_err());
    let dialect = Dialect {
        likely_encoding: Some(guess_encoding(legacy.map(Vec::as_slice))),
        ..importer.dialect.clone()
    };

    let (mut sources, mut load) = (Vec::new(), crate::io::grid::Load::default());
    for (file, bytes) in files.iter().zip(contents) {
        let stem = file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let grids = bytes
            .and_then(|bytes| Grid::from_bytes(bytes, &file.path, &dialect, &mut load))
            .and_then(|grids| only_sheet(grids, file));
        match grids {
            Ok(grids) => {
                let is_alone = grids.len() == 1;
                sources
                    .extend(grids.into_iter().map(|grid| source(importer, grid, file.role, &stem, is_alone)));
            }
            // A folder may hold a licence or notes.
            Err(_) if !file.is_named && extension(&file.path) == "txt" && role_of_name(&stem).is_none() => {}
            Err(error) => errors.push(error),
        }
    }
    // A sheet that is named outright is not read again with its workbook.
    let places: Vec<Place> = files
        .iter()
        .filter(|file| file.sheet.is_some())
        .map(|file| Place { sheet: file.sheet.clone(), ..Place::of_file(&file.path) })
        .collect();
    let mut seen = Vec::new();
    sources.reverse();
    sources.retain(|source| {
        let is_repeat = places.contains(&source.sheet.place) && seen.contains(&source.sheet.place);
        seen.extend(places.contains(&source.sheet.place).then(|| source.sheet.place.clone()));
        !is_repeat
    });
    sources.reverse();
    // A forecast stands in for past demand, and is not added to it.
    let is_forecast = |source: &Source| source.name.to_lowercase().contains("forecast");
    if locations.iter().all(|location| location.role != Some(Role::Demand))
        && sources.iter().any(|source| source.role == Some(Role::Demand) && !is_forecast(source))
    {
        sources
            .iter_mut()
            .filter(|source| source.role == Some(Role::Demand) && is_forecast(source))
            .for_each(|source| source.role = None);
    }
    Ok(sources)
}

fn only_sheet(grids: Vec<Grid>, file: &File) -> Result<Vec<Grid>> {
    let Some(wanted) = &file.sheet else { return Ok(grids) };
    let names = grids.iter().filter_map(|grid| grid.place.sheet());
    let unknown = Place::of_file(&file.path).locate(Error::unknown(
        &crate::support::error::Item::Settings,
        "sheet",
        wanted,
        names,
    ));
    grids.into_iter().find(|grid| grid.place.sheet() == Some(wanted)).map(|grid| vec![grid]).ok_or(unknown)
}

fn source(importer: &Importer, mut grid: Grid, role: Option<Role>, stem: &str, is_alone: bool) -> Source {
    // Some systems write accents as separate marks, and a name must match across files.
    for cell in grid.rows.iter_mut().flat_map(|row| &mut row.cells) {
        if let Cell::Text(text) = cell
            && !text.is_ascii()
        {
            *text = text.nfc().collect::<String>().into();
        }
    }
    let headings = Headings(&importer.columns);
    let sheet_name = grid.place.sheet().map(str::to_owned);
    let hinted = if is_alone {
        role_of_name(stem).or_else(|| role_of_name(sheet_name.as_ref()?))
    } else {
        sheet_name.as_deref().and_then(role_of_name)
    };
    let (guessed_encoding, position) = (grid.guessed_encoding, header_position(&grid, headings));
    let sheet = grid.with_header(position);
    let seen = role_of_header(&headings.of(&sheet.header), &sheet);
    // A name such as "Plaits parts" does not make a bill of materials a list of components.
    let found = match (hinted, seen) {
        (Some(Role::Components | Role::Products | Role::Items), Some(Role::Bom))
            if !headings.of(&sheet.header).has(Field::Cost) =>
        {
            seen
        }
        (Some(Role::Components | Role::Products), Some(Role::Items)) => seen,
        (Some(Role::Demand), Some(Role::Products)) => seen,
        _ => hinted.or(seen),
    };
    let name = sheet_name.filter(|_| !is_alone).unwrap_or_else(|| stem.into()).nfc().collect::<String>();
    let found = found.filter(|&found| found != Role::Demand || !is_not_demand(&name));
    let found = receipts::role(&sheet, &headings.of(&sheet.header), &name, hinted, found);
    Source { sheet, name, role: role.or(found), guessed_encoding }
}

/// The row with the most known headers. A wide table has none, and its header is its first full row.
fn header_position(grid: &Grid, headings: Headings<'_>) -> usize {
    let widest = grid.rows.iter().take(40).map(Row::filled).max().unwrap_or(0);
    let is_full = |row: &Row| row.filled() >= 2.min(widest) && 2 * row.filled() >= widest;
    let known = grid
        .find_header(|row| Some(headings.of(&row.cells).score()).filter(|&score| score >= 2).unwrap_or(0));
    let is_wide = |row: &Row| row.filled() + 1 >= widest && is_full(row);
    known
        .or_else(|| grid.find_header(|row| usize::from(is_wide(row))))
        .or_else(|| grid.find_header(|row| usize::from(is_full(row))))
        .unwrap_or(0)
}

/// Whether most of these cells, and at least one, are dates. Bare numbers do not count.
pub(super) fn are_dates<'a>(cells: impl Iterator<Item = &'a Cell>) -> bool {
    let cells: Vec<&Cell> = cells.filter(|cell| !cell.is_empty()).take(200).collect();
    2 * cells.iter().filter(|cell| cell.is_date() && !cell.is_number()).count() > cells.len()
}

fn role_of_header(header: &Header<'_>, sheet: &Sheet) -> Option<Role> {
    let has = |fields: &[Field]| fields.iter().all(|&field| header.has(field));
    let is_pair = header
        .find(Field::Parent)
        .is_some_and(|parent| header.candidates(Field::Component).iter().any(|&child| child != parent));
    let (is_bought, is_sold) = (
        has(&[Field::Cost]) || has(&[Field::LeadTime]) || has(&[Field::LeadTimeHistory]),
        has(&[Field::Reward])
            || header.find(Field::Mean).is_some_and(|mean| Some(mean) != header.find(Field::Quantity)),
    );
    let is_dated = sheet.header.get(1..).is_some_and(|rest| are_dates(rest.iter()))
        || are_dates(sheet.rows.iter().map(|row| row.cell(0)));
    if has(&[Field::Quantity])
        && (is_pair || has(&[Field::Level, Field::Component]))
        && !(has(&[Field::Date]) && header.with("product").is_some())
    {
        Some(Role::Bom)
    } else if has(&[Field::Date, Field::Product, Field::Quantity]) || is_dated && !is_bought {
        Some(Role::Demand)
    } else if has(&[Field::Name])
        && (is_sold || is_bought && (!has(&[Field::Quantity]) || header.with("onhand").is_some()))
    {
        Some(if !is_sold {
            Role::Components
        } else if is_bought {
            Role::Items
        } else {
            Role::Products
        })
    } else {
        (has(&[Field::Quantity]) && (has(&[Field::Component]) || header.with("description").is_some()))
            .then_some(Role::Bom)
    }
}

/// Whether `path` is to be read as TOML, and not as tables.
pub(super) fn is_toml(path: &Path) -> bool {
    !path.is_dir() && !EXTENSIONS.contains(&extension(path).as_str())
}
