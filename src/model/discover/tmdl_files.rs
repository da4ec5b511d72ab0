//! Listing the files of a TMDL definition.

use std::collections::{HashSet, VecDeque};
use std::io;
use std::path::{Path, PathBuf};

use super::links::Guard;
use super::probe::{self, EntryKind, naming, probe};
use crate::error::Result;

/// The `.tmdl` files in and below `root`, sorted.
///
/// Symbolic links are followed, as Microsoft's reader does. Each folder is listed once, and a link
/// to a folder above `root` is a loop, which is not followed.
pub(super) fn tmdl_files(root: &Path, may_read: Guard<'_>) -> Result<Vec<PathBuf>> {
    let real_root = root.canonicalize().map_err(naming(root))?;
    let mut visited: HashSet<_> = real_root.ancestors().skip(1).map(Path::to_owned).collect();
    let mut files = Vec::new();
    let mut folders = VecDeque::from([root.to_owned()]);
    while let Some(folder) = folders.pop_front() {
        if !visited.insert(folder.canonicalize().map_err(naming(&folder))?) {
            continue;
        }
        may_read(&folder)?;
        for entry in probe::entries(&folder).map_err(naming(&folder))? {
            let path = entry.path();
            // macOS leaves such an AppleDouble file beside each file on other systems' disks.
            if entry.file_name().as_encoded_bytes().starts_with(b"._") {
                continue;
            }
            let is_tmdl =
                path.extension().is_some_and(|actual| actual.eq_ignore_ascii_case("tmdl"));
            let may_matter = is_tmdl || path.extension().is_none();
            match probe(&path) {
                // Linked folders come last, so that a folder is listed under its real name if it can be.
                Ok(EntryKind::Folder) if path.is_symlink() => folders.push_back(path),
                Ok(EntryKind::Folder) => folders.push_front(path),
                Ok(EntryKind::File) if is_tmdl => files.push(path),
                Ok(_) => {}
                Err(error) if error.kind() == io::ErrorKind::NotFound && !may_matter => {}
                Err(error) => return Err(naming(&path)(error)),
            }
        }
    }
    files.sort();
    Ok(files)
}
