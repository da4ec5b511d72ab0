//! A cache of a table's columns, so that each is loaded once.
//!
//! It holds no errors, since one may be [transient](crate::Error::is_transient).

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Result;
use crate::model::{ColumnData, Table, Text};

#[derive(Debug)]
pub(super) struct ColumnCache {
    pub(super) table: Table,
    text: Text,
    pub(super) is_scanned: AtomicBool,
    loaded: Mutex<BTreeMap<usize, Arc<ColumnData>>>,
    /// Held while columns are loaded, so that the two scans of a join do not both load one.
    loading: Mutex<()>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl ColumnCache {
    pub(super) fn new(table: Table, text: Text) -> Self {
        Self {
            table,
            text,
            is_scanned: AtomicBool::new(false),
            loaded: Mutex::default(),
            loading: Mutex::default(),
        }
    }

    pub(super) fn notices(&self) -> Vec<String> {
        if !self.is_scanned.load(Relaxed) {
            return Vec::new();
        }
        let loaded = Vec::from_iter(lock(&self.loaded).values().cloned());
        self.table.notices(loaded.iter().map(Arc::as_ref))
    }

    /// The columns at `indices`. `rows` is the most that will be read, if that is known. This may
    /// block for a long time.
    pub(super) fn load(
        &self,
        indices: &[usize],
        rows: Option<usize>,
    ) -> Result<Vec<Arc<ColumnData>>> {
        if let Some(all) = indices.iter().map(|&index| self.ready(index, rows)).collect() {
            return Ok(all);
        }
        let _loading = lock(&self.loading);
        self.load_missing(indices, rows.filter(|_| self.text == Text::Plain))?;
        indices
            .iter()
            .map(|&index| self.ready(index, rows).map_or_else(|| self.decode(index), Ok))
            .collect()
    }

    fn ready(&self, index: usize, rows: Option<usize>) -> Option<Arc<ColumnData>> {
        let rows = rows.unwrap_or(usize::MAX);
        let loaded = lock(&self.loaded).get(&index).cloned();
        loaded.filter(|data| !data.needs_dictionary_for(rows))
    }

    fn load_missing(&self, indices: &[usize], plain_rows: Option<usize>) -> Result<()> {
        let mut missing = indices.to_vec();
        missing.retain(|index| !lock(&self.loaded).contains_key(index));
        missing.sort_unstable();
        missing.dedup();
        let all = self.table.columns()?;
        let columns = Vec::from_iter(missing.iter().map(|&index| all[index].clone()));
        let loaded = self.table.load_each(&columns, plain_rows, |_, data| self.finish(data?));
        let mut outcome = Ok(());
        for (index, data) in missing.into_iter().zip(loaded) {
            outcome = outcome.and(data.map(|data| drop(lock(&self.loaded).insert(index, data))));
        }
        outcome
    }

    /// Decodes the dictionary of a column that an earlier query loaded for a few rows.
    fn decode(&self, index: usize) -> Result<Arc<ColumnData>> {
        let deferred = lock(&self.loaded)[&index].clone();
        let decoded = self.finish(deferred.with_dictionary()?)?;
        lock(&self.loaded).insert(index, decoded.clone());
        Ok(decoded)
    }

    fn finish(&self, data: ColumnData) -> Result<Arc<ColumnData>> {
        data.verify()?;
        data.with_text(self.text).map(Arc::new)
    }
}
