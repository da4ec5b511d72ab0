//! Checkpoints, from which decompression of a chain can resume.
//!
//! All that a block needs of earlier blocks is the window: the output that its matches can reach.
//! So a copy of the window lets a later pass start at that block.
//!
//! Nothing here waits for a lock. A child of `fork` inherits locks in whatever state they were in,
//! without the threads that held them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use once_cell::race::OnceBox;

use super::layout::StreamLayout;
use crate::util::alloc::try_with_capacity;

/// The last this many passes each leave a checkpoint where they ended, so that reading on from
/// there repeats no work.
const MAX_RECENT: usize = 2;

pub(super) struct Checkpoint {
    /// Where its block starts in the stream's output.
    start: u64,
    /// The output just before that block.
    pub(super) window: Vec<u8>,
}

impl Checkpoint {
    /// `None` if memory runs out. A checkpoint only saves time, so that is no error.
    fn new(start: u64, window: &[u8]) -> Option<Arc<Self>> {
        let mut copy = try_with_capacity(window.len()).ok()?;
        copy.extend_from_slice(window);
        Some(Arc::new(Self { start, window: copy }))
    }
}

/// The checkpoints of one stream. Any pass may add to them.
pub(crate) struct Checkpoints {
    /// `None` stores no checkpoints.
    spacing: Option<u64>,
    /// A slot for each block whose output holds a multiple of the spacing, keyed by its start.
    regular: BTreeMap<u64, OnceBox<Arc<Checkpoint>>>,
    /// The latest comes first. A thread that finds this locked does without it.
    recent: Mutex<[Option<Arc<Checkpoint>>; MAX_RECENT]>,
}

impl Checkpoints {
    /// No checkpoints: every pass starts at its chain's start.
    pub(crate) fn none() -> Self {
        Self { spacing: None, regular: BTreeMap::new(), recent: Mutex::default() }
    }

    /// One checkpoint for each `spacing` bytes of output, and a few recent ones. A stream that is
    /// not compressed has no `layout`, and needs none.
    pub(crate) fn every(spacing: u64, layout: Option<&StreamLayout>) -> Self {
        let spacing = spacing.max(1);
        let blocks = layout.into_iter().flat_map(StreamLayout::block_outputs);
        let regular = blocks.filter(|output| {
            output.start.checked_next_multiple_of(spacing).is_some_and(|next| next < output.end)
        });
        Self {
            spacing: Some(spacing),
            regular: regular.map(|output| (output.start, OnceBox::new())).collect(),
            recent: Mutex::default(),
        }
    }

    /// The index of the interval between two checkpoints that holds the output byte at `offset`.
    pub(crate) fn checkpoint_interval(&self, offset: u64) -> u64 {
        self.spacing.map_or(0, |spacing| offset / spacing)
    }

    /// The memory that the windows take.
    pub(crate) fn bytes(&self) -> usize {
        self.known().values().map(|checkpoint| checkpoint.window.len()).sum()
    }

    /// The checkpoints so far, keyed by their start.
    pub(super) fn known(&self) -> BTreeMap<u64, Arc<Checkpoint>> {
        let recent = self.recent.try_lock().map(|recent| recent.clone()).unwrap_or_default();
        let regular = self.regular.values().filter_map(OnceBox::get).cloned();
        let all = regular.chain(recent.into_iter().flatten());
        all.map(|checkpoint| (checkpoint.start, checkpoint)).collect()
    }

    /// Stores the window before the block that starts at `start`, if that block should be a
    /// checkpoint.
    pub(super) fn offer(&self, start: u64, window: &[u8], ends_pass: bool) {
        if self.spacing.is_none() || window.is_empty() {
            return;
        }
        if let Some(slot) = self.regular.get(&start) {
            if slot.get().is_none()
                && let Some(checkpoint) = Checkpoint::new(start, window)
            {
                slot.get_or_init(|| Box::new(checkpoint));
            }
        } else if ends_pass && let Some(checkpoint) = Checkpoint::new(start, window) {
            self.add_recent(checkpoint);
        }
    }

    /// Each slot holds a valid value at every moment, since a child of `fork` may drop them as they
    /// are.
    fn add_recent(&self, checkpoint: Arc<Checkpoint>) {
        let Ok(mut recent) = self.recent.try_lock() else { return };
        let start = checkpoint.start;
        let mut displaced = Some(checkpoint);
        for slot in recent.iter_mut() {
            displaced = std::mem::replace(slot, displaced.take());
            if displaced.as_ref().is_none_or(|earlier| earlier.start == start) {
                break;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Checkpoints;

    /// This is what a child of `fork` finds if another thread held the lock.
    #[test]
    fn a_lock_that_is_never_released_blocks_nothing() {
        let checkpoints = Checkpoints::every(1 << 20, None);
        checkpoints.offer(5, &[1, 2, 3], true);
        assert_eq!(checkpoints.bytes(), 3);
        std::mem::forget(checkpoints.recent.lock());
        checkpoints.offer(9, &[4], true);
        assert!(checkpoints.known().is_empty());
    }
}
