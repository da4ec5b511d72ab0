//! A validated segment, and seeking to a row in it.

use std::ops::{Bound, RangeBounds};

use super::checkpoints::{self, Checkpoints, MAX_SCANNED, STRIDE};
use super::{Entries, Entry, Layout};
use crate::Kernel;
use crate::bitpack::Packed;
use crate::error::{Result, fault};

/// The most rows for which a call allocates, unless [`Segment::with_row_limit`] says otherwise.
///
/// Eight bytes of input can claim four billion rows. Real segments have 2^20 or 2^23.
pub const DEFAULT_ROW_LIMIT: usize = 1 << 27;

/// A segment whose bytes have been checked, so that decoding it cannot fail on them.
///
/// Cloning and slicing are cheap, and allocate nothing.
#[derive(Clone)]
pub struct Segment<'a> {
    pub(super) layout: Layout,
    /// The whole segment's entries in use. They cover its rows exactly, and their packed values
    /// exist.
    pub(super) stored_entries: &'a [[u8; 8]],
    pub(super) packed: Packed<'a>,
    pub(super) stored_packed_rows: usize,
    /// The stored row at which this starts: 0, unless it is a slice.
    pub(super) first_row: usize,
    /// The entries of the rows that this covers.
    pub(super) entries: Entries<'a>,
    pub(super) checkpoints: Checkpoints<'a>,
    pub(super) parts: Parts<'a>,
    pub(super) row_limit: usize,
}

/// A segment's bytes, padding included.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub(super) entries: &'a [u8],
    pub(super) words: &'a [u8],
    /// Where each part starts in the caller's input, for the offsets in errors.
    pub(super) entries_offset: usize,
    pub(super) words_offset: usize,
}

impl<'a> Segment<'a> {
    /// Forces a kernel level for everything that the segment does.
    #[must_use]
    #[inline]
    pub fn with_kernel(mut self, kernel: Kernel) -> Self {
        self.packed.kernel = kernel;
        self
    }

    /// Sets the most rows for which a call may allocate. The default is [`DEFAULT_ROW_LIMIT`].
    #[must_use]
    pub fn with_row_limit(mut self, rows: usize) -> Self {
        self.row_limit = rows;
        self
    }

    /// A range of the rows as a new segment, whose row 0 is the first of the range. Every call
    /// works on it. Finding its start takes O(log entries), so for a scan prefer
    /// [`batches`](Self::batches). Only [`layout`](Self::layout),
    /// [`byte_len`](Self::byte_len) and [`check_strict`](Self::check_strict) still describe the
    /// whole segment.
    ///
    /// # Errors
    ///
    /// If the range passes the end, or ends before it starts.
    #[inline]
    pub fn slice(&self, rows: impl RangeBounds<usize>) -> Result<Self> {
        let start = match rows.start_bound() {
            Bound::Included(&row) => Some(row),
            Bound::Excluded(row) => row.checked_add(1),
            Bound::Unbounded => Some(0),
        };
        let end = match rows.end_bound() {
            Bound::Included(row) => row.checked_add(1),
            Bound::Excluded(&row) => Some(row),
            Bound::Unbounded => Some(self.rows()),
        };
        let Some((start, end)) = start.zip(end).filter(|(start, end)| start <= end) else {
            return Err(fault!(
                OutOfRange,
                "the range of rows does not lie within the segment's {}",
                self.rows()
            ));
        };
        self.check_rows(start, end - start)?;
        let mut entries = self.entries_from(start);
        entries.rows_left = end - start;
        // A slice of few entries does without the index, and so without its atomic counter.
        let passed = self.stored_entries.len() - entries.stored.len();
        let scan_limit = self.checkpoints.as_slice().get((passed + MAX_SCANNED) / STRIDE);
        let checkpoints = match scan_limit {
            Some(&limit) if limit < self.first_row + end => self.checkpoints.clone(),
            _ => Checkpoints::NONE,
        };
        Ok(Self { first_row: self.first_row + start, entries, checkpoints, ..*self })
    }

    /// A clone that touches no atomic counter.
    #[inline(always)]
    pub(super) fn borrowed(&self) -> Segment<'_> {
        let checkpoints = Checkpoints::Borrowed(self.checkpoints.as_slice());
        Segment { entries: self.entries(), checkpoints, ..*self }
    }

    /// The layout that the segment was read with.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.entries.rows_left
    }

    /// How many of the rows are packed. The others are in runs. This takes O(entries).
    pub fn packed_rows(&self) -> usize {
        self.entries().visit_runs(|_, _| {}).len()
    }

    /// The bytes that the segment takes up in an `.idf` file, block headers and padding included.
    pub fn byte_len(&self) -> usize {
        let headers = if self.layout.hybrid { 16 } else { 8 };
        headers + self.parts.entries.len() + self.parts.words.len()
    }

    /// The entries in use, empty ones included. A plain segment counts as one packed entry.
    #[inline]
    pub fn entries(&self) -> Entries<'a> {
        self.entries.clone()
    }

    /// The entries from `row` on. The first is truncated to start at that row.
    #[inline]
    pub(super) fn entries_from(&self, row: usize) -> Entries<'a> {
        let mut entries = self.entries();
        let checkpoints = self.checkpoints.as_slice();
        if row > entries.head_rows && !checkpoints.is_empty() {
            let index = checkpoints::last_before(checkpoints, self.first_row + row);
            let rows_left = self.first_row + self.rows() - checkpoints[index];
            entries = Entries::new(0, &self.stored_entries[index * STRIDE..], rows_left);
        }
        entries.skip_rows(entries.rows_left - (self.rows() - row));
        entries
    }

    /// Every id, a row at a time. This is for reference code and for locating errors.
    pub(super) fn ids(&self) -> impl Iterator<Item = u32> {
        self.entries()
            .flat_map(move |entry| (0..entry.rows()).map(move |row| self.id_in(entry, row)))
    }

    #[inline(always)]
    pub(super) fn id_in(&self, entry: Entry, row: usize) -> u32 {
        match entry {
            Entry::Run { id, .. } => id,
            Entry::Packed { first, .. } => self.packed.id_at(first + row),
        }
    }

    /// Fails unless the `count` rows from `first_row` on all exist.
    #[inline]
    pub(super) fn check_rows(&self, first_row: usize, count: usize) -> Result<()> {
        let rows = self.rows();
        if first_row <= rows && count <= rows - first_row {
            return Ok(());
        }
        Err(fault!(
            OutOfRange,
            "{count} rows from row {first_row} on were asked for, but the segment has {rows}"
        ))
    }

    pub(super) fn check_row_limit(&self) -> Result<()> {
        let rows = self.rows();
        let limit = self.row_limit;
        if rows <= limit {
            return Ok(());
        }
        Err(fault!(LimitExceeded, "the segment has {rows} rows, more than the limit of {limit}")
            .raised_by("with_row_limit"))
    }
}

impl std::fmt::Debug for Segment<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Segment")
            .field("layout", &self.layout)
            .field("rows", &(self.first_row..self.first_row + self.rows()))
            .field("entries", &self.stored_entries.len())
            .field("kernel", &self.packed.kernel)
            .finish()
    }
}
