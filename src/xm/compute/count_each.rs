//! GROUP BY with COUNT: the number of rows that hold each id.
//!
//! | Packed values | Technique |
//! |---|---|
//! | few keys | a vector compare for each key, in [`FewKeys`] |
//! | up to 10 bits | several tables in turn, so that a repeated id does not wait for its last update |
//! | wider | one update of the caller's table for each row |
#![forbid(unsafe_code)]

use std::ops::Range;

use super::blocks::Blocks;
use super::chunks::{Chunk, ChunkBuffer, Selection};
use super::few_keys::FewKeys;
use super::lookup::{IndexChunk, TableIds};
use super::reference;
use crate::bitpack::{Buffer, Packed};
use crate::error::Result;
use crate::xm::{Entries, Entry, Segment};

/// How many tables take turns, and the most ids that each has.
const TABLES: usize = 4;
const MAX_TABLE_IDS: usize = 1024;

/// With fewer rows for each id than this, clearing and merging those tables costs more than it saves.
const MIN_ROWS_PER_TABLE_ID: usize = 64;

/// Under a bitmap, one table update costs about as much as comparing this many rows with one key.
const COMPARES_PER_UPDATE: usize = 32;

impl Segment<'_> {
    /// Adds to `counts[id - first_id]` the number of rows that hold each id, as GROUP BY needs.
    /// Because it adds, one slice can accumulate many segments.
    ///
    /// # Errors
    ///
    /// If an id is outside `counts`, naming the first such row. Some of the rows before it may have
    /// been added.
    pub fn count_each_into(&self, first_id: u32, counts: &mut [u64]) -> Result<()> {
        let table = TableIds::new(first_id, counts.len());
        if self.packed.kernel.is_scalar() {
            return reference::count_each(self, Selection::All, table, counts);
        }
        if self.count_narrow_values(table, counts).is_some() {
            return Ok(());
        }
        self.visit_chunks(
            table,
            #[inline(always)]
            |_, chunk| match chunk {
                IndexChunk::Run { index, rows } => add(counts, index, rows as u64),
                IndexChunk::Indices(indices) => {
                    indices.iter().for_each(|&index| add(counts, index as usize, 1))
                }
            },
        )
    }

    /// Like [`count_each_into`](Self::count_each_into), for the rows whose bit is set. The other
    /// rows may hold any id. The bitmap is read as by [`sum_selected`](Self::sum_selected).
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 99, 4, 4])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let mut counts = [0; 2];
    /// segment.count_each_selected_into(&[0b01011], 3, &mut counts)?;
    /// assert_eq!(counts, [1, 2]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes; or, naming the first such row, if a
    /// selected id is outside `counts`. Some of the other rows may then have been added.
    pub fn count_each_selected_into(
        &self,
        bitmap: &[u8],
        first_id: u32,
        counts: &mut [u64],
    ) -> Result<()> {
        let selection = Selection::of_bitmap(bitmap, self.rows())?;
        let table = TableIds::new(first_id, counts.len());
        if self.packed.kernel.is_scalar() {
            return reference::count_each(self, selection, table, counts);
        }
        let few_keys = FewKeys::of(&self.packed, table);
        let refused = self.for_each_selected_chunk(self.entries(), 0, selection, &mut |chunk| {
            self.count_chunk(chunk, table, few_keys.as_ref(), counts)
        });
        refused.map_or(Ok(()), |rows| Err(reference::first_outside(self, rows, selection, table)))
    }

    /// `None` if a selected id is outside the table.
    fn count_chunk(
        &self,
        chunk: &Chunk<'_>,
        table: TableIds,
        few_keys: Option<&FewKeys<'_>>,
        counts: &mut [u64],
    ) -> Option<()> {
        let few_keys = few_keys.filter(|keys| keys.beat_updates(chunk, COMPARES_PER_UPDATE));
        match (chunk.entry, few_keys) {
            (Entry::Run { id, .. }, _) => add(counts, table.index_of(id)?, chunk.selected as u64),
            (Entry::Packed { first, .. }, Some(keys)) => {
                keys.for_each_group(first, chunk, |index, _, rows| add(counts, index, rows as u64))?
            }
            (Entry::Packed { first, rows }, None) => {
                let buffer = &mut ChunkBuffer::new();
                let counts = table.reachable(counts);
                for id in self.selected_ids(Entries::packed(first, rows), chunk, buffer) {
                    let count = counts.get_mut(id.wrapping_sub(table.first) as usize)?;
                    *count = count.wrapping_add(1);
                }
            }
        }
        Some(())
    }

    /// Counts all the packed values at once, whichever entries they belong to, and then the runs.
    /// Adds nothing and returns `None` if that does not suit them, or an id is outside the table.
    fn count_narrow_values(&self, table: TableIds, counts: &mut [u64]) -> Option<()> {
        let width = self.packed.width.filter(|width| (width.mask() as usize) < MAX_TABLE_IDS)?;
        let stored_values = width.mask() as usize + 1;
        let mut runs_fit = true;
        let indices = self.entries().visit_runs(|id, _| runs_fit &= table.index_of(id).is_some());
        if !runs_fit {
            return None;
        }
        match FewKeys::of(&self.packed, table) {
            // Each key has a fixed cost of some tens of updates.
            Some(keys) if indices.len() >= COMPARES_PER_UPDATE * keys.len() => {
                for ((_, index), rows) in keys.iter().zip(keys.count(indices)?) {
                    add(counts, index, rows);
                }
            }
            _ if (MIN_ROWS_PER_TABLE_ID * stored_values..=u32::MAX as usize)
                .contains(&indices.len()) =>
            {
                count_in_turns(&self.packed, stored_values, indices, table, counts)?
            }
            _ => return None,
        }
        self.entries().visit_runs(|id, rows| add(counts, (id - table.first) as usize, rows as u64));
        Some(())
    }
}

/// Counts the values at `indices`, which are below `stored_values`, in [`TABLES`] interleaved tables.
/// Adds nothing and returns `None` if an id is outside the table.
#[inline(never)]
fn count_in_turns(
    packed: &Packed<'_>,
    stored_values: usize,
    indices: Range<usize>,
    table: TableIds,
    counts: &mut [u64],
) -> Option<()> {
    let mut buffer = Buffer::<{ TABLES * MAX_TABLE_IDS }>::new();
    let tables = buffer.zeroed(TABLES * stored_values).as_chunks_mut::<TABLES>().0;
    let mut blocks = Blocks::new(Packed { min: 0, ..*packed }, indices);
    while let Some(values) = blocks.next_block::<u16>() {
        let (rounds, rest) = values.as_chunks::<TABLES>();
        for round in rounds {
            for (turn, &value) in round.iter().enumerate() {
                tables[usize::from(value)][turn] += 1;
            }
        }
        rest.iter().for_each(|&value| tables[usize::from(value)][0] += 1);
    }
    let totals = tables.iter().map(|turns| turns.iter().sum::<u32>());
    let found = (0_u32..).zip(totals).filter(|&(_, rows)| rows > 0);
    let index_of = |stored: u32| table.index_of(stored.wrapping_add(packed.min));
    found.clone().try_for_each(|(stored, _)| index_of(stored).map(drop))?;
    for (stored, rows) in found {
        add(counts, index_of(stored)?, rows.into());
    }
    Some(())
}

#[inline(always)]
fn add(counts: &mut [u64], index: usize, rows: u64) {
    counts[index] = counts[index].wrapping_add(rows);
}
