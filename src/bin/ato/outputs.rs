//! The files that a command writes. A wrong name is refused before the work, not after it.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use ato::io::Import;

use crate::arguments::Model;
use crate::{Failure, links};

/// The extensions of a result that is a table.
pub(crate) const TABLES: &[&str] = &["json", "csv", "xlsx"];

/// A path, after the flag or the words that name it in a message.
pub(crate) type Named<'a> = (&'static str, &'a Path);

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// A command's exports, which must have one of these extensions, and its page.
pub(crate) fn named<'a>(
    exports: &'a [PathBuf],
    report: Option<&'a Path>,
    extensions: &[&str],
) -> Result<Vec<Named<'a>>, Failure> {
    if let Some(path) = exports.iter().find(|path| !extensions.iter().any(|known| has_extension(path, known)))
    {
        let (path, known) = (path.display(), extensions.join(" or ."));
        return Err(Failure::Input(format!("--export is {path}; the name must end in .{known}")));
    }
    let exports = exports.iter().map(|path| ("--export", path.as_path()));
    Ok(exports.chain(report.map(|path| ("--report", path))).collect())
}

/// Saves a result at each path: as JSON, or else as its table.
pub(crate) fn export(
    paths: &[PathBuf],
    result: &impl serde::Serialize,
    table: impl Fn(&Path) -> ato::Result<()>,
) -> Vec<Result<(), Failure>> {
    let write = |path: &Path| {
        if has_extension(path, "json") { ato::io::write_json(result, path) } else { table(path) }
    };
    paths.iter().map(|path| Ok(write(path)?)).collect()
}

/// The model's own file, and every table that was read for it.
pub(crate) fn model_files<'a>(model: &'a Model, import: &'a Import) -> impl Iterator<Item = Named<'a>> {
    let tables = import.tables().iter().filter_map(|table| table.place().file());
    let forecast = model.forecast.as_deref().map(|path| ("the forecast", path));
    [("the model", model.path.as_path())]
        .into_iter()
        .chain(forecast)
        .chain(tables.map(|path| ("the model's table", path)))
}

/// Refuses an output that has no folder, or is the same file as an input or another output.
pub(crate) fn check<'a>(
    outputs: &[Named<'a>],
    inputs: impl Iterator<Item = Named<'a>>,
) -> Result<(), Failure> {
    // A terminal may serve for both input and output.
    let mut taken: Vec<Named<'_>> = inputs.filter(|(_, path)| path.is_file()).collect();
    for &(flag, path) in outputs {
        let shown = path.display();
        if links::resolve(path)
            .is_err_and(|error| matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory))
        {
            return Err(Failure::Input(format!("cannot write {shown}: its folder does not exist")));
        }
        if let Some((what, other)) = taken.iter().find(|(_, other)| is_same_file(path, other)) {
            return Err(Failure::Input(format!(
                "{flag} {shown} would replace {what} {}; give {flag} another file",
                other.display()
            )));
        }
        taken.push((flag, path));
    }
    Ok(())
}

fn is_same_file(first: &Path, second: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(first), Ok(second)) = (first.metadata(), second.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return (first.dev(), first.ino()) == (second.dev(), second.ino());
    }
    let resolve = |path: &Path| path.canonicalize().or_else(|_| links::resolve(path));
    matches!((resolve(first), resolve(second)), (Ok(first), Ok(second)) if first == second)
}

/// Reports every step that failed. All are taken first, so that one failure loses no other result.
pub(crate) fn conclude(steps: impl IntoIterator<Item = Result<(), Failure>>) -> Result<(), Failure> {
    let message = |(Failure::Input(message) | Failure::Other(message))| message;
    let messages: Vec<String> = steps.into_iter().filter_map(Result::err).map(message).collect();
    match &messages[..] {
        [] => Ok(()),
        [message] => Err(Failure::Other(message.clone())),
        _ => Err(Failure::Other(format!("{} problems:\n  {}", messages.len(), messages.join("\n  ")))),
    }
}
