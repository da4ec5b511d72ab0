//! Open models, kept between queries. Each database has its own cache.

use std::collections::HashMap;
use std::ffi::CStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use runpack::model::description::Description;
use runpack::model::{self, Model, Options, Table};

use crate::api::Result;
use crate::column::Column;

pub const SETTING: &CStr = c"runpack_cache_bytes";
pub const DEFAULT_BYTES: u64 = 1 << 30;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What changes when a local file does.
#[derive(PartialEq)]
pub struct Stamp {
    len: u64,
    modified: SystemTime,
    /// These also tell a copy that keeps the size and the time.
    #[cfg(unix)]
    node: (u64, u64, i64, i64),
}

impl Stamp {
    /// `None` for what is no local file, and so is never kept.
    pub fn of(path: &str) -> Option<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        let file = std::fs::metadata(path).ok().filter(std::fs::Metadata::is_file)?;
        Some(Self {
            len: file.len(),
            modified: file.modified().ok()?,
            #[cfg(unix)]
            node: (file.dev(), file.ino(), file.ctime(), file.ctime_nsec()),
        })
    }
}

/// A model, with the columns that queries have used.
pub struct Open {
    /// A template has no model, but a description.
    model: std::result::Result<Model, (runpack::Error, Description)>,
    bytes: usize,
    columns: Mutex<HashMap<(String, usize), Arc<Column>>>,
}

impl Open {
    pub fn new(file: &[u8], options: &Options) -> Result<Self> {
        let model = match Model::from_bytes_with(file, options) {
            Err(error) if error.kind() == runpack::ErrorKind::NoModel => {
                Err((error, model::describe_bytes(file, options)?))
            }
            other => Ok(other?),
        };
        Ok(Self {
            bytes: model.as_ref().map_or(file.len(), Model::image_bytes),
            model,
            columns: Mutex::default(),
        })
    }

    pub fn model(&self) -> Result<&Model> {
        self.model.as_ref().map_err(|(error, _)| error.clone().into())
    }

    /// A query cannot be warned, so a description with a part missing is a failure.
    pub fn describe(&self) -> Result<Description> {
        let mut description = self
            .model
            .as_ref()
            .map_or_else(|(_, description)| description.clone(), Model::describe);
        description.errors.drain(..).next().map_or(Ok(()), Err)?;
        Ok(description)
    }

    pub fn column(&self, table: &Table, index: usize) -> Result<Arc<Column>> {
        let key = (table.name().to_owned(), index);
        if let Some(loaded) = lock(&self.columns).get(&key) {
            return Ok(loaded.clone());
        }
        let loaded = Arc::new(Column::load(table, &table.columns()?[index])?);
        Ok(lock(&self.columns).entry(key).or_insert(loaded).clone())
    }

    fn bytes(&self) -> u64 {
        (self.bytes + lock(&self.columns).values().map(|column| column.bytes).sum::<usize>()) as u64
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
        open: impl FnOnce() -> Result<Open>,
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
        let open = kept.map_or_else(|| open().map(Arc::new), Ok)?;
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
