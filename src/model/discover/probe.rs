//! Asking the file system what a path is.
//!
//! `Path::exists`, `is_file` and `is_dir` answer "no" on any error, which would lose a model in
//! silence. Here only a path that is known not to exist is missing.

use std::fs::DirEntry;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::error::{Error, Result};

/// What a path leads to, after following symbolic links.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EntryKind {
    Missing,
    File,
    Folder,
    /// A pipe, a socket or a device.
    Special,
}

/// A broken symbolic link anywhere in the path is an error, of the kind `NotFound`.
pub(super) fn probe(path: &Path) -> io::Result<EntryKind> {
    match path.metadata() {
        Ok(status) if status.is_file() => Ok(EntryKind::File),
        Ok(status) if status.is_dir() => Ok(EntryKind::Folder),
        Ok(_) => Ok(EntryKind::Special),
        Err(error) if means_missing(&error, path) => check_links(path).map(|()| EntryKind::Missing),
        Err(error) => Err(error),
    }
}

fn means_missing(error: &io::Error, path: &Path) -> bool {
    const MAX_NAME_BYTES: usize = 255;
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => true,
        // No file can have a name with a NUL, a very long one, or on Windows one with a wildcard. But a
        // file can exist whose whole path is too long.
        ErrorKind::InvalidInput => true,
        ErrorKind::InvalidFilename => {
            cfg!(windows) || path.iter().any(|name| name.len() > MAX_NAME_BYTES)
        }
        _ => false,
    }
}

/// Fails if `missing` is missing because it is a broken symbolic link, or lies below one.
fn check_links(missing: &Path) -> io::Result<()> {
    let Some(existing) = missing.ancestors().find(|path| path.symlink_metadata().is_ok()) else {
        return Ok(());
    };
    if existing.metadata().is_ok() {
        return Ok(());
    }
    let cause = match existing == missing {
        true => "this symbolic link is broken".into(),
        false => format!("the symbolic link {} is broken", existing.display()),
    };
    Err(io::Error::new(ErrorKind::NotFound, cause))
}

/// Whether a path is known not to exist.
pub(super) fn is_missing(path: &Path) -> bool {
    matches!(probe(path), Ok(EntryKind::Missing))
}

/// An error names the path.
pub(super) fn is_file(path: &Path) -> Result<bool> {
    Ok(probe(path).map_err(naming(path))? == EntryKind::File)
}

/// An error names the path.
pub(super) fn is_folder(path: &Path) -> Result<bool> {
    Ok(probe(path).map_err(naming(path))? == EntryKind::Folder)
}

/// Converts an I/O error to one that names the path.
pub(super) fn naming(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::from(error).at_path(path)
}

/// A folder's entries, in no order.
pub(super) fn entries(folder: &Path) -> io::Result<Vec<DirEntry>> {
    folder.read_dir()?.collect()
}
