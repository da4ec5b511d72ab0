//! A table's columns, each loaded once.

use std::sync::{Arc, OnceLock};

use crate::model::{ColumnData, Table};

#[derive(Debug)]
pub(super) struct Columns {
    pub(super) table: Table,
    loaded: Vec<OnceLock<crate::Result<Arc<ColumnData>>>>,
}

impl Columns {
    pub(super) fn new(table: Table) -> Self {
        let loaded = table.columns().unwrap_or_default().iter().map(|_| OnceLock::new()).collect();
        Self { table, loaded }
    }

    /// This may block for long.
    pub(super) fn load(&self, index: usize) -> crate::Result<Arc<ColumnData>> {
        let load = || {
            let data = self.table.load(&self.table.columns()?[index])?;
            data.verify().map(|()| Arc::new(data))
        };
        self.loaded[index].get_or_init(load).clone()
    }
}
