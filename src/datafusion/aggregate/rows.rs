//! The rows of a window that an aggregate takes.

use crate::xm::Segment;

/// Some rows of a window, and the groups that they belong to.
#[derive(Clone, Copy)]
pub(super) struct Rows<'w> {
    /// The keys, and the id of slot 0.
    pub(super) keys: Option<(&'w Segment<'w>, u32)>,
    /// `None` is all the window's rows.
    pub(super) bitmap: Option<&'w [u8]>,
    pub(super) count: usize,
}

impl Rows<'_> {
    /// Adds the number of rows in each group.
    pub(super) fn count_into(self, counts: &mut [u64]) -> crate::Result<()> {
        match self.keys {
            Some((keys, first_id)) => self.count_ids_into(keys, first_id, counts)?,
            None => counts[0] += self.count as u64,
        }
        Ok(())
    }

    /// Adds the number of rows that hold each id of a column.
    pub(super) fn count_ids_into(
        self,
        column: &Segment<'_>,
        first_id: u32,
        counts: &mut [u64],
    ) -> crate::Result<()> {
        match self.bitmap {
            None => column.count_each_into(first_id, counts),
            Some(bitmap) => column.count_each_selected_into(bitmap, first_id, counts),
        }
    }

    /// A column's ids in these rows.
    pub(super) fn ids(self, column: &Segment<'_>) -> crate::Result<Vec<u32>> {
        let mut ids = vec![0; self.count];
        match self.bitmap {
            None => column.decode_into(&mut ids)?,
            Some(bitmap) => drop(column.decode_selected_into(bitmap, &mut ids)?),
        }
        Ok(ids)
    }
}
