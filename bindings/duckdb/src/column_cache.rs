//! The cached columns of one model.
//!
//! It holds no errors, since one may be [transient](runpack::Error::is_transient).

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use runpack::model::{self, ColumnType, Table};

use crate::api::Result;
use crate::column::Column;
use crate::lock::lock;

/// A logical clock, which ticks at each use of any model's column.
static CLOCK: AtomicU64 = AtomicU64::new(0);

/// Roughly what a cached column takes besides the bytes that it reports.
const COLUMN_BYTES: u64 = 1024;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ColumnKey {
    table: String,
    index: usize,
    column_type: ColumnType,
}

struct CachedColumn {
    column: Arc<Column>,
    used: u64,
}

/// When a cached column was last used, and what it costs to keep.
pub struct ColumnUse {
    pub key: ColumnKey,
    pub time: u64,
    pub bytes: u64,
}

#[derive(Default)]
pub struct ColumnCache(Mutex<HashMap<ColumnKey, CachedColumn>>);

impl ColumnCache {
    /// Each of `wanted` is a column's index in the table, and the column with the type that it is
    /// read as. One that is loaded now may be [deferred](Column::is_deferred), if that suits
    /// `first_rows`.
    pub fn get(
        &self,
        table: &Table,
        wanted: &[&(usize, model::Column)],
        first_rows: usize,
    ) -> Result<Vec<Arc<Column>>> {
        let keys = Vec::from_iter(wanted.iter().map(|(index, column)| ColumnKey {
            table: table.name().into(),
            index: *index,
            column_type: column.column_type(),
        }));
        let cached = Vec::from_iter(keys.iter().map(|key| self.touch(key)));
        let missing = wanted.iter().zip(&cached).filter(|(_, cached)| cached.is_none());
        let missing = Vec::from_iter(missing.map(|((_, column), _)| column.clone()));
        let loaded = table.load_each(&missing, Some(first_rows), |_, data| Column::new(data?));
        let mut loaded = loaded.into_iter();
        let mut columns = Vec::new();
        for (key, cached) in keys.into_iter().zip(cached) {
            columns.push(match cached {
                Some(column) => column,
                None => self.insert(key, loaded.next().ok_or("a column was not loaded")??),
            });
        }
        Ok(columns)
    }

    /// Decodes a deferred column's dictionary, and replaces the column in the cache.
    pub fn decode(&self, deferred: &Arc<Column>) -> Result<Arc<Column>> {
        let decoded = Arc::new(deferred.with_dictionary()?);
        for cached in
            lock(&self.0).values_mut().filter(|cached| Arc::ptr_eq(&cached.column, deferred))
        {
            cached.column = decoded.clone();
        }
        Ok(decoded)
    }

    pub fn uses(&self) -> Vec<ColumnUse> {
        let of = |(key, cached): (&ColumnKey, &CachedColumn)| ColumnUse {
            key: key.clone(),
            time: cached.used,
            bytes: COLUMN_BYTES + cached.column.bytes as u64,
        };
        lock(&self.0).iter().map(of).collect()
    }

    pub fn forget(&self, key: &ColumnKey) {
        lock(&self.0).remove(key);
    }

    fn touch(&self, key: &ColumnKey) -> Option<Arc<Column>> {
        let mut all = lock(&self.0);
        let cached = all.get_mut(key)?;
        cached.used = CLOCK.fetch_add(1, Relaxed);
        Some(cached.column.clone())
    }

    fn insert(&self, key: ColumnKey, column: Column) -> Arc<Column> {
        let cached = CachedColumn { column: Arc::new(column), used: CLOCK.fetch_add(1, Relaxed) };
        lock(&self.0).entry(key).or_insert(cached).column.clone()
    }
}
