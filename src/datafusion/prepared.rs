//! Work that a plan's partitions share, and that the first of them does.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{DataFusionError, Result};

/// A transient error is not kept, since a plan may run again.
pub(super) struct PreparedOnce<T> {
    outcome: OnceLock<crate::Result<Arc<T>>>,
    preparing: Mutex<()>,
}

impl<T: Send + Sync + 'static> PreparedOnce<T> {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self { outcome: OnceLock::new(), preparing: Mutex::new(()) })
    }

    /// Dictionaries can take long to decode and to test, so `prepare` runs off the runtime's threads.
    pub(super) async fn get(
        self: &Arc<Self>,
        prepare: impl FnOnce() -> crate::Result<T> + Send + 'static,
    ) -> Result<Arc<T>> {
        if let Some(outcome) = self.outcome.get() {
            return Ok(outcome.clone()?);
        }
        let shared = self.clone();
        let task = SpawnedTask::spawn_blocking(move || shared.get_blocking(prepare));
        let joined = task.join_unwind().await;
        Ok(joined.map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))??)
    }

    fn get_blocking(&self, prepare: impl FnOnce() -> crate::Result<T>) -> crate::Result<Arc<T>> {
        let _preparing = self.preparing.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(outcome) = self.outcome.get() {
            return outcome.clone();
        }
        match prepare().map(Arc::new) {
            Err(error) if error.is_transient() => Err(error),
            outcome => self.outcome.get_or_init(|| outcome).clone(),
        }
    }
}
