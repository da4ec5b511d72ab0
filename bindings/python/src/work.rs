//! Running work without the GIL, in a pool that survives `fork`, and so that Ctrl-C is heard.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Failure, Result};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);

/// Threads, and the process that has them. A child of `fork` inherits the pool but not its threads.
#[derive(Clone, Default)]
pub struct Pool(Option<(u32, Arc<ThreadPool>)>);

impl Pool {
    /// Whoever forks holds the GIL, so this lock is never held at that moment.
    pub fn shared(_: Python<'_>) -> Result<Self> {
        static SHARED: Mutex<Pool> = Mutex::new(Pool(None));
        let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
        shared.threads()?;
        Ok(shared.clone())
    }

    pub fn threads(&mut self) -> Result<&ThreadPool> {
        // Dropping the parent's pool would take locks that its lost threads may hold.
        std::mem::forget(self.0.take_if(|(process, _)| *process != std::process::id()));
        let own = match self.0.take() {
            Some(own) => own,
            None => {
                let threads = ThreadPoolBuilder::new()
                    .build()
                    .map_err(|error| Failure::Internal(error.to_string()))?;
                (std::process::id(), Arc::new(threads))
            }
        };
        Ok(&self.0.insert(own).1)
    }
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
    let (stop, (sender, receiver)) = (Arc::<AtomicBool>::default(), mpsc::sync_channel(1));
    let flag = stop.clone();
    Pool::shared(py)?.threads()?.spawn(move || drop(sender.send(catching(|| work(flag)))));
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
