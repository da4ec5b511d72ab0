//! A table's reader behind a lock that a child of `fork` never waits for in vain.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use runpack::model::TableReader;
use runpack::model::arrow_schema::ArrowError;

pub struct SharedReader {
    reader: Mutex<TableReader>,
    /// The process that has used it last.
    process: AtomicU32,
}

impl SharedReader {
    pub fn new(reader: TableReader) -> Self {
        Self { reader: Mutex::new(reader), process: std::process::id().into() }
    }

    /// Fails in a child that was forked while another thread was reading. That thread does not exist
    /// in the child, and has left the reader in the middle of a batch.
    pub fn lock(&self) -> Result<MutexGuard<'_, TableReader>, ArrowError> {
        let process = std::process::id();
        if self.process.load(Relaxed) != process {
            if let Err(TryLockError::WouldBlock) = self.reader.try_lock() {
                let cause = "another thread was reading this stream when the process forked; make a new one";
                return Err(ArrowError::ComputeError(cause.into()));
            }
            self.process.store(process, Relaxed);
        }
        Ok(self.reader.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
