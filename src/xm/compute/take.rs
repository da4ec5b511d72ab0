//! Random access: the ids of single rows, and of lists of rows.

use crate::error::{Result, check_output_length, fault};
use crate::util::alloc::try_with_capacity;
use crate::xm::{Entries, Entry, Segment};

impl Segment<'_> {
    /// The id of one row, in O(log entries).
    ///
    /// # Errors
    ///
    /// If the row is past the end.
    pub fn id_at(&self, row: usize) -> Result<u32> {
        let mut id = [0];
        self.take_into(&[row], &mut id).map(|()| id[0])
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

    /// Writes the ids of `rows` to `ids`. A row costs O(log entries), or O(1) if it lies in the
    /// same entry as the one before it.
    ///
    /// # Errors
    ///
    /// If the slices differ in length, or a row is past the end. `ids` is then untouched.
    pub fn take_into(&self, rows: &[usize], ids: &mut [u32]) -> Result<()> {
        self.take_each(rows.iter().copied(), ids)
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
        self.take_each(rows.iter().map(|&row| row as usize), ids)
    }

    fn take_each(
        &self,
        rows: impl ExactSizeIterator<Item = usize> + Clone,
        ids: &mut [u32],
    ) -> Result<()> {
        check_output_length(rows.len(), ids.len())?;
        if let Some(row) = rows.clone().find(|&row| row >= self.rows()) {
            return Err(fault!(OutOfRange, "the segment has only {} rows", self.rows()).at_row(row));
        }
        let mut current = None;
        for (id, row) in ids.iter_mut().zip(rows) {
            let (start, entry) = match current {
                Some((start, entry)) if row >= start && row - start < Entry::rows(entry) => {
                    (start, entry)
                }
                _ => *current.insert((row, first_with_rows(self.entries_from(row)))),
            };
            *id = self.id_in(entry, row - start);
        }
        Ok(())
    }
}

fn first_with_rows(mut entries: Entries<'_>) -> Entry {
    entries.find(|entry| entry.rows() > 0).expect("the entries cover the rows")
}
