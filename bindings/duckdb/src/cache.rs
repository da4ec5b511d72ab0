//! Open models, kept between queries. Each database has its own cache.

use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use crate::api::Result;
use crate::open::Open;

pub const SETTING: &CStr = c"runpack_cache_bytes";
pub const DEFAULT_BYTES: u64 = 1 << 30;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What changes when any of a model's local files does.
#[derive(Clone, PartialEq)]
pub struct Stamp(Vec<FileStamp>);

#[derive(Clone, PartialEq)]
struct FileStamp {
    path: PathBuf,
    len: u64,
    modified: SystemTime,
    /// These also tell a copy that keeps the size and the time.
    #[cfg(unix)]
    node: (u64, u64, i64, i64),
}

impl Stamp {
    /// `None` for what is no local file, and so is never kept.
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

struct Entry {
    path: String,
    limits: Vec<Option<u64>>,
    stamp: Stamp,
    open: Arc<Open>,
}

/// The entry that was used last comes last.
#[derive(Default)]
pub struct Cache(Mutex<Vec<Entry>>);

impl Cache {
    pub fn get(
        &self,
        path: &str,
        limits: &[Option<u64>],
        stamp: Option<Stamp>,
        open: impl FnOnce() -> Result<Arc<Open>>,
    ) -> Result<Arc<Open>> {
        let is_current =
            |entry: &Entry| Some(&entry.stamp) == stamp.as_ref() && entry.limits == limits;
        let kept = lock(&self.0)
            .iter()
            .find(|entry| entry.path == path && is_current(entry))
            .map(|entry| entry.open.clone());
        if kept.is_none() {
            // The old model goes before the new one comes.
            lock(&self.0).retain(|entry| entry.path != path);
        }
        let open = kept.map_or_else(open, Ok)?;
        let mut entries = lock(&self.0);
        entries.retain(|entry| entry.path != path);
        entries.extend(stamp.map(|stamp| Entry {
            path: path.into(),
            limits: limits.into(),
            stamp,
            open: open.clone(),
        }));
        Ok(open)
    }

    /// Drops the models that were used longest ago, until the rest fit. A running query keeps its own.
    pub fn trim(&self, most_bytes: u64) {
        let (mut entries, mut total) = (lock(&self.0), 0);
        let over = entries.iter().rposition(|entry| {
            total += entry.open.bytes();
            total > most_bytes
        });
        entries.drain(..over.map_or(0, |last| last + 1));
    }
}
