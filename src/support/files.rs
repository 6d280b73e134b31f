//! Writes files whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use crate::support::error::{Error, Result};
use crate::support::links;

/// Replaces the file that `path` leads to. A device, a pipe or an open descriptor is added to.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let attempt = || {
        let path = links::resolve(path)?;
        match links::descriptor(&path) {
            // Opened anew, a redirected stream would have a second position in its file.
            Some(number) if number == "1" => stream(io::stdout().lock(), bytes),
            Some(number) if number == "2" => stream(io::stderr().lock(), bytes),
            None if path.is_file() || !path.exists() => replace(&path, bytes),
            _ => File::options().append(true).open(&path)?.write_all(bytes),
        }
    };
    attempt().map_err(|error| Error::Write { path: path.into(), reason: error.to_string() })
}

/// A reader that stops early is no failure.
fn stream(mut stream: impl Write, bytes: &[u8]) -> io::Result<()> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

/// Writes beside `path` and then renames, so that a failure leaves any earlier file as it was.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let create = |path: &Path| File::create_new(path);
    let mut file = tempfile::Builder::new().prefix(".ato").make_in(path.parent().unwrap_or(path), create)?;
    file.write_all(bytes)?;
    if let Ok(old) = path.metadata() {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

/// The file's extension in lower case, or nothing.
#[cfg(any(feature = "import", feature = "report"))]
pub(crate) fn extension(path: &Path) -> String {
    path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).unwrap_or_default()
}
