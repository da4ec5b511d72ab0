//! Reading the ids of the rows that a bitmap selects, in the way that suits each window of it.
//!
//! Where few rows are selected, they are listed, and just their values are loaded. Where many are,
//! whole vectors are unpacked and compressed.
#![forbid(unsafe_code)]

use super::bitmap::{Bits, WINDOW, count_ones};
use super::decode::Stores;
use super::list::List;
use super::{Entries, Entry, Segment};
use crate::bitpack::{SELECTION_CHUNK, Scratch, compress};
use crate::simd::uninit::Out;

/// Where a window has several entries, rows are picked if up to one in so many is selected.
const PICKS_AMONG_RUNS: usize = 16;

/// An entry with fewer words of rows gets no piece of its own.
const FEWEST_WORDS: usize = 4;

pub(super) struct Selection<'s> {
    segment: &'s Segment<'s>,
    /// Both start at the next row.
    entries: Entries<'s>,
    bits: Bits<'s>,
    /// The words that are left of a window with many selected rows.
    dense_words: usize,
    /// Each is made when it is first needed, since zeroing it takes as long as a short call.
    list: Option<List>,
    scratch: Option<Scratch>,
}

impl<'s> Selection<'s> {
    #[inline(always)]
    pub(super) fn new(segment: &'s Segment<'s>, bits: Bits<'s>) -> Self {
        Self {
            segment,
            entries: segment.entries(),
            bits,
            dense_words: 0,
            list: None,
            scratch: None,
        }
    }

    /// Writes the next ids, and returns their number. With room for a [`SELECTION_CHUNK`], or for all that are
    /// left, that is 0 only at the end.
    pub(super) fn read(&mut self, ids: &mut [u32]) -> usize {
        self.segment.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let mut done = 0;
                while let Some(count) = self.read_piece(&mut ids[done..]) {
                    done += count;
                }
                done
            },
        )
    }

    /// How many of the `words` to take next. They are the next window, or a stretch of it.
    #[inline(always)]
    fn next_piece(&mut self, words: &[[u8; 8]]) -> usize {
        let first_entry = self.entries.clone().next().map_or(0, Entry::rows) / 64;
        if self.dense_words == 0 {
            let window = &words[..words.len().min(WINDOW / 64)];
            let one_in = match first_entry >= window.len() {
                true => self.segment.packed.gather_threshold(),
                false => PICKS_AMONG_RUNS,
            };
            if count_ones(window) <= 64 * window.len() / one_in {
                return window.len();
            }
            self.dense_words = window.len();
        }
        // A piece within one entry is quicker.
        let longest = if first_entry >= FEWEST_WORDS { first_entry } else { 2 * FEWEST_WORDS };
        self.dense_words.min(longest).min(SELECTION_CHUNK / 64)
    }

    /// `None` at the end, or if the piece's ids do not fit.
    #[inline(always)]
    fn read_piece(&mut self, room: &mut [u32]) -> Option<usize> {
        let Bits { words, last } = self.bits;
        let piece = match words {
            [] => std::slice::from_ref(&last),
            _ => &words[..self.next_piece(words)],
        };
        let count = count_ones(piece);
        let rows = self.entries.rows_left.min(64 * piece.len());
        let ids = room.get_mut(..count).filter(|_| rows > 0)?;
        self.bits.words = words.get(piece.len()..).unwrap_or_default();
        let is_dense = self.dense_words > 0;
        self.dense_words = self.dense_words.saturating_sub(piece.len());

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
                let places =
                    self.list.get_or_insert_with(List::new).of(packed.kernel, piece, count);
                self.segment.gather_rows(&mut self.entries, rows, places, ids);
            }
            Some(Entry::Packed { first, .. }) => {
                packed.unpack_selected(
                    first,
                    piece,
                    ids,
                    self.scratch.get_or_insert_with(Scratch::new),
                );
                self.entries.skip_rows(rows);
            }
            None => {
                let all = &mut self.scratch.get_or_insert_with(Scratch::new).0[..rows];
                self.segment.expand(&mut self.entries, Out::new(all), Stores::Cached);
                compress(packed.kernel, all, piece, ids);
            }
        }
        Some(count)
    }
}

impl Segment<'_> {
    /// Writes the ids at the rising `places` among the next `rows` of `entries`, and moves those on.
    #[inline(always)]
    pub(super) fn gather_rows(
        &self,
        entries: &mut Entries<'_>,
        rows: usize,
        mut places: &[u16],
        mut ids: &mut [u32],
    ) {
        let mut start = 0;
        while start < rows
            && let Some(entry) = entries.next_up_to(rows - start)
        {
            let end = start + entry.rows();
            let count = match end == rows {
                true => places.len(),
                false => places.iter().take_while(|&&place| usize::from(place) < end).count(),
            };
            let own;
            (own, ids) = ids.split_at_mut(count);
            match entry {
                _ if count == 0 => {}
                Entry::Run { id, .. } => own.fill(id),
                Entry::Packed { first, .. } => {
                    self.packed.gather(first, start, &places[..count], own)
                }
            }
            places = &places[count..];
            start = end;
        }
    }
}
