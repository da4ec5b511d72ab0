//! From a column's segments to the pages of one chunk, with no values in between.

use std::ops::Range;

use parquet::schema::types::ColumnDescPtr;

use super::bounds::Bounds;
use super::chunk::{ChunkBuilder, FinishedChunk, PageStats};
use super::hybrid::HybridEncoder;
use super::plain::Plain;
use crate::Kernel;
use crate::bitpack::Extremes;
use crate::error::Result;
use crate::export::distinct::{DictionarySorter, Distinct, NULL_INDEX, UsedIds};
use crate::xm::Span;

/// A chunk of `rows` with a sorted dictionary, split into `pages`.
pub(super) fn chunk(
    sorter: &DictionarySorter<'_>,
    rows: Range<usize>,
    pages: impl Iterator<Item = Range<usize>>,
    column: &ColumnDescPtr,
) -> Result<FinishedChunk> {
    let data = sorter.data;
    let used = UsedIds::in_rows(data, rows.clone())?;
    let distinct = sorter.sort(used.ids, rows.len())?;
    let mut dictionary = Plain::default();
    dictionary.encode(&data.values_of(&distinct.ids)?, column)?;

    let width = distinct.ids.len().saturating_sub(1).max(1).ilog2() as usize + 1;
    let mut builder = ChunkBuilder::with_dictionary(column, &dictionary.bytes, dictionary.count)?;
    let mut page = PageEncoder {
        distinct: &distinct,
        lengths: dictionary.text_lengths(),
        has_nulls: used.nulls > 0,
        levels: HybridEncoder::new(1),
        indices: HybridEncoder::new(width),
        content: PageStats::default(),
        extremes: Extremes::NONE,
    };
    let mut buffer = [0; 1024];
    for rows in pages {
        page.extremes = Extremes::NONE;
        page.content = PageStats { rows: rows.len(), ..PageStats::default() };
        for (_, slice) in data.slices(rows)? {
            let mut cursor = slice.cursor();
            while let Some(span) = cursor.read_span(&mut buffer)? {
                match span {
                    Span::Run { id, rows } => page.add_run(id, rows),
                    Span::Ids(ids) => page.add_ids(ids),
                }
            }
        }
        let value = |index: u32| dictionary.value(index as usize);
        let Extremes { lowest, highest } = page.extremes;
        let bounds =
            (lowest <= highest).then(|| Bounds::new(value(lowest), value(highest), column));
        let content = PageStats { bounds, ..std::mem::take(&mut page.content) };
        builder.add_page(
            &page.levels.finish(),
            [&[width as u8], &page.indices.finish()],
            content,
        )?;
    }
    builder.finish()
}

struct PageEncoder<'p> {
    distinct: &'p Distinct,
    /// The length of each dictionary entry, if they are text.
    lengths: Option<Vec<u32>>,
    has_nulls: bool,
    levels: HybridEncoder,
    indices: HybridEncoder,
    content: PageStats,
    /// The lowest and the highest index into the sorted dictionary.
    extremes: Extremes,
}

impl PageEncoder<'_> {
    fn add_run(&mut self, id: u32, rows: usize) {
        let index = self.distinct.index_of(id);
        self.levels.repeat((index != NULL_INDEX).into(), rows);
        if index == NULL_INDEX {
            return self.content.nulls += rows;
        }
        self.indices.repeat(index, rows);
        self.extremes.widen(Extremes { lowest: index, highest: index });
        if let Some(lengths) = &self.lengths {
            self.content.text_bytes += u64::from(lengths[index as usize]) * rows as u64;
        }
    }

    fn add_ids(&mut self, ids: &[u32]) {
        let indices = self.indices.literals();
        let start = indices.len();
        self.distinct.append_indices(ids, indices);
        let mut bounds = extremes(&indices[start..]);
        if self.has_nulls && bounds.highest == NULL_INDEX {
            self.levels
                .literals()
                .extend(indices[start..].iter().map(|&index| u32::from(index != NULL_INDEX)));
            let kept = remove_nulls(&mut indices[start..]);
            indices.truncate(start + kept);
            self.content.nulls += ids.len() - kept;
            bounds = extremes(&indices[start..]);
        } else {
            self.levels.repeat(1, ids.len());
        }
        self.extremes.widen(bounds);
        if let Some(lengths) = &self.lengths {
            let each = indices[start..].iter().map(|&index| u64::from(lengths[index as usize]));
            self.content.text_bytes += each.sum::<u64>();
        }
    }
}

fn extremes(indices: &[u32]) -> Extremes {
    Kernel::current().vectorize(
        #[inline(always)]
        move || Extremes::of(indices, 0),
    )
}

/// Removes the nulls by branch-free compaction, and returns how many indices are left.
fn remove_nulls(indices: &mut [u32]) -> usize {
    let mut kept = 0;
    for position in 0..indices.len() {
        let index = indices[position];
        indices[kept] = index;
        kept += usize::from(index != NULL_INDEX);
    }
    kept
}
