//! Checkpoints, from which decompression of a chain can resume.
//!
//! All that a block needs of earlier blocks is the window: the output that its matches can reach.
//! So a copy of the window lets a later pass start at that block.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The last this many passes each leave a checkpoint where they ended, so that reading on from
/// there repeats no work.
const MAX_RECENT: usize = 2;

/// The output just before a block.
pub(super) type Window = Arc<[u8]>;

/// The checkpoints of one stream, keyed by the output offset of their block. Any pass may add to
/// them.
pub(crate) struct Checkpoints {
    /// A block becomes a checkpoint if its output holds a multiple of this. `None` stores no
    /// checkpoints.
    spacing: Option<u64>,
    windows: Mutex<Windows>,
}

#[derive(Default)]
struct Windows {
    regular: BTreeMap<u64, Window>,
    recent: VecDeque<(u64, Window)>,
}

impl Checkpoints {
    /// No checkpoints: every pass starts at its chain's start.
    pub(crate) fn none() -> Self {
        Self { spacing: None, windows: Mutex::default() }
    }

    /// One checkpoint for each `spacing` bytes of output, and a few recent ones.
    pub(crate) fn every(spacing: u64) -> Self {
        Self { spacing: Some(spacing.max(1)), windows: Mutex::default() }
    }

    /// The index of the interval between two checkpoints that holds the output byte at `offset`.
    pub(crate) fn checkpoint_interval(&self, offset: u64) -> u64 {
        self.spacing.map_or(0, |spacing| offset / spacing)
    }

    /// The memory that the windows take.
    pub(crate) fn bytes(&self) -> usize {
        self.known().values().map(|window| window.len()).sum()
    }

    pub(super) fn known(&self) -> BTreeMap<u64, Window> {
        let windows = self.lock();
        let mut known = windows.regular.clone();
        known.extend(windows.recent.iter().cloned());
        known
    }

    /// Stores the window before the block that produces `output`, if that block should be a
    /// checkpoint.
    pub(super) fn offer(&self, output: Range<u64>, window: &[u8], ends_pass: bool) {
        let Some(spacing) = self.spacing else { return };
        if window.is_empty() {
            return;
        }
        let next_multiple = output.start.checked_next_multiple_of(spacing);
        let is_regular = next_multiple.is_some_and(|multiple| multiple < output.end);
        if is_regular {
            self.lock().regular.entry(output.start).or_insert_with(|| window.into());
        } else if ends_pass {
            let recent = &mut self.lock().recent;
            recent.retain(|(start, _)| *start != output.start);
            recent.truncate(MAX_RECENT - 1);
            recent.push_front((output.start, window.into()));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Windows> {
        self.windows.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
