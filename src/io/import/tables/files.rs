//! Stage 1: finds the files at some locations, and reads their cells.

use std::path::{Path, PathBuf};

use crate::io::grid::{Dialect, Grid, Load, guess_encoding};
use crate::io::import::importer::Location;
use crate::io::import::notes::Notes;
use crate::io::import::vocabulary::role_of_name;
use crate::io::import::{Importer, Role};
use crate::io::source;
use crate::support::error::{Error, Item, Place, Result};
use crate::support::files::extension;
use crate::support::limits;

const MOST_FILES: usize = 25_000;
/// The most bytes in all the files of one model.
const ALL_BYTES: usize = 400_000_000;
const EXTENSIONS: [&str; 8] = ["csv", "tsv", "tab", "txt", "xlsx", "xlsm", "xls", "ods"];

/// The cells of a file, or of one of its sheets.
pub(super) struct Found {
    pub(super) grid: Grid,
    /// The role that the settings or its folder give it.
    pub(super) role: Option<Role>,
    stem: String,
    is_alone: bool,
}

impl Found {
    pub(super) fn name(&self) -> &str {
        self.grid.place.sheet().filter(|_| !self.is_alone).unwrap_or(&self.stem)
    }

    /// The role that its name suggests.
    pub(super) fn hint(&self) -> Option<Role> {
        role_of_name(self.name()).or_else(|| role_of_name(self.grid.place.sheet()?))
    }
}

/// A file or folder that lies with the tables, and is not read.
pub(in crate::io::import) struct Unread {
    pub(in crate::io::import) path: PathBuf,
    /// Whether it is a folder with tables in it.
    pub(in crate::io::import) has_tables: bool,
}

struct File {
    path: PathBuf,
    role: Option<Role>,
    /// Whether it was named, and not merely found in a folder.
    is_named: bool,
    sheet: Option<String>,
}

fn is_table(path: &Path) -> bool {
    path.is_file() && EXTENSIONS.contains(&extension(path).as_str())
}

fn list(location: &Location, depth: usize, files: &mut Vec<File>, unread: &mut Vec<Unread>) -> Result<()> {
    let Location { path, role } = location;
    if !path.is_dir() {
        let parts = path.to_str().and_then(|text| text.rsplit_once('#')).filter(|_| !path.exists());
        let (path, sheet) =
            parts.map_or((path.clone(), None), |(file, sheet)| (file.into(), Some(sheet.to_owned())));
        files.push(File { path, role: *role, is_named: true, sheet });
        return Ok(());
    }
    let failed = |error: std::io::Error| Error::read(path, error);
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
        if is_table(&path) {
            files.push(File { path, role: *role, is_named: false, sheet: None });
        } else if let Some(role) = role_of_name(&name).filter(|_| depth == 0 && path.is_dir()) {
            list(&Location { path, role: Some(role) }, 1, files, unread)?;
        } else {
            let inside = path.read_dir().into_iter().flatten().flatten();
            unread.push(Unread {
                has_tables: inside.take(MOST_FILES).any(|entry| is_table(&entry.path())),
                path,
            });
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

/// Every grid at these locations, and what else lies there. Files that cannot be read are noted.
pub(super) fn gather(
    importer: &Importer,
    locations: &[Location],
    notes: &mut Notes,
) -> Result<(Vec<Found>, Vec<Unread>)> {
    let (mut files, mut unread) = (Vec::new(), Vec::new());
    locations.iter().try_for_each(|location| list(location, 0, &mut files, &mut unread))?;
    unread.retain(|other| !locations.iter().any(|location| location.path.starts_with(&other.path)));
    let is_ignored = |file: &mut File| !file.is_named && importer.selection.ignores_file(&file.path);
    unread.extend(files.extract_if(.., is_ignored).map(|file| Unread { path: file.path, has_tables: false }));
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

    let (mut found, mut load) = (Vec::<Found>::new(), Load::default());
    for (file, bytes) in files.iter().zip(contents) {
        let stem = file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let grids = bytes.and_then(|bytes| Grid::from_bytes(bytes, &file.path, &dialect, &mut load));
        match grids.and_then(|grids| only_sheet(grids, file)) {
            Ok(grids) => {
                // A sheet that is named outright is not read again with its workbook.
                found.retain(|other| file.sheet.is_none() || other.grid.place != grids[0].place);
                let is_alone = grids.iter().filter(|grid| !grid.looks.is_hidden).count() <= 1;
                let one = |grid: Grid| Found {
                    is_alone: is_alone && !grid.looks.is_hidden,
                    grid,
                    role: file.role,
                    stem: stem.clone(),
                };
                found.extend(grids.into_iter().map(one));
            }
            Err(error) if load.check().is_err() => return Err(error),
            // A folder may hold a licence or notes.
            Err(_) if !file.is_named && extension(&file.path) == "txt" && role_of_name(&stem).is_none() => {
                unread.push(Unread { path: file.path.clone(), has_tables: false });
            }
            Err(error) => notes.fail(error),
        }
    }
    Ok((found, unread))
}

fn only_sheet(grids: Vec<Grid>, file: &File) -> Result<Vec<Grid>> {
    let Some(wanted) = &file.sheet else { return Ok(grids) };
    let names = grids.iter().filter_map(|grid| grid.place.sheet());
    let unknown = Place::of_file(&file.path).locate(Error::unknown(&Item::Settings, "sheet", wanted, names));
    grids.into_iter().find(|grid| grid.place.sheet() == Some(wanted)).map(|grid| vec![grid]).ok_or(unknown)
}

/// Whether `path` is to be read as TOML, and not as tables.
pub(in crate::io::import) fn is_toml(path: &Path) -> bool {
    !path.is_dir() && !EXTENSIONS.contains(&extension(path).as_str())
}
