//! Open models, kept between queries. Each database has its own cache.

use std::cmp::Reverse;
use std::ffi::CStr;
use std::sync::{Arc, Mutex};

use crate::api::Result;
use crate::lock::lock;
use crate::open::Open;
use crate::stamp::Stamp;

pub const SETTING: &CStr = c"runpack_cache_bytes";
pub const DEFAULT_BYTES: u64 = 1 << 30;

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

    /// Keeps the models that were used last, as far as they fit, and then their columns likewise in the
    /// room that is left. A running query keeps its own.
    pub fn trim(&self, most_bytes: u64) {
        let mut room = most_bytes;
        let mut fits =
            |bytes: usize| room.checked_sub(bytes as u64).map(|left| room = left).is_some();
        let mut entries = lock(&self.0);
        entries.reverse();
        entries.retain(|entry| fits(entry.open.bytes()));
        entries.reverse();

        let mut columns = Vec::new();
        for entry in entries.iter() {
            let own = &entry.open.columns;
            columns.extend(own.uses().into_iter().map(|used| (own, used)));
        }
        columns.sort_by_key(|(_, used)| Reverse(used.time));
        for (own, used) in columns {
            if !fits(used.bytes) {
                own.forget(&used.key);
            }
        }
    }
}
