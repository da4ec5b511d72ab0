//! GROUP BY with SUM: the sum of one column's ids for each id of another.
//!
//! | Keys | Technique |
//! |---|---|
//! | a run | one sum of the values' rows |
//! | packed, and few | for each key, a sum of the values' lanes under that key's bits |
//! | packed, and many | one update of the caller's table for each selected row |
#![forbid(unsafe_code)]

use super::chunks::{Chunk, ChunkBuffer, Selection};
use super::few_keys::FewKeys;
use super::lookup::TableIds;
use super::reference;
use super::summands::Summands;
use crate::bitpack::Width;
use crate::error::{Result, fault};
use crate::xm::{Entries, Entry, Segment};

impl Segment<'_> {
    /// Adds each row's id in `values` to `sums[key - first_id]`, where `key` is that row's id in
    /// this segment. That is `SELECT key, sum(value) GROUP BY key`. Because it adds, one slice can
    /// accumulate many segments.
    ///
    /// ```
    /// use runpack::xm::{self, Segment};
    ///
    /// let keys = xm::encode(&[3, 4, 3, 3])?;
    /// let keys = Segment::parse(keys.bytes(), keys.layout())?;
    /// let prices = xm::encode(&[10, 500, 20, 30])?;
    /// let prices = Segment::parse(prices.bytes(), prices.layout())?;
    ///
    /// let mut sums = [0; 2];
    /// keys.sum_each_into(&prices, 3, &mut sums)?;
    /// assert_eq!(sums, [60, 500]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the segments differ in their number of rows; or, naming the first such row, if a key is
    /// outside `sums`. Some of the other rows may then have been added.
    pub fn sum_each_into(
        &self,
        values: &Segment<'_>,
        first_id: u32,
        sums: &mut [u128],
    ) -> Result<()> {
        self.sum_groups(values, Selection::All, first_id, sums)
    }

    /// Like [`sum_each_into`](Self::sum_each_into), for the rows whose bit is set. The other rows
    /// may hold any key. The bitmap is read as by [`sum_selected`](Self::sum_selected).
    ///
    /// # Errors
    ///
    /// As [`sum_each_into`](Self::sum_each_into), or if `bitmap` is shorter than `rows.div_ceil(8)`
    /// bytes.
    pub fn sum_each_selected_into(
        &self,
        values: &Segment<'_>,
        bitmap: &[u8],
        first_id: u32,
        sums: &mut [u128],
    ) -> Result<()> {
        self.sum_groups(values, Selection::of_bitmap(bitmap, self.rows())?, first_id, sums)
    }

    fn sum_groups(
        &self,
        values: &Segment<'_>,
        selection: Selection<'_>,
        first_id: u32,
        sums: &mut [u128],
    ) -> Result<()> {
        if self.rows() != values.rows() {
            return Err(fault!(
                InvalidArgument,
                "the keys have {} rows, but the values have {}",
                self.rows(),
                values.rows()
            ));
        }
        let table = TableIds::new(first_id, sums.len());
        if self.packed.kernel.is_scalar() {
            return reference::sum_each(self, values, selection, table, sums);
        }
        let few_keys = FewKeys::of(&self.packed, table);
        let groups = Groups { keys: self, values, selection, table, few_keys };
        let mut value_entries = values.entries();
        let refused = self.for_each_selected_chunk(self.entries(), 0, selection, &mut |chunk| {
            // Chunks with no selected row were left out.
            value_entries.skip_rows(value_entries.rows_left - (self.rows() - chunk.rows.start));
            groups.add_chunk(chunk, value_entries.split_off_rows(chunk.rows.len()), sums)
        });
        refused.map_or(Ok(()), |rows| Err(reference::first_outside(self, rows, selection, table)))
    }
}

/// What stays the same throughout one call.
struct Groups<'s> {
    keys: &'s Segment<'s>,
    values: &'s Segment<'s>,
    selection: Selection<'s>,
    table: TableIds,
    few_keys: Option<FewKeys<'s>>,
}

impl Groups<'_> {
    /// `entries` are those of the values for the rows of a chunk of keys. Returns `None` if a
    /// selected key is outside the table.
    fn add_chunk(&self, chunk: &Chunk<'_>, entries: Entries<'_>, sums: &mut [u128]) -> Option<()> {
        let few_keys =
            self.few_keys.filter(|keys| keys.beat_updates(chunk, self.rows_per_update()));
        let buffer = &mut ChunkBuffer::new();
        match (chunk.entry, few_keys) {
            (Entry::Run { id, rows }, _) => {
                let sum = &mut sums[self.table.index_of(id)?];
                *sum = sum.wrapping_add(match chunk.selected == rows {
                    true => self.values.sum_entries(entries),
                    false => {
                        self.values.sum_selected_entries(entries, chunk.rows.start, self.selection)
                    }
                });
            }
            (Entry::Packed { first, .. }, Some(keys)) => {
                let values = Summands::of(self.values, entries, buffer);
                keys.for_each_group(first, chunk, |index, words, rows| {
                    sums[index] = sums[index].wrapping_add(values.sum_selected(words, rows).into());
                })?;
            }
            (Entry::Packed { first, rows }, None) => {
                let key_buffer = &mut ChunkBuffer::new();
                let keys = self.keys.selected_ids(Entries::packed(first, rows), chunk, key_buffer);
                let values = self.values.selected_ids(entries, chunk, buffer);
                let sums = self.table.reachable(sums);
                for (key, &value) in keys.iter().zip(values) {
                    let sum = sums.get_mut(key.wrapping_sub(self.table.first) as usize)?;
                    *sum = sum.wrapping_add(value.into());
                }
            }
        }
        Some(())
    }

    /// How many rows can be summed under one key's bits in the time of one table update. Narrow
    /// values fill fewer vectors.
    fn rows_per_update(&self) -> usize {
        match self.values.packed.width.map(Width::bits) {
            Some(..=8) => 24,
            Some(..=16) => 14,
            _ => 9,
        }
    }
}
