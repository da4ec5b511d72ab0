//! Places from which a chain can be decoded again.
//!
//! A block needs nothing of earlier blocks but the window, the output that its matches can reach.
//! So a copy of the window lets a later run start at that block.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// So many runs leave a place where they ended, so that reading on from there costs nothing extra.
const MOST_RECENT: usize = 2;

/// The output just before a block.
pub(super) type Window = Arc<[u8]>;

/// The places of one stream, by where their blocks start in its output. Any run may add to them.
pub(crate) struct Places {
    /// A block is a place if it holds a multiple of this. Without it, none is kept.
    spacing: Option<u64>,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    regular: BTreeMap<u64, Window>,
    recent: VecDeque<(u64, Window)>,
}

impl Places {
    /// Every run starts at its chain's start.
    pub(crate) fn none() -> Self {
        Self { spacing: None, kept: Mutex::default() }
    }

    /// One place for each `spacing` bytes of output, and a few recent ones.
    pub(crate) fn every(spacing: u64) -> Self {
        Self { spacing: Some(spacing.max(1)), kept: Mutex::default() }
    }

    /// The number of the stretch between two places in which a byte of the output lies.
    pub(crate) fn stretch_of(&self, offset: u64) -> u64 {
        self.spacing.map_or(0, |spacing| offset / spacing)
    }

    /// The memory that the windows take.
    pub(crate) fn bytes(&self) -> usize {
        self.known().values().map(|window| window.len()).sum()
    }

    pub(super) fn known(&self) -> BTreeMap<u64, Window> {
        let kept = self.lock();
        let mut known = kept.regular.clone();
        known.extend(kept.recent.iter().cloned());
        known
    }

    /// Keeps the window before the block that makes `output`, if that block is to be a place.
    pub(super) fn offer(&self, output: Range<u64>, window: &[u8], ends_run: bool) {
        let Some(spacing) = self.spacing else { return };
        if window.is_empty() {
            return;
        }
        let next_multiple = output.start.checked_next_multiple_of(spacing);
        let is_regular = next_multiple.is_some_and(|multiple| multiple < output.end);
        if is_regular {
            self.lock().regular.entry(output.start).or_insert_with(|| window.into());
        } else if ends_run {
            let recent = &mut self.lock().recent;
            recent.retain(|(start, _)| *start != output.start);
            recent.truncate(MOST_RECENT - 1);
            recent.push_front((output.start, window.into()));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
