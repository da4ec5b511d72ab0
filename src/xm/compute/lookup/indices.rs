//! A segment's rows as bounds-checked indices into a table.
#![forbid(unsafe_code)]

use crate::bitpack::{Interval, Lane, Packed, Width};
use crate::error::Result;
use crate::xm::compute::blocks::Blocks;
use crate::xm::compute::reference::outside_table;
use crate::xm::{Entry, Segment};

/// The ids that a table covers: `len` of them, from `first` on. Unchecked reads of the table rely
/// on `len` being no more than its length.
#[derive(Clone, Copy)]
pub(crate) struct TableIds {
    pub(in crate::xm) first: u32,
    pub(in crate::xm) len: usize,
}

impl TableIds {
    #[inline]
    pub(crate) fn new(first: u32, len: usize) -> Self {
        Self { first, len }
    }

    /// The ids as an interval, unless there are none.
    #[inline(always)]
    pub(in crate::xm) fn interval(self) -> Option<Interval> {
        let span = u32::try_from(self.len.checked_sub(1)?).unwrap_or(u32::MAX);
        Some(Interval { low: self.first, span: span.min(u32::MAX - self.first) })
    }

    /// The slots of the table that an id can reach. Indexing these with `id - first` modulo 2^32
    /// also refuses the ids below `first`.
    #[inline(always)]
    pub(in crate::xm) fn reachable<T>(self, slots: &mut [T]) -> &mut [T] {
        &mut slots[..self.interval().map_or(0, |ids| ids.span as usize + 1)]
    }

    /// The index of `id`, if it is within the table.
    #[inline(always)]
    pub(in crate::xm) fn index_of(self, id: u32) -> Option<usize> {
        let index = id.wrapping_sub(self.first);
        self.has_index(index).then_some(index as usize)
    }

    /// Whether `index`, which is `id - first` modulo 2^32, is within the table.
    #[inline(always)]
    pub(in crate::xm) fn has_index(self, index: u32) -> bool {
        // An id below `first` wraps to an index of at least this.
        let wrapped = (1 << 32) - u64::from(self.first);
        u64::from(index) < wrapped.min(self.len as u64)
    }
}

/// Consecutive rows, as indices into a table.
pub(in crate::xm::compute) enum IndexChunk<'b, P> {
    Run { index: usize, rows: usize },
    Indices(&'b [P]),
}

impl Segment<'_> {
    /// Whether indices can be truncated to bytes without one outside the table looking like one
    /// inside.
    #[cfg(target_arch = "x86_64")]
    #[inline]
    pub(super) fn has_byte_indices(&self, table: TableIds) -> bool {
        let lowest = self.packed.min.wrapping_sub(table.first).cast_signed();
        table.len <= 128
            && (-128..=128).contains(&lowest)
            && self.packed.width.is_some_and(|width| width.bits() < 8)
    }

    /// Calls `visit` with each chunk and its first row, in order. Every index is below `table.len`.
    /// The caller enables the level's instructions.
    #[inline(always)]
    pub(super) fn for_each_chunk<P: Lane>(
        &self,
        table: TableIds,
        mut visit: impl FnMut(usize, IndexChunk<'_, P>),
    ) -> Result<()> {
        let fits = move |index: u32| table.has_index(index);
        let packed = Packed { min: self.packed.min.wrapping_sub(table.first), ..self.packed };
        let all_fit =
            packed.min.checked_add(packed.width.map_or(u32::MAX, Width::mask)).is_some_and(fits);

        let mut blocks = Blocks::new(packed, self.entries().visit_runs(|_, _| {}));
        let mut row = 0;
        let mut indices: &[P] = &[];
        let mut block_fits = true;
        for entry in self.entries() {
            let end = row + entry.rows();
            if let Entry::Run { id, rows: rows @ 1.. } = entry {
                let index = id.wrapping_sub(table.first);
                if !fits(index) {
                    return Err(outside_table(id, table, row));
                }
                visit(row, IndexChunk::Run { index: index as usize, rows });
                row = end;
            }
            while row < end {
                if indices.is_empty() {
                    indices = blocks.next_block().expect("the blocks hold every packed row");
                    block_fits = all_fit || fits(highest(indices).into());
                }
                let now;
                (now, indices) = indices.split_at(indices.len().min(end - row));
                if !block_fits
                    && let Some(offset) = now.iter().position(|&index| !fits(index.into()))
                {
                    return Err(outside_table(self.id_at(row + offset)?, table, row + offset));
                }
                visit(row, IndexChunk::Indices(now));
                row += now.len();
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn highest<P: Lane>(indices: &[P]) -> P {
    let mut highest = P::zeroed();
    for &index in indices {
        highest = highest.max(index);
    }
    highest
}
