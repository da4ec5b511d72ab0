//! Running work without the GIL, in a pool that survives `fork`, while still responding to Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::error::{Failure, Result};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);

pub fn threads() -> Result<Arc<ThreadPool>> {
    crate::pool::pool(0).map_err(|error| Failure::Internal(error.to_string()))
}

pub fn catching<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        Err(Failure::Internal(
            "a buffer was changed during the call, or runpack met a bug of its own".into(),
        ))
    })
}

/// What happens to work after Ctrl-C.
#[derive(PartialEq)]
pub enum OnInterrupt {
    /// It ends by itself, and its result is dropped.
    Leave,
    /// It has files to remove first.
    Wait,
}

/// Runs `work` in the pool. It gets a flag that says when nobody wants its result any more.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    on_interrupt: OnInterrupt,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<T> + Send + 'static,
) -> Result<T> {
    let stop = Arc::<AtomicBool>::default();
    let (sender, receiver) = mpsc::sync_channel(1);
    let flag = stop.clone();
    threads()?.spawn(move || drop(sender.send(catching(|| work(flag)))));
    py.detach(move || {
        loop {
            if let Ok(result) = receiver.recv_timeout(SIGNAL_INTERVAL) {
                return result;
            }
            if let Some(Err(interrupt)) = Python::try_attach(|py| py.check_signals()) {
                stop.store(true, Relaxed);
                if on_interrupt == OnInterrupt::Wait {
                    drop(receiver.recv());
                }
                return Err(interrupt.into());
            }
        }
    })
}
