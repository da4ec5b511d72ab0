//! A table's columns, each loaded once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::model::{ColumnData, Table, Text};

#[derive(Debug)]
pub(super) struct Columns {
    pub(super) table: Table,
    text: Text,
    pub(super) is_scanned: AtomicBool,
    loaded: Vec<OnceLock<crate::Result<Arc<ColumnData>>>>,
}

impl Columns {
    pub(super) fn new(table: Table, text: Text) -> Self {
        let loaded = table.columns().unwrap_or_default().iter().map(|_| OnceLock::new()).collect();
        Self { table, text, is_scanned: AtomicBool::new(false), loaded }
    }

    pub(super) fn notices(&self) -> Vec<String> {
        let loaded = self.loaded.iter().filter_map(|data| data.get()?.as_deref().ok());
        if self.is_scanned.load(Relaxed) { self.table.notices(loaded) } else { Vec::new() }
    }

    /// This may block for long.
    pub(super) fn load(&self, index: usize) -> crate::Result<Arc<ColumnData>> {
        let load = || {
            let data = self.table.load(&self.table.columns()?[index])?;
            data.verify()?;
            data.with_text(self.text).map(Arc::new)
        };
        self.loaded[index].get_or_init(load).clone()
    }
}
