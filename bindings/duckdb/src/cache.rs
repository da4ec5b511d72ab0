//! Open models, cached between queries. Each database has a separate cache.
//!
//! Each operation touches one model, and evicts in least-recently-used order from sorted maps. So a
//! query over many models takes linear time.

use std::collections::{BTreeMap, HashMap};
use std::ffi::CStr;
use std::sync::{Arc, Mutex};

use runpack::model::Stamp;

use crate::api::Result;
use crate::column_cache::ColumnUse;
use crate::lock::lock;
use crate::open::OpenModel;

pub const SETTING: &CStr = c"runpack_cache_bytes";
pub const DEFAULT_BYTES: u64 = 1 << 30;

/// Roughly what a cached model takes besides the bytes that it reports.
const ENTRY_BYTES: u64 = 4096;

struct Entry {
    limits: Vec<Option<u64>>,
    open: Arc<OpenModel>,
    /// Its key in `models_by_use`.
    used: u64,
    /// Its size when it was last measured, without its columns.
    bytes: u64,
    /// Its keys in `columns_by_use`.
    columns: Vec<u64>,
}

#[derive(Default)]
struct State {
    entries: HashMap<Arc<str>, Entry>,
    clock: u64,
    models_by_use: BTreeMap<u64, Arc<str>>,
    columns_by_use: BTreeMap<u64, (Arc<OpenModel>, ColumnUse)>,
    model_bytes: u64,
    column_bytes: u64,
}

#[derive(Default)]
pub struct Cache(Mutex<State>);

impl Cache {
    /// The cached model, or else the one that `open` gives. Only local files have a `stamp`, and
    /// only those are cached.
    pub fn get(
        &self,
        path: &str,
        limits: &[Option<u64>],
        stamp: Option<&Stamp>,
        open: impl FnOnce() -> Result<Arc<OpenModel>>,
    ) -> Result<Arc<OpenModel>> {
        {
            let mut state = lock(&self.0);
            let is_current =
                |entry: &&Entry| entry.open.stamp.as_ref() == stamp && entry.limits == limits;
            if let Some(entry) = state.entries.get(path).filter(is_current) {
                return Ok(entry.open.clone());
            }
            // Drop the old model before opening the new one, so that both are not in memory at
            // once.
            state.remove(path);
        }
        let open = open()?;
        if stamp.is_some() {
            lock(&self.0).insert(path, limits.into(), open.clone(), 0);
        }
        Ok(open)
    }

    /// Records a use of a model and its size now, and then evicts until the cache fits in
    /// `max_bytes`. Columns go before models do. A running query holds on to what it uses.
    pub fn update(&self, open: &Arc<OpenModel>, max_bytes: u64) {
        let mut state = lock(&self.0);
        if let Some(path) = &open.path {
            state.measure(path, open, max_bytes);
        }
        state.evict(max_bytes);
    }
}

impl State {
    fn insert(&mut self, path: &str, limits: Vec<Option<u64>>, open: Arc<OpenModel>, bytes: u64) {
        self.remove(path);
        let path = Arc::<str>::from(path);
        self.clock += 1;
        self.models_by_use.insert(self.clock, path.clone());
        self.model_bytes += bytes;
        self.entries
            .insert(path, Entry { limits, open, used: self.clock, bytes, columns: Vec::new() });
    }

    fn remove(&mut self, path: &str) -> Option<Entry> {
        let entry = self.entries.remove(path)?;
        self.models_by_use.remove(&entry.used);
        self.model_bytes -= entry.bytes;
        for time in &entry.columns {
            if let Some((_, column)) = self.columns_by_use.remove(time) {
                self.column_bytes -= column.bytes;
            }
        }
        Some(entry)
    }

    /// Whatever could never fit is dropped here, so that it does not push out all else.
    fn measure(&mut self, path: &str, open: &Arc<OpenModel>, max_bytes: u64) {
        if !self.entries.get(path).is_some_and(|entry| Arc::ptr_eq(&entry.open, open)) {
            return;
        }
        let Some(Entry { limits, .. }) = self.remove(path) else { return };
        let bytes = ENTRY_BYTES + open.bytes() as u64;
        if open.is_empty() || bytes > max_bytes {
            return;
        }
        self.insert(path, limits, open.clone(), bytes);
        let mut times = Vec::new();
        for column in open.columns.uses() {
            if self.model_bytes + column.bytes > max_bytes {
                open.columns.forget(&column.key);
                continue;
            }
            times.push(column.time);
            self.column_bytes += column.bytes;
            self.columns_by_use.insert(column.time, (open.clone(), column));
        }
        if let Some(entry) = self.entries.get_mut(path) {
            entry.columns = times;
        }
    }

    fn evict(&mut self, max_bytes: u64) {
        while self.model_bytes > max_bytes
            && let Some((_, path)) = self.models_by_use.pop_first()
        {
            self.remove(&path);
        }
        while self.model_bytes + self.column_bytes > max_bytes
            && let Some((_, (open, column))) = self.columns_by_use.pop_first()
        {
            open.columns.forget(&column.key);
            self.column_bytes -= column.bytes;
        }
    }
}
