//! The thread pool in which a binding decodes. Each binding includes this file.
//!
//! Rayon's global pool does not suit a library inside another program: starting it is tried only
//! once, and a child of `fork` inherits it without its threads.

use std::sync::{Arc, Mutex, TryLockError};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// The most recent pool, with the id of the process that made it and the thread count that was
/// asked for.
static LAST: Mutex<Option<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(None);

/// A pool of this process. With 0 `threads`, `RAYON_NUM_THREADS` or the number of cores decides.
pub fn pool(threads: usize) -> Result<Arc<ThreadPool>, ThreadPoolBuildError> {
    let build = || ThreadPoolBuilder::new().num_threads(threads).build().map(Arc::new);
    // After a fork, the lock's holder may be a thread that does not exist.
    let mut last = match LAST.try_lock() {
        Ok(last) => last,
        Err(TryLockError::Poisoned(last)) => last.into_inner(),
        Err(TryLockError::WouldBlock) => return build(),
    };
    let process = std::process::id();
    // Dropping the parent's pool would take locks that its lost threads may hold.
    std::mem::forget(last.take_if(|(owner, ..)| *owner != process));
    match &*last {
        Some((_, asked, pool)) if *asked == threads => Ok(pool.clone()),
        _ => Ok(last.insert((process, threads, build()?)).2.clone()),
    }
}
