//! A segment in parts of an engine's batch size.

use super::{Entries, Segment};

/// Consecutive parts of a segment, each a [`Segment`]. See [`Segment::batches`].
#[derive(Clone, Debug)]
pub struct Batches<'s> {
    segment: &'s Segment<'s>,
    /// The rows that are left.
    entries: Entries<'s>,
    batch_rows: usize,
}

impl Segment<'_> {
    /// The segment in parts of `rows` rows, of which the last may be shorter. Each is a
    /// [`slice`](Self::slice), but getting it takes no search, allocation or atomic operation.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 5, 6, 4])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let sums: Vec<u128> = segment.batches(2).map(|batch| batch.sum()).collect();
    /// assert_eq!(sums, [3 + 4, 5 + 6, 4]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If `rows` is 0, as [`slice::chunks`] does.
    #[inline]
    pub fn batches(&self, rows: usize) -> Batches<'_> {
        assert!(rows > 0, "a batch needs at least one row");
        Batches { segment: self, entries: self.entries(), batch_rows: rows }
    }
}

impl<'s> Iterator for Batches<'s> {
    type Item = Segment<'s>;

    #[inline(always)]
    fn next(&mut self) -> Option<Segment<'s>> {
        if self.entries.rows_left == 0 {
            return None;
        }
        let first_row = self.segment.first_row + self.segment.rows() - self.entries.rows_left;
        let entries = self.entries.split_off_rows(self.batch_rows);
        Some(Segment { first_row, entries, ..self.segment.borrowed() })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.entries.rows_left.div_ceil(self.batch_rows);
        (len, Some(len))
    }
}

impl ExactSizeIterator for Batches<'_> {}

impl std::iter::FusedIterator for Batches<'_> {}
