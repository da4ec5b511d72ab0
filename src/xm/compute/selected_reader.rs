//! Reading the ids of the rows that a bitmap selects, with a strategy for each window of it.
//!
//! A sparse window becomes a selection vector, and only its values are gathered. In a dense window,
//! whole vectors are unpacked and then compressed.
#![forbid(unsafe_code)]

use std::ops::Range;

use super::bitmap::{RowBits, WINDOW};
use super::selection_vector::SelectionVector;
use crate::bitpack::{RowIndex, SELECTION_CHUNK, Scratch, compress};
use crate::simd::bits::count_ones;
use crate::simd::uninit::Out;
use crate::xm::decode::Stores;
use crate::xm::{Entries, Entry, Segment};

/// If a window spans several entries, its rows are gathered when at most one in this many is
/// selected.
const GATHER_THRESHOLD_AMONG_RUNS: usize = 16;

/// An entry that covers fewer bitmap words than this is not worth a separate chunk.
const MIN_CHUNK_WORDS: usize = 4;

pub(super) struct SelectedReader<'s> {
    segment: &'s Segment<'s>,
    /// Both start at the next row.
    entries: Entries<'s>,
    bits: RowBits<'s>,
    /// How many words are left of the current dense window.
    dense_words: usize,
}

impl<'s> SelectedReader<'s> {
    #[inline(always)]
    pub(super) fn new(segment: &'s Segment<'s>, bits: RowBits<'s>) -> Self {
        Self::of_entries(segment, segment.entries(), bits)
    }

    /// For a part of the segment. `bits` start at the first row of `entries`.
    #[inline(always)]
    pub(super) fn of_entries(
        segment: &'s Segment<'s>,
        entries: Entries<'s>,
        bits: RowBits<'s>,
    ) -> Self {
        Self { segment, entries, bits, dense_words: 0 }
    }

    /// Writes the next ids, and returns their number. If `ids` can hold a [`SELECTION_CHUNK`], or
    /// all the ids that are left, it returns 0 only at the end.
    pub(super) fn read(&mut self, ids: &mut [u32]) -> usize {
        self.segment.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let mut done = 0;
                while let Some(count) = self.read_chunk(&mut ids[done..]) {
                    done += count;
                }
                done
            },
        )
    }

    /// How many of the `words` make the next chunk: a whole sparse window, or a part of a dense
    /// one.
    #[inline(always)]
    fn next_chunk_words(&mut self, words: &[[u8; 8]]) -> usize {
        let first_entry = self.entries.clone().next().map_or(0, Entry::rows) / 64;
        if self.dense_words == 0 {
            let window = &words[..words.len().min(WINDOW / 64)];
            let one_in = match first_entry >= window.len() {
                true => self.segment.packed.gather_threshold(),
                false => GATHER_THRESHOLD_AMONG_RUNS,
            };
            if count_ones(window) <= 64 * window.len() / one_in {
                return window.len();
            }
            self.dense_words = window.len();
        }
        // A chunk within one entry is quicker.
        let longest =
            if first_entry >= MIN_CHUNK_WORDS { first_entry } else { 2 * MIN_CHUNK_WORDS };
        self.dense_words.min(longest).min(SELECTION_CHUNK / 64)
    }

    /// `None` at the end, or if the chunk's ids do not fit in `buffer`.
    #[inline(always)]
    fn read_chunk(&mut self, buffer: &mut [u32]) -> Option<usize> {
        let RowBits { words, last } = self.bits;
        let chunk = match words {
            [] => std::slice::from_ref(&last),
            _ => &words[..self.next_chunk_words(words)],
        };
        let count = count_ones(chunk);
        let rows = self.entries.rows_left.min(64 * chunk.len());
        let ids = buffer.get_mut(..count).filter(|_| rows > 0)?;
        self.bits.words = words.get(chunk.len()..).unwrap_or_default();
        let is_dense = self.dense_words > 0;
        self.dense_words = self.dense_words.saturating_sub(chunk.len());

        let packed = &self.segment.packed;
        let sole_entry = self.entries.clone().next_up_to(rows).filter(|entry| entry.rows() == rows);
        match sole_entry {
            _ if count == 0 => self.entries.skip_rows(rows),
            _ if count == rows => {
                self.segment.expand(&mut self.entries, Out::new(ids), Stores::Cached)
            }
            Some(Entry::Run { id, .. }) => {
                ids.fill(id);
                self.entries.skip_rows(rows);
            }
            _ if !is_dense => {
                let mut selection_vector = SelectionVector::new();
                let selected = selection_vector.fill(packed.kernel, chunk, count);
                self.segment.gather_rows(&mut self.entries, 0..rows, selected, ids);
            }
            Some(Entry::Packed { first, .. }) => {
                packed.unpack_selected(first, chunk, ids, &mut Scratch::new());
                self.entries.skip_rows(rows);
            }
            None => {
                let mut scratch = Scratch::new();
                let all = self.segment.expand_into_buffer(&mut self.entries, rows, &mut scratch);
                compress(packed.kernel, all, chunk, ids);
            }
        }
        Some(count)
    }
}

impl Segment<'_> {
    /// Writes the ids of the `selected` rows, which are sorted and lie in `span`. The next row of
    /// `entries` is the first of `span`, and they advance to its end.
    #[inline(always)]
    pub(super) fn gather_rows<R: RowIndex>(
        &self,
        entries: &mut Entries<'_>,
        span: Range<usize>,
        mut selected: &[R],
        mut ids: &mut [u32],
    ) {
        let mut start = span.start;
        while start < span.end
            && let Some(entry) = entries.next_up_to(span.end - start)
        {
            let end = start + entry.rows();
            let count = match end == span.end {
                true => selected.len(),
                false => selected.iter().take_while(|row| row.index() < end).count(),
            };
            let entry_ids;
            (entry_ids, ids) = ids.split_at_mut(count);
            match entry {
                _ if count == 0 => {}
                Entry::Run { id, .. } => entry_ids.fill(id),
                Entry::Packed { first, .. } => {
                    self.packed.gather(first, start, &selected[..count], entry_ids)
                }
            }
            selected = &selected[count..];
            start = end;
        }
    }
}
