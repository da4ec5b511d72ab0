//! The columns of one model that queries have used.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use runpack::model::{self, ColumnType, Table};

use crate::api::Result;
use crate::column::Column;
use crate::lock::lock;

/// Counts the uses of all models' columns.
static CLOCK: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    table: String,
    index: usize,
    column_type: ColumnType,
}

struct Kept {
    column: Arc<Column>,
    used: u64,
}

/// When a kept column was last used, and what keeping it costs.
pub struct Use {
    pub key: Key,
    pub time: u64,
    pub bytes: usize,
}

#[derive(Default)]
pub struct Columns(Mutex<HashMap<Key, Kept>>);

impl Columns {
    /// Each of `wanted` is a column's number in the table, and the column as it is to be typed. One that
    /// is loaded now may be [deferred](Column::is_deferred), if that suits `first_rows`.
    pub fn get(
        &self,
        table: &Table,
        wanted: &[&(usize, model::Column)],
        first_rows: usize,
    ) -> Result<Vec<Arc<Column>>> {
        let keys = Vec::from_iter(wanted.iter().map(|(index, column)| Key {
            table: table.name().into(),
            index: *index,
            column_type: column.column_type(),
        }));
        let kept = Vec::from_iter(keys.iter().map(|key| self.touch(key)));
        let missing = wanted.iter().zip(&kept).filter(|(_, kept)| kept.is_none());
        let missing = Vec::from_iter(missing.map(|((_, column), _)| column.clone()));
        let loaded = table.load_each(&missing, Some(first_rows), |_, data| Column::new(data?));
        let mut loaded = loaded.into_iter();
        let mut columns = Vec::new();
        for (key, kept) in keys.into_iter().zip(kept) {
            columns.push(match kept {
                Some(column) => column,
                None => self.keep(key, loaded.next().ok_or("a column was not loaded")??),
            });
        }
        Ok(columns)
    }

    /// A deferred column with its dictionary decoded, which takes its place here.
    pub fn decode(&self, deferred: &Arc<Column>) -> Result<Arc<Column>> {
        let decoded = Arc::new(deferred.with_dictionary()?);
        for kept in lock(&self.0).values_mut().filter(|kept| Arc::ptr_eq(&kept.column, deferred)) {
            kept.column = decoded.clone();
        }
        Ok(decoded)
    }

    pub fn uses(&self) -> Vec<Use> {
        let of = |(key, kept): (&Key, &Kept)| Use {
            key: key.clone(),
            time: kept.used,
            bytes: kept.column.bytes,
        };
        lock(&self.0).iter().map(of).collect()
    }

    pub fn forget(&self, key: &Key) {
        lock(&self.0).remove(key);
    }

    fn touch(&self, key: &Key) -> Option<Arc<Column>> {
        let mut all = lock(&self.0);
        let kept = all.get_mut(key)?;
        kept.used = CLOCK.fetch_add(1, Relaxed);
        Some(kept.column.clone())
    }

    fn keep(&self, key: Key, column: Column) -> Arc<Column> {
        let kept = Kept { column: Arc::new(column), used: CLOCK.fetch_add(1, Relaxed) };
        lock(&self.0).entry(key).or_insert(kept).column.clone()
    }
}
