//! The entries of a hybrid segment.

/// A stretch of rows that are stored in the same way.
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
        /// The number of the first packed value.
        first: usize,
        /// The number of rows.
        rows: usize,
    },
}

impl Entry {
    #[inline(always)]
    pub(super) fn read(bytes: &[u8; 8]) -> Self {
        let (first, rows) = fields(bytes);
        match u32::try_from(first) {
            Ok(id) => Self::Run { id, rows },
            Err(_) => Self::Packed { first: !first as usize, rows },
        }
    }

    /// The number of rows that the entry covers.
    #[inline(always)]
    pub fn rows(self) -> usize {
        let (Self::Run { rows, .. } | Self::Packed { rows, .. }) = self;
        rows
    }

    /// The `rows` rows that follow the first `skip`.
    #[inline(always)]
    pub(super) fn slice(self, skip: usize, rows: usize) -> Self {
        match self {
            Self::Run { id, .. } => Self::Run { id, rows },
            Self::Packed { first, .. } => Self::Packed { first: first + skip, rows },
        }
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
    /// Comes before `stored`: what is left of a begun entry, or all of a plain segment.
    pub(super) head: Option<Entry>,
    pub(super) stored: &'a [[u8; 8]],
    pub(super) rows_left: usize,
}

impl Entries<'_> {
    /// The next entry, cut to at most `limit` rows. The rest of it comes next.
    #[inline(always)]
    pub(super) fn next_up_to(&mut self, limit: usize) -> Option<Entry> {
        if self.rows_left == 0 {
            return None;
        }
        let entry = self.head.take().or_else(|| self.stored.split_off_first().map(Entry::read))?;
        let rows = entry.rows().min(limit).min(self.rows_left);
        self.rows_left -= rows;
        if rows < entry.rows() {
            self.head = Some(entry.slice(rows, entry.rows() - rows));
        }
        Some(entry.slice(0, rows))
    }

    /// Passes over `rows` rows, an entry at a time.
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
