//! Finds the file that a path leads to. The command compiles this file too.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf, is_separator};

/// Linux gives up after as many.
const MOST_LINKS: usize = 40;

/// The full path with every link followed, up to any descriptor. The file need not exist.
pub(crate) fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let name = path.file_name().filter(|_| !path.to_string_lossy().ends_with(is_separator));
        let Some((folder, name)) = path.parent().zip(name) else { return path.canonicalize() };
        let folder = folder.canonicalize()?;
        let file = folder.join(name);
        match file.read_link() {
            Ok(target) if descriptor(&file).is_none() => path = folder.join(target),
            _ => return Ok(file),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// The number of the open file that a resolved path stands for: `/dev/stdout` leads to 1.
pub(crate) fn descriptor(path: &Path) -> Option<&OsStr> {
    let holds_it =
        |folder| Path::new(folder).canonicalize().is_ok_and(|folder| path.parent() == Some(&folder));
    path.file_name().filter(|_| ["/dev/fd", "/proc/self/fd"].into_iter().any(holds_it))
}
