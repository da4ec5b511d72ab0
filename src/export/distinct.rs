//! The sorted distinct values of some rows, found from their ids without hashing.
//!
//! That makes every dictionary in a file sorted by its bytes, with no repeated or unused entry.
//! Each row group of a Parquet file has a separate dictionary, and pandas puts a value that first
//! occurs in a later group last.

use std::ops::Range;
use std::sync::OnceLock;

use super::rank::{close_gaps, rank};
use crate::error::Result;
use crate::model::{ColumnData, FIRST_ID, NULL_ID};
use crate::util::alloc::try_with_capacity;
use crate::xm::Segment;

/// Value-encoded ids that span more than this are deduplicated by sorting, and not by marking them
/// in a table.
const MAX_MARKS: u32 = 1 << 22;

/// With up to this many marks, it pays to check after each block whether all are set.
const FEW_MARKS: usize = 256;

/// The dictionary index that stands for a null.
pub(super) const NULL_INDEX: u32 = u32::MAX;

/// The ids that some rows hold.
pub(super) struct UsedIds {
    /// Sorted, and without null.
    pub(super) ids: Vec<u32>,
    pub(super) nulls: usize,
}

impl UsedIds {
    /// Fails if the lowest or the highest id has no value. For a value-encoded column, `rows` must
    /// be few enough to hold in memory.
    pub(super) fn in_rows(data: &ColumnData, rows: Range<usize>) -> Result<Self> {
        let slices = Vec::from_iter(data.slices(rows.clone())?.into_iter().map(|(_, slice)| slice));
        let nulls: usize = slices.iter().map(|slice| slice.count_in(..FIRST_ID)).sum();
        if nulls > 0 {
            for slice in slices.iter().filter(|slice| slice.count_in(..NULL_ID) > 0) {
                data.values_of(slice.min().as_slice())?;
            }
        }
        let bounds = slices.iter().filter_map(|slice| slice.min_max_from(FIRST_ID));
        let Some((lowest, highest)) = bounds.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
            return Ok(Self { ids: Vec::new(), nulls });
        };
        data.values_of(&[lowest, highest])?;
        if is_tabulated(data, highest - lowest, rows.len()) {
            return Ok(Self { ids: marked(&slices, lowest, highest)?, nulls });
        }
        let mut ids = data.ids(rows)?;
        ids.retain(|&id| id != NULL_ID);
        ids.dedup();
        ids.sort_unstable();
        ids.dedup();
        Ok(Self { ids, nulls })
    }
}

fn is_tabulated(data: &ColumnData, span: u32, rows: usize) -> bool {
    data.dictionary().is_some() || span < MAX_MARKS && span as usize / 64 <= rows
}

fn marked(slices: &[Segment<'_>], lowest: u32, highest: u32) -> Result<Vec<u32>> {
    // Nulls set one extra mark at the end.
    let last = (highest - lowest) as usize + 1;
    let mut marks = try_with_capacity(last + 1)?;
    let mut buffer = [0; 1024];
    marks.resize(last + 1, false);
    let marks = &mut marks[..=last];
    for slice in slices {
        let mut cursor = slice.cursor();
        while let Some(span) = cursor.read_span(&mut buffer)? {
            span.ids_without_runs()
                .iter()
                .for_each(|id| marks[(id.wrapping_sub(lowest) as usize).min(last)] = true);
            if last <= FEW_MARKS && !marks[..last].contains(&false) {
                return Ok((lowest..=highest).collect());
            }
        }
    }
    Ok((lowest..=highest).zip(marks).filter_map(|(id, mark)| mark.then_some(id)).collect())
}

/// Sorts a column's values. Its dictionary is sorted once, however many chunks the column is split
/// into.
pub(super) struct DictionarySorter<'d> {
    pub(super) data: &'d ColumnData,
    ranks: OnceLock<Vec<u32>>,
}

/// Sorted distinct values, and each id's index among them.
pub(super) struct Distinct {
    /// For each value, an id that has it.
    pub(super) ids: Vec<u32>,
    indices: IndexMap,
}

enum IndexMap {
    /// Indexed by `id - lowest`. The last element is [`NULL_INDEX`].
    Table {
        lowest: u32,
        indices: Vec<u32>,
    },
    Sorted {
        ids: Vec<u32>,
        indices: Vec<u32>,
    },
}

impl<'d> DictionarySorter<'d> {
    pub(super) fn new(data: &'d ColumnData) -> Self {
        Self { data, ranks: OnceLock::new() }
    }

    /// `ids` are the ids that some `rows` rows use. Fails if any has no value.
    pub(super) fn sort(&self, ids: Vec<u32>, rows: usize) -> Result<Distinct> {
        let values = self.data.values_of(&ids)?;
        let (ranks, bound) = match self.data.dictionary() {
            Some(dictionary) => {
                if self.ranks.get().is_none() {
                    // Do not sort within `get_or_init`. Sorting may wait in the pool, where this
                    // thread can take up another task that needs the same cell.
                    let _ = self.ranks.set(rank(dictionary));
                }
                let ranks = self.ranks.wait();
                (ids.iter().map(|id| ranks[(id - FIRST_ID) as usize]).collect(), ranks.len())
            }
            None => (rank(&values), values.len()),
        };
        let (indices, mut firsts) = close_gaps(ranks, bound);
        firsts.iter_mut().for_each(|position| *position = ids[*position as usize]);

        let lowest = *ids.first().unwrap_or(&FIRST_ID);
        let highest = *ids.last().unwrap_or(&FIRST_ID);
        if !is_tabulated(self.data, highest - lowest, rows) {
            return Ok(Distinct { ids: firsts, indices: IndexMap::Sorted { ids, indices } });
        }
        let mut table = vec![NULL_INDEX; (highest - lowest) as usize + 2];
        ids.iter().zip(indices).for_each(|(id, index)| table[(id - lowest) as usize] = index);
        Ok(Distinct { ids: firsts, indices: IndexMap::Table { lowest, indices: table } })
    }
}

impl Distinct {
    /// The index of an id, which must be null or one of those that were sorted.
    #[inline(always)]
    pub(super) fn index_of(&self, id: u32) -> u32 {
        match &self.indices {
            IndexMap::Table { lowest, indices } => {
                indices.get(id.wrapping_sub(*lowest) as usize).copied().unwrap_or(NULL_INDEX)
            }
            IndexMap::Sorted { ids, indices } => {
                ids.binary_search(&id).map_or(NULL_INDEX, |position| indices[position])
            }
        }
    }

    /// Appends the index of each id. Nulls occur at random, so the table is read without a branch.
    #[inline]
    pub(super) fn append_indices(&self, ids: &[u32], out: &mut Vec<u32>) {
        match &self.indices {
            IndexMap::Table { lowest, indices } => {
                let Some(last) = indices.len().checked_sub(1) else { return };
                let lowest = *lowest;
                let indices = &indices[..];
                out.extend(
                    ids.iter().map(move |id| indices[(id.wrapping_sub(lowest) as usize).min(last)]),
                );
            }
            IndexMap::Sorted { .. } => out.extend(ids.iter().map(|&id| self.index_of(id))),
        }
    }
}
