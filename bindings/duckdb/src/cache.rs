//! Open models, cached between queries. Each database has a separate cache.

use std::cmp::Reverse;
use std::ffi::CStr;
use std::sync::{Arc, Mutex};

use crate::api::Result;
use crate::lock::lock;
use crate::open::OpenModel;
use crate::stamp::Stamp;

pub const SETTING: &CStr = c"runpack_cache_bytes";
pub const DEFAULT_BYTES: u64 = 1 << 30;

struct Entry {
    path: String,
    limits: Vec<Option<u64>>,
    stamp: Stamp,
    open: Arc<OpenModel>,
}

/// Ordered by last use, with the most recent last.
#[derive(Default)]
pub struct Cache(Mutex<Vec<Entry>>);

impl Cache {
    pub fn get(
        &self,
        path: &str,
        limits: &[Option<u64>],
        stamp: Option<Stamp>,
        open: impl FnOnce() -> Result<Arc<OpenModel>>,
    ) -> Result<Arc<OpenModel>> {
        let is_current =
            |entry: &Entry| Some(&entry.stamp) == stamp.as_ref() && entry.limits == limits;
        let cached = lock(&self.0)
            .iter()
            .find(|entry| entry.path == path && is_current(entry))
            .map(|entry| entry.open.clone());
        if cached.is_none() {
            // Drop the old model before opening the new one, so that both are not in memory at
            // once.
            lock(&self.0).retain(|entry| entry.path != path);
        }
        let open = cached.map_or_else(open, Ok)?;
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

    /// Keeps the most recently used models that fit in `max_bytes`, and then the most recently used
    /// columns that fit in what is left. A running query holds on to what it uses.
    pub fn trim(&self, max_bytes: u64) {
        let mut available = max_bytes;
        let mut fits = |bytes: usize| {
            available.checked_sub(bytes as u64).map(|left| available = left).is_some()
        };
        let mut entries = lock(&self.0);
        entries.reverse();
        entries.retain(|entry| fits(entry.open.bytes()));
        entries.reverse();

        let mut columns = Vec::new();
        for entry in entries.iter() {
            let cache = &entry.open.columns;
            columns.extend(cache.uses().into_iter().map(|used| (cache, used)));
        }
        columns.sort_by_key(|(_, used)| Reverse(used.time));
        for (cache, used) in columns {
            if !fits(used.bytes) {
                cache.forget(&used.key);
            }
        }
    }
}
