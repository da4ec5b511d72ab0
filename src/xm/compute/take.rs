//! Random access: the ids of single rows, and of lists of rows.

use crate::bitpack::RowIndex;
use crate::error::{Result, check_output_length, fault};
use crate::util::alloc::try_with_capacity;
use crate::xm::{Entries, Segment};

/// Sorted rows are found by walking forward if there are at least this many for each entry passed.
const MIN_ROWS_PER_WALKED_ENTRY: usize = 2;

impl Segment<'_> {
    /// The id of one row, in O(log entries).
    ///
    /// # Errors
    ///
    /// If the row is past the end.
    pub fn id_at(&self, row: usize) -> Result<u32> {
        self.check_row(row)?;
        let entry = self.entries_from(row).find(|entry| entry.rows() > 0);
        Ok(self.id_in(entry.expect("the entries cover the rows"), 0))
    }

    /// The ids of `rows`, which may come in any order and repeat.
    ///
    /// # Errors
    ///
    /// If a row is past the end, or memory runs out.
    pub fn take(&self, rows: &[usize]) -> Result<Vec<u32>> {
        let mut ids = try_with_capacity(rows.len())?;
        ids.resize(rows.len(), 0);
        self.take_into(rows, &mut ids).map(|()| ids)
    }

    /// Writes the ids of `rows` to `ids`. A row costs O(log entries) at most. Sorted rows that
    /// lie close together cost O(1) each.
    ///
    /// # Errors
    ///
    /// If the slices differ in length, or a row is past the end. `ids` is then untouched.
    pub fn take_into(&self, rows: &[usize], ids: &mut [u32]) -> Result<()> {
        self.take_rows(rows, ids)
    }

    /// [`take`](Self::take) for row indices of type `u32`, as in a selection vector.
    ///
    /// # Errors
    ///
    /// As [`take`](Self::take).
    pub fn take_u32(&self, rows: &[u32]) -> Result<Vec<u32>> {
        let mut ids = try_with_capacity(rows.len())?;
        ids.resize(rows.len(), 0);
        self.take_u32_into(rows, &mut ids).map(|()| ids)
    }

    /// [`take_into`](Self::take_into) for rows as `u32`.
    ///
    /// # Errors
    ///
    /// As [`take_into`](Self::take_into).
    pub fn take_u32_into(&self, rows: &[u32], ids: &mut [u32]) -> Result<()> {
        self.take_rows(rows, ids)
    }

    fn check_row(&self, row: usize) -> Result<()> {
        if row < self.rows() {
            return Ok(());
        }
        Err(fault!(OutOfRange, "the segment has only {} rows", self.rows()).at_row(row))
    }

    fn take_rows<R: RowIndex>(&self, rows: &[R], ids: &mut [u32]) -> Result<()> {
        check_output_length(rows.len(), ids.len())?;
        let kernel = self.packed.kernel;
        let highest = kernel.vectorize_wide(
            #[inline(always)]
            || rows.iter().fold(R::default(), |highest, &row| highest.max(row)),
        );
        if highest.index() >= self.rows() {
            return rows.iter().try_for_each(|row| self.check_row(row.index()));
        }
        if kernel.is_scalar() {
            for (id, row) in ids.iter_mut().zip(rows) {
                *id = self.id_at(row.index())?;
            }
        } else if let Some(first) = self.entries.as_packed() {
            self.packed.gather(first, 0, rows, ids);
        } else {
            self.take_among_runs(rows, ids);
        }
        Ok(())
    }

    #[inline(never)]
    fn take_among_runs<R: RowIndex>(&self, rows: &[R], ids: &mut [u32]) {
        self.packed.kernel.vectorize(
            #[inline(always)]
            || match self.entries_to_walk(rows) {
                Some(mut entries) => {
                    let span = rows[0].index()..rows[rows.len() - 1].index() + 1;
                    self.gather_rows(&mut entries, span, rows, ids);
                }
                None => self.take_by_search(rows, ids),
            },
        );
    }

    /// If the rows are sorted and lie close together, the entries from the first of them on.
    fn entries_to_walk<R: RowIndex>(&self, rows: &[R]) -> Option<Entries<'_>> {
        let [first, .., last] = rows else { return None };
        if !rows.is_sorted() {
            return None;
        }
        let entries = self.entries_from(first.index());
        let passed = entries.stored.len().abs_diff(self.entries_from(last.index()).stored.len());
        (passed <= rows.len() / MIN_ROWS_PER_WALKED_ENTRY).then_some(entries)
    }
}
