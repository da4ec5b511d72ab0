//! Sum, minimum and maximum, of all rows or of those that a bitmap selects.
//!
//! A run costs O(1), or a population count of its bits. Packed values are summed in their words or
//! in narrow lanes, and never leave the L1 cache.
#![forbid(unsafe_code)]

use std::ops::Range;

use super::blocks::Blocks;
use super::chunks::{CHUNK_ROWS, Chunk, ChunkBuffer, Selection};
use super::summands::Summands;
use super::{extremes, reference};
use crate::bitpack::Extremes;
use crate::error::Result;
use crate::xm::{Entries, Entry, Segment};

/// If at most one in this many of a chunk's rows is selected, only their ids are gathered.
const GATHER_THRESHOLD: usize = 64;

impl Segment<'_> {
    /// The sum of all ids, which cannot overflow.
    pub fn sum(&self) -> u128 {
        if self.packed.kernel.is_scalar() {
            return self.ids().map(u128::from).sum();
        }
        self.sum_entries(self.entries())
    }

    /// The sum of the ids of the rows whose bit is set.
    ///
    /// The bitmap is in Arrow's order, and may come from another column. Its bits after the last
    /// row are ignored.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 5, 6, 4])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// assert_eq!(segment.sum_selected(&[0b01010])?, 4 + 6);
    /// assert_eq!(segment.min_max_selected(&[0b01010])?, Some((4, 6)));
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes.
    pub fn sum_selected(&self, bitmap: &[u8]) -> Result<u128> {
        let selection = Selection::of_bitmap(bitmap, self.rows())?;
        if self.packed.kernel.is_scalar() {
            return Ok(reference::selected(self, selection).map(|(_, id)| u128::from(id)).sum());
        }
        Ok(self.sum_selected_entries(self.entries(), 0, selection))
    }

    /// The lowest id, or `None` if there are no rows.
    pub fn min(&self) -> Option<u32> {
        self.min_max().map(|(min, _)| min)
    }

    /// The highest id, or `None` if there are no rows.
    pub fn max(&self) -> Option<u32> {
        self.min_max().map(|(_, max)| max)
    }

    /// The lowest and the highest id in one pass, or `None` if there are no rows.
    pub fn min_max(&self) -> Option<(u32, u32)> {
        self.min_max_from(0)
    }

    /// The lowest and the highest of the ids that are `floor` or more, if there are any. Use it to
    /// leave out reserved ids, such as the one for null.
    pub fn min_max_from(&self, floor: u32) -> Option<(u32, u32)> {
        if self.packed.kernel.is_scalar() {
            let ids = || self.ids().filter(|&id| id >= floor);
            return ids().min().zip(ids().max());
        }
        let mut extremes = Extremes::NONE;
        let indices = self.entries().visit_runs(|id, _| {
            if id >= floor {
                extremes.widen(Extremes { lowest: id, highest: id });
            }
        });
        for first in indices.clone().step_by(CHUNK_ROWS) {
            let len = CHUNK_ROWS.min(indices.end - first);
            extremes.widen(extremes::from_floor(&self.packed, first, len, floor));
        }
        extremes.bounds()
    }

    /// The lowest and the highest id of the rows whose bit is set, or `None` if there are none. The
    /// bitmap is read as by [`sum_selected`](Self::sum_selected).
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes.
    pub fn min_max_selected(&self, bitmap: &[u8]) -> Result<Option<(u32, u32)>> {
        let selection = Selection::of_bitmap(bitmap, self.rows())?;
        if self.packed.kernel.is_scalar() {
            let ids = || reference::selected(self, selection).map(|(_, id)| id);
            return Ok(ids().min().zip(ids().max()));
        }
        let mut extremes = Extremes::NONE;
        self.for_each_selected_chunk(self.entries(), 0, selection, &mut |chunk| {
            extremes.widen(self.extremes_of_chunk(chunk));
            Some(())
        });
        Ok(extremes.bounds())
    }

    /// The sum of the selected ids of `entries`, which start at `first_row` of the selection.
    pub(super) fn sum_selected_entries(
        &self,
        entries: Entries<'_>,
        first_row: usize,
        selection: Selection<'_>,
    ) -> u128 {
        let mut sum = 0;
        self.for_each_selected_chunk(entries, first_row, selection, &mut |chunk| {
            sum += self.sum_chunk(chunk);
            Some(())
        });
        sum
    }

    pub(super) fn sum_entries(&self, entries: Entries<'_>) -> u128 {
        let mut in_runs = 0;
        let indices = entries.visit_runs(|id, rows| in_runs += u128::from(id) * rows as u128);
        in_runs + self.sum_packed(indices)
    }

    fn sum_packed(&self, indices: Range<usize>) -> u128 {
        if let Some(width) = self.packed.width_without_wrap() {
            let minimums = u128::from(self.packed.min) * indices.len() as u128;
            return minimums + self.packed.sum_stored(width, indices);
        }
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let mut sum = 0;
                let mut blocks = Blocks::new(self.packed, indices);
                while let Some(ids) = blocks.next_block::<u32>() {
                    // The low and high 16 bits are summed separately, so that 32-bit lanes cannot
                    // overflow within a block.
                    let mut low = 0;
                    let mut high = 0;
                    for id in ids {
                        low += id & 0xFFFF;
                        high += id >> 16;
                    }
                    sum += u128::from(low) + (u128::from(high) << 16);
                }
                sum
            },
        )
    }

    fn sum_chunk(&self, chunk: &Chunk<'_>) -> u128 {
        let (first, rows) = match chunk.entry {
            Entry::Run { id, .. } => return u128::from(id) * chunk.selected as u128,
            Entry::Packed { first, rows } => (first, rows),
        };
        let entries = Entries::packed(first, rows);
        let buffer = &mut ChunkBuffer::new();
        if chunk.selected == rows {
            self.sum_packed(first..first + rows)
        } else if chunk.selected <= rows / GATHER_THRESHOLD {
            self.selected_ids(entries, chunk, buffer).iter().map(|&id| u128::from(id)).sum()
        } else {
            Summands::of(self, entries, buffer).sum_selected(chunk.words, chunk.selected).into()
        }
    }

    fn extremes_of_chunk(&self, chunk: &Chunk<'_>) -> Extremes {
        let (first, rows) = match chunk.entry {
            Entry::Run { id, .. } => return Extremes { lowest: id, highest: id },
            Entry::Packed { first, rows } => (first, rows),
        };
        if chunk.selected > rows / GATHER_THRESHOLD {
            return extremes::of_selected(&self.packed, first, chunk.words);
        }
        let buffer = &mut ChunkBuffer::new();
        Extremes::of(self.selected_ids(Entries::packed(first, rows), chunk, buffer), 0)
    }
}
