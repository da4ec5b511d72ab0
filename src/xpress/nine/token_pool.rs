//! The token buffers that all chains of one call share, so that their memory does not grow with the
//! number of threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::write::TokenBuffer;

/// A token buffer takes about this many bytes for each byte of its block's output. A block of
/// nothing but the shortest matches takes 7.
const BYTES_PER_OUTPUT_BYTE: usize = 4;

/// The buffers that are not in use. An empty one has allocated nothing.
pub(super) struct TokenPool(Mutex<Vec<TokenBuffer>>);

impl TokenPool {
    /// As many buffers as fit in `max_bytes` if each takes a block of `block_len`, and at most
    /// `max_buffers`.
    pub(super) fn new(max_bytes: usize, block_len: usize, max_buffers: usize) -> Self {
        let count = max_bytes / (BYTES_PER_OUTPUT_BYTE * block_len.max(1));
        let buffers = std::iter::repeat_with(TokenBuffer::default).take(count.min(max_buffers));
        Self(Mutex::new(buffers.collect()))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.lock().is_empty()
    }

    /// The buffer that was returned last, whose memory is the likeliest to be in the cache.
    pub(super) fn take(&self) -> Option<TokenBuffer> {
        self.lock().pop()
    }

    pub(super) fn give_back(&self, buffer: TokenBuffer) {
        self.lock().push(buffer);
    }

    fn lock(&self) -> MutexGuard<'_, Vec<TokenBuffer>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::TokenPool;

    #[test]
    fn more_threads_get_no_more_buffers_than_the_budget_holds() {
        let count = |max_buffers| {
            let pool = TokenPool::new(64 << 20, 2 << 20, max_buffers);
            std::iter::from_fn(|| pool.take()).count()
        };
        assert_eq!([count(6), count(48), count(192)], [6, 8, 8]);
    }
}
