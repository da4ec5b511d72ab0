//! The index by which a row is found among many entries: the first row of every few entries.

use std::sync::Arc;

use super::entry::fields;

/// The number of entries from one checkpoint to the next.
pub(super) const STRIDE: usize = 4;

/// Up to this many entries are scanned, and need no index.
pub(super) const MAX_SCANNED: usize = 32;

/// Element `k` is the first row of entry `k * STRIDE`. If there are none, the segment's rows lie in
/// few enough entries to scan.
#[derive(Clone)]
pub(super) enum Checkpoints<'a> {
    Shared(Arc<[usize]>),
    /// Cloning this touches no atomic counter.
    Borrowed(&'a [usize]),
}

impl Checkpoints<'_> {
    pub(super) const NONE: Self = Self::Borrowed(&[]);

    /// The entries' rows must add up to no more than `usize::MAX`.
    #[inline]
    pub(super) fn of(entries: &[[u8; 8]]) -> Self {
        if entries.len() <= MAX_SCANNED {
            return Self::NONE;
        }
        let groups = entries[..entries.len() - 1].as_chunks::<STRIDE>().0;
        let mut row = 0;
        let later_rows = groups.iter().map(move |group| {
            row += group.iter().map(|entry| fields(entry).1).sum::<usize>();
            row
        });
        // The iterator's length is known, so this allocates once.
        Self::Shared(std::iter::once(0).chain(later_rows).collect())
    }

    #[inline(always)]
    pub(super) fn as_slice(&self) -> &[usize] {
        match self {
            Self::Shared(rows) => rows,
            Self::Borrowed(rows) => rows,
        }
    }
}

/// The index of the last of the `checkpoints` at or before `row`. There must be some.
#[inline(always)]
pub(super) fn last_before(checkpoints: &[usize], row: usize) -> usize {
    checkpoints.partition_point(|&first_row| first_row <= row) - 1
}
