//! The entries of a hybrid segment.

use std::ops::Range;

/// Consecutive rows that are stored in the same way.
///
/// The format has just these two kinds, so a `match` needs no other arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    /// Rows that all hold one id.
    Run {
        /// The id. The layout's minimum is not added to it.
        id: u32,
        /// The number of rows.
        rows: usize,
    },
    /// Rows that hold consecutive packed values.
    Packed {
        /// The index of the first packed value.
        first: usize,
        /// The number of rows.
        rows: usize,
    },
}

impl Entry {
    #[inline(always)]
    pub(super) fn read(bytes: &[u8; 8]) -> Self {
        let (first, rows) = fields(bytes);
        Self::new(first.into(), rows)
    }

    #[inline(always)]
    pub(super) fn new(first: i64, rows: usize) -> Self {
        if first >= 0 {
            Self::Run { id: first as u32, rows }
        } else {
            Self::Packed { first: !first as usize, rows }
        }
    }

    /// The number of rows that the entry covers.
    #[inline(always)]
    pub fn rows(self) -> usize {
        let (Self::Run { rows, .. } | Self::Packed { rows, .. }) = self;
        rows
    }
}

/// An entry's `first` and `count`, as stored.
#[inline(always)]
pub(super) fn fields(bytes: &[u8; 8]) -> (i32, usize) {
    let word = u64::from_le_bytes(*bytes);
    (word as i32, (word >> 32) as usize)
}

/// The entries of a segment, in row order. See [`Segment::entries`](super::Segment::entries).
#[derive(Clone, Debug)]
pub struct Entries<'a> {
    /// The `first` and `count` of the unread part of the current entry, or of all of a plain
    /// segment. They are not an `Option<Entry>`, because that is copied with wider loads than its
    /// stores, which stalls store forwarding in each batch.
    pub(super) head_first: i64,
    pub(super) head_rows: usize,
    pub(super) stored: &'a [[u8; 8]],
    pub(super) rows_left: usize,
}

impl<'a> Entries<'a> {
    /// `plain_rows` packed rows and then the `stored` entries, up to `rows_left` rows in all.
    #[inline(always)]
    pub(super) fn new(plain_rows: usize, stored: &'a [[u8; 8]], rows_left: usize) -> Self {
        Self { head_first: -1, head_rows: plain_rows, stored, rows_left }
    }

    /// One packed entry, of the values from index `first` on.
    #[inline(always)]
    pub(super) fn packed(first: usize, rows: usize) -> Self {
        Self { head_first: !(first as i64), head_rows: rows, stored: &[], rows_left: rows }
    }

    /// The next entry, truncated to at most `limit` rows. The following call returns the rest of
    /// it.
    #[inline(always)]
    pub(super) fn next_up_to(&mut self, limit: usize) -> Option<Entry> {
        if self.rows_left == 0 {
            return None;
        }
        if self.head_rows == 0 {
            let (first, rows) = fields(self.stored.split_off_first()?);
            self.head_first = first.into();
            self.head_rows = rows;
        }
        let first = self.head_first;
        let rows = self.head_rows.min(limit.min(self.rows_left));
        self.rows_left -= rows;
        self.head_rows -= rows;
        self.head_first -= rows as i64 & first >> 63;
        Some(Entry::new(first, rows))
    }

    /// The next entry, if all the rows that are left lie in it.
    #[inline(always)]
    pub(super) fn sole_entry(&self) -> Option<Entry> {
        self.clone().next().filter(|entry| entry.rows() == self.rows_left)
    }

    /// If all the rows that are left lie in the next entry, and that is packed, the index of their
    /// first value.
    #[inline(always)]
    pub(super) fn as_packed(&self) -> Option<usize> {
        match self.sole_entry()? {
            Entry::Packed { first, .. } => Some(first),
            Entry::Run { .. } => None,
        }
    }

    /// Calls `on_run` for each run that has rows, and returns the index range of the packed values.
    #[inline(always)]
    pub(super) fn visit_runs(self, mut on_run: impl FnMut(u32, usize)) -> Range<usize> {
        let mut end = 0;
        let mut packed_rows = 0;
        for entry in self {
            match entry {
                Entry::Run { rows: 0, .. } => {}
                Entry::Run { id, rows } => on_run(id, rows),
                Entry::Packed { first, rows } => {
                    end = first + rows;
                    packed_rows += rows;
                }
            }
        }
        end - packed_rows..end
    }

    /// Splits off the next `rows` rows, or all that are left.
    #[inline]
    pub(super) fn split_off_rows(&mut self, rows: usize) -> Self {
        let front = Self { rows_left: self.rows_left.min(rows), ..self.clone() };
        self.skip_rows(rows);
        front
    }

    /// Skips `rows` rows, an entry at a time.
    #[inline]
    pub(super) fn skip_rows(&mut self, mut rows: usize) {
        while rows > 0
            && let Some(entry) = self.next_up_to(rows)
        {
            rows -= entry.rows();
        }
    }
}

impl Iterator for Entries<'_> {
    type Item = Entry;

    #[inline(always)]
    fn next(&mut self) -> Option<Entry> {
        self.next_up_to(usize::MAX)
    }
}

impl std::iter::FusedIterator for Entries<'_> {}
