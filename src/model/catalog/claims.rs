//! A budget that keeps what a catalog describes in proportion to the model's size.
//!
//! A stored file has one owner. If thousands of columns could each name the same thousands of files,
//! a small model would cost quadratic time and memory.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{Result, fault};
use crate::model::image::backup::{Backup, FileId};

/// A lower bound on what a file's entries take in the backup's directory and log.
const ENTRY_BYTES: u64 = 128;

pub(in crate::model) struct Claims<'b> {
    backup: &'b Backup,
    bytes: AtomicU64,
}

impl<'b> Claims<'b> {
    pub(in crate::model) fn new(backup: &'b Backup) -> Self {
        Self { backup, bytes: AtomicU64::new(0) }
    }

    /// Charges the budget for a file that a table or a column needs.
    pub(in crate::model) fn file(&self, file: FileId) -> Result<FileId> {
        self.add(ENTRY_BYTES + self.backup.stored_len(file) as u64).map(|()| file)
    }

    /// Charges the budget. Once this has failed, it always does.
    pub(in crate::model) fn add(&self, bytes: u64) -> Result<()> {
        if self.bytes.fetch_add(bytes, Relaxed) + bytes > 4 * self.backup.image_len() as u64 {
            return Err(fault!(Corrupt, "its columns name the same storage over and over"));
        }
        Ok(())
    }
}
