//! Fetching rows in any order from among many entries, by branchless binary search.
//!
//! Whether a row lies left or right of a checkpoint, and whether its entry is a run, are as good as
//! random. So no branch depends on a row.
#![forbid(unsafe_code)]

use std::hint::select_unpredictable;

use crate::bitpack::RowIndex;
use crate::xm::Segment;
use crate::xm::checkpoints::STRIDE;
use crate::xm::entry::fields;

/// How many binary searches advance together. Each step waits for a load, so one search alone
/// leaves the CPU idle.
const SEARCHES: usize = 8;

/// How many rows are located before their packed values are fetched.
const CHUNK: usize = 8 * SEARCHES;

/// Where a row lies: the `first` field of its entry, and its index within that entry.
type Location = (i64, usize);

impl Segment<'_> {
    /// Writes the ids of `rows`, which must all exist.
    #[inline(always)]
    pub(super) fn take_by_search<R: RowIndex>(&self, rows: &[R], ids: &mut [u32]) {
        let mut found = PackedRows { len: 0, slots: [0; CHUNK], indices: [0; CHUNK] };
        let mut packed_ids = [0; CHUNK];
        for (rows, ids) in rows.chunks(CHUNK).zip(ids.chunks_mut(CHUNK)) {
            found.len = 0;
            if self.checkpoints.as_slice().is_empty() {
                self.locate_by_scan(rows, &mut found, ids);
            } else {
                self.locate_by_checkpoints(rows, &mut found, ids);
            }
            self.packed.gather(0, 0, &found.indices[..found.len], &mut packed_ids[..found.len]);
            for (&slot, &id) in found.slots[..found.len].iter().zip(&packed_ids) {
                ids[usize::from(slot)] = id;
            }
        }
    }

    #[inline(always)]
    fn locate_by_scan<R: RowIndex>(&self, rows: &[R], found: &mut PackedRows, ids: &mut [u32]) {
        let head = (self.entries.head_first, self.entries.head_rows);
        let mut after = self.entries();
        after.skip_rows(self.rows());
        let entries = &self.entries.stored[..self.entries.stored.len() - after.stored.len()];
        for (slot, row) in rows.iter().enumerate() {
            found.push(slot, scan(head, entries, row.index()), ids);
        }
    }

    #[inline(always)]
    fn locate_by_checkpoints<R: RowIndex>(
        &self,
        rows: &[R],
        found: &mut PackedRows,
        ids: &mut [u32],
    ) {
        let checkpoints = self.checkpoints.as_slice();
        for (group, rows) in rows.chunks(SEARCHES).enumerate() {
            let mut stored_rows = [self.first_row; SEARCHES];
            for (stored_row, row) in stored_rows.iter_mut().zip(rows) {
                *stored_row += row.index();
            }
            let indices = search(checkpoints, &stored_rows);
            for lane in 0..rows.len() {
                let entries = &self.stored_entries[indices[lane] * STRIDE..];
                let row = stored_rows[lane] - checkpoints[indices[lane]];
                // With a constant length, the scan is unrolled.
                let location = match entries.first_chunk::<STRIDE>() {
                    Some(whole_stride) => scan((0, 0), whole_stride, row),
                    None => scan((0, 0), entries, row),
                };
                found.push(group * SEARCHES + lane, location, ids);
            }
        }
    }
}

/// The rows that were found in packed entries, whose values are then fetched together.
struct PackedRows {
    len: usize,
    /// For each, its slot in the output and the index of its packed value.
    slots: [u8; CHUNK],
    indices: [usize; CHUNK],
}

impl PackedRows {
    /// Treats the row as being both in a run and packed, to avoid a branch. Only a packed row stays
    /// in the list, and its id is overwritten later.
    #[inline(always)]
    fn push(&mut self, slot: usize, (first, offset): Location, ids: &mut [u32]) {
        ids[slot] = first as u32;
        self.slots[self.len % CHUNK] = slot as u8;
        self.indices[self.len % CHUNK] = (!first as usize).wrapping_add(offset);
        self.len += usize::from(first < 0);
    }
}

/// For each row, the index of the last checkpoint at or before it.
#[inline(always)]
fn search(checkpoints: &[usize], rows: &[usize; SEARCHES]) -> [usize; SEARCHES] {
    let mut indices = [0; SEARCHES];
    let mut len = checkpoints.len();
    while len > 1 {
        let half = len / 2;
        for (index, &row) in indices.iter_mut().zip(rows) {
            let middle = *index + half;
            *index = select_unpredictable(checkpoints[middle] <= row, middle, *index);
        }
        len -= half;
    }
    indices
}

/// Locates `row` in an entry with the fields `head`, and then the `entries`.
#[inline(always)]
fn scan(head: (i64, usize), entries: &[[u8; 8]], row: usize) -> Location {
    let (mut first, mut end) = head;
    let mut start = 0;
    for entry in entries {
        let (next_first, rows) = fields(entry);
        first = select_unpredictable(end <= row, next_first.into(), first);
        start = select_unpredictable(end <= row, end, start);
        end += rows;
    }
    (first, row - start)
}
