//! Telling whether a model's files have changed.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// What changes when any of a model's local files does.
#[derive(Clone, PartialEq)]
pub struct Stamp(Vec<FileStamp>);

#[derive(Clone, PartialEq)]
struct FileStamp {
    path: PathBuf,
    len: u64,
    modified: SystemTime,
    /// Device, inode and change time. These also detect a copy that keeps the size and the
    /// modification time.
    #[cfg(unix)]
    node: (u64, u64, i64, i64),
}

impl Stamp {
    /// `None` for anything but local files, which is therefore never cached.
    pub fn of<'p>(paths: impl IntoIterator<Item = &'p Path>) -> Option<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        let stamp = |path: &Path| {
            let file = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
            Some(FileStamp {
                path: path.into(),
                len: file.len(),
                modified: file.modified().ok()?,
                #[cfg(unix)]
                node: (file.dev(), file.ino(), file.ctime(), file.ctime_nsec()),
            })
        };
        paths.into_iter().map(stamp).collect::<Option<_>>().map(Self)
    }
}
