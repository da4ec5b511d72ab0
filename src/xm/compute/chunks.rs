//! Walking the selected rows of a segment: a run at a time, and packed rows a chunk at a time.
//!
//! An entry may start at any row. So each chunk gets its part of the bitmap shifted to start at
//! bit 0, where it lines up with the chunk's unpacked values.
#![forbid(unsafe_code)]

use std::ops::Range;

use super::bitmap::{RowBits, word_at};
use super::selected_reader::SelectedReader;
use crate::bitpack::Buffer;
use crate::error::Result;
use crate::simd::bits::{count_ones, lowest};
use crate::xm::{Entries, Entry, Segment};

/// The most rows of a chunk. The buffers of two columns then fit in the L1 cache.
pub(in crate::xm) const CHUNK_ROWS: usize = 2048;

pub(in crate::xm) type ChunkBuffer = Buffer<CHUNK_ROWS>;

/// Space for a bit for each row of a chunk.
pub(super) type ChunkWords = [[u8; 8]; CHUNK_ROWS / 64];

/// The rows that an aggregate takes.
#[derive(Clone, Copy)]
pub(in crate::xm) enum Selection<'b> {
    All,
    /// It has a bit for each row.
    Bitmap(&'b [u8]),
}

impl<'b> Selection<'b> {
    /// Fails if the bitmap is too short.
    #[inline(always)]
    pub(super) fn of_bitmap(bitmap: &'b [u8], rows: usize) -> Result<Self> {
        RowBits::new(bitmap, rows).map(|_| Self::Bitmap(bitmap))
    }

    pub(in crate::xm) fn contains(self, row: usize) -> bool {
        match self {
            Self::All => true,
            Self::Bitmap(bitmap) => bitmap[row / 8] >> (row % 8) & 1 == 1,
        }
    }

    /// How many of the `rows` are selected.
    #[inline(always)]
    fn count(self, rows: Range<usize>) -> usize {
        let Self::Bitmap(bitmap) = self else { return rows.len() };
        let in_word_before =
            |row: usize| (word_at(bitmap, row / 64 * 8) & lowest(row % 64)).count_ones() as usize;
        let words = &bitmap.as_chunks().0[rows.start / 64..rows.end / 64];
        count_ones(words) + in_word_before(rows.end) - in_word_before(rows.start)
    }

    /// The bits of a chunk's `rows`, padded with zeros to whole words.
    #[inline(always)]
    fn words<'w>(self, rows: Range<usize>, buffer: &'w mut ChunkWords) -> &'w [[u8; 8]]
    where
        'b: 'w,
    {
        let words = &mut buffer[..rows.len().div_ceil(64)];
        match self {
            Self::All => words.fill([u8::MAX; 8]),
            Self::Bitmap(bitmap) if rows.start % 8 + rows.len() % 64 == 0 => {
                return bitmap[rows.start / 8..rows.end / 8].as_chunks().0;
            }
            Self::Bitmap(bitmap) => {
                let mut offset = rows.start / 8;
                let mut low = word_at(bitmap, offset);
                for word in words.iter_mut() {
                    offset += 8;
                    let high = word_at(bitmap, offset);
                    let both = u128::from(high) << 64 | u128::from(low);
                    *word = ((both >> (rows.start % 8)) as u64).to_le_bytes();
                    low = high;
                }
            }
        }
        if let Some(last) = words.last_mut() {
            let used = u64::MAX >> (rows.len().wrapping_neg() % 64);
            *last = (u64::from_le_bytes(*last) & used).to_le_bytes();
        }
        words
    }
}

/// Consecutive rows of one entry, of which at least one is selected.
pub(super) struct Chunk<'w> {
    /// A whole run, or at most [`CHUNK_ROWS`] packed rows.
    pub(super) entry: Entry,
    pub(super) rows: Range<usize>,
    pub(super) selected: usize,
    /// For packed rows, a bit for each, padded with zeros. For a run, it is empty.
    pub(super) words: &'w [[u8; 8]],
}

impl Segment<'_> {
    /// Calls `visit` with each chunk of `entries` that has a selected row, in order. The entries
    /// start at `first_row` of the selection. If `visit` returns `None`, this stops and returns that
    /// chunk's rows.
    pub(super) fn for_each_selected_chunk(
        &self,
        mut entries: Entries<'_>,
        first_row: usize,
        selection: Selection<'_>,
        visit: &mut dyn FnMut(&Chunk<'_>) -> Option<()>,
    ) -> Option<Range<usize>> {
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let mut buffer: ChunkWords = [[0; 8]; _];
                let mut row = first_row;
                while let Some(next) = entries.clone().next() {
                    let is_run = matches!(next, Entry::Run { .. });
                    let limit = if is_run { usize::MAX } else { CHUNK_ROWS };
                    let entry = entries.next_up_to(limit).unwrap_or(next);
                    let rows = row..row + entry.rows();
                    row = rows.end;
                    let (words, selected) = if is_run {
                        (&[][..], selection.count(rows.clone()))
                    } else {
                        let words = selection.words(rows.clone(), &mut buffer);
                        (words, count_ones(words))
                    };
                    let chunk = Chunk { entry, rows, selected, words };
                    if selected > 0 && visit(&chunk).is_none() {
                        return Some(chunk.rows);
                    }
                }
                None
            },
        )
    }

    /// The ids of the rows that a packed chunk selects. `entries` are this segment's for the chunk's
    /// rows, though the chunk may be another column's.
    pub(super) fn selected_ids<'b>(
        &self,
        mut entries: Entries<'_>,
        chunk: &Chunk<'_>,
        buffer: &'b mut ChunkBuffer,
    ) -> &'b [u32] {
        let rows = chunk.rows.len();
        if chunk.selected == rows {
            return &self.expand_into_buffer(&mut entries, rows, buffer)[..rows];
        }
        let (words, partial) = chunk.words.split_at(rows / 64);
        let bits = RowBits { words, last: partial.first().copied().unwrap_or_default() };
        let ids = buffer.zeroed(chunk.selected);
        SelectedReader::of_entries(self, entries, bits).read(ids);
        ids
    }
}
