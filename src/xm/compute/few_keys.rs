//! Grouping by a column that can hold only a few keys: one vector compare for each key, in place of
//! one table update for each row.
//!
//! ```text
//! keys         2 0 1 2 2 0 1 2
//! selected     1 1 1 0 1 1 0 1
//! bits of 2    1 0 0 0 1 0 0 1    their population count is the key's rows
//! ```
#![forbid(unsafe_code)]

use std::ops::Range;

use bytemuck::pod_read_unaligned;

use super::chunks::{CHUNK_ROWS, Chunk, ChunkBuffer, ChunkWords};
use super::lookup::TableIds;
use crate::bitpack::{Interval, Packed, StoredInterval};
use crate::simd::vectors::{Vectors, with_vectors};

/// Beyond this many keys, updating a table for each row is always quicker.
pub(super) const MAX_KEYS: usize = 32;

/// The stored values of a packed column that stand for an id within a table.
#[derive(Clone, Copy)]
pub(super) struct FewKeys<'a> {
    /// The words, with a minimum of 0.
    stored: Packed<'a>,
    /// It wraps at `mask`.
    keys: Interval,
    mask: u32,
    /// What a stored value needs added, modulo 2^32, to be an index into the table.
    to_index: u32,
}

impl<'a> FewKeys<'a> {
    /// `None` if the stored values are wider than bytes, or the keys are none or too many.
    #[inline]
    pub(super) fn of(packed: &Packed<'a>, table: TableIds) -> Option<Self> {
        let mask = packed.width.filter(|width| width.bits() <= 8)?.mask();
        let keys = match packed.stored(table.interval()?) {
            StoredInterval::Uniform(false) => return None,
            StoredInterval::Uniform(true) => Interval { low: 0, span: mask },
            StoredInterval::Within(keys) => keys,
        };
        let stored = Packed { min: 0, ..*packed };
        let to_index = packed.min.wrapping_sub(table.first);
        Some(Self { stored, keys, mask, to_index }).filter(|few| few.len() <= MAX_KEYS)
    }

    pub(super) fn len(&self) -> usize {
        self.keys.span as usize + 1
    }

    /// Whether a pass over a packed chunk for each key beats a table update for each selected row.
    /// `rows_per_update` is how many rows of such a pass cost as much as one update.
    pub(super) fn beat_updates(&self, chunk: &Chunk<'_>, rows_per_update: usize) -> bool {
        // Starting and finishing a pass costs about as much as 128 rows.
        let pass = chunk.rows.len().saturating_add(128);
        self.len().saturating_mul(pass) <= rows_per_update.saturating_mul(chunk.selected)
    }

    /// Each key as it is stored, and its index into the table.
    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = (u8, usize)> {
        (0..self.keys.span + 1).map(|offset| {
            let stored = (self.keys.low + offset) & self.mask;
            (stored as u8, stored.wrapping_add(self.to_index) as usize)
        })
    }

    /// How often each key occurs among the values at `indices`, in the order of
    /// [`iter`](Self::iter). `None` if another value occurs too.
    pub(super) fn count(&self, indices: Range<usize>) -> Option<[u64; MAX_KEYS]> {
        // AVX-512 compares into mask registers, which made this loop a third slower on a Zen 4.
        self.stored.kernel.vectorize(
            #[inline(always)]
            || {
                let mut counts = [0; MAX_KEYS];
                let mut buffer = ChunkBuffer::new();
                for first in indices.clone().step_by(COUNTED_ROWS) {
                    let mut left = COUNTED_ROWS.min(indices.end - first);
                    let bytes = buffer.unpack::<u8>(&self.stored, first, left);
                    for (count, (key, _)) in counts.iter_mut().zip(self.iter()) {
                        let rows = count_equal(bytes, key);
                        *count += rows as u64;
                        left -= rows;
                        if left == 0 {
                            break;
                        }
                    }
                    if left > 0 {
                        return None;
                    }
                }
                Some(counts)
            },
        )
    }

    /// For each key that a selected row of the chunk holds, calls `visit` with its index, the bits
    /// of those rows, and their number. Returns `None` if a selected row holds another value. The
    /// chunk's values start at index `first`.
    #[inline(always)]
    pub(super) fn for_each_group(
        &self,
        first: usize,
        chunk: &Chunk<'_>,
        mut visit: impl FnMut(usize, &[[u8; 8]], usize),
    ) -> Option<()> {
        let mut buffer = ChunkBuffer::new();
        let bytes = buffer.unpack::<u8>(&self.stored, first, 64 * chunk.words.len());
        let mut group: ChunkWords = [[0; 8]; _];
        let group = &mut group[..chunk.words.len()];
        let mut left = chunk.selected;
        for (key, index) in self.iter() {
            let rows = with_vectors!(self.stored.kernel, |simd| {
                select_equal(simd, bytes, key, chunk.words, group)
            });
            if rows > 0 {
                visit(index, group, rows);
            }
            left -= rows;
            if left == 0 {
                return Some(());
            }
        }
        None
    }
}

/// The most bytes for one call of [`count_equal`]. They fill a chunk's buffer.
const COUNTED_ROWS: usize = 4 * CHUNK_ROWS;

/// Counts in byte lanes, which the compiler turns into a compare and a subtraction for each vector.
#[inline(always)]
fn count_equal(bytes: &[u8], key: u8) -> usize {
    const LANES: usize = 128;
    const { assert!(COUNTED_ROWS / LANES <= u8::MAX as usize) };
    let (groups, rest) = bytes.as_chunks::<LANES>();
    let mut counts = [0_u8; LANES];
    for group in groups {
        for (count, &byte) in counts.iter_mut().zip(group) {
            *count += u8::from(byte == key);
        }
    }
    let in_groups: u16 = counts.iter().map(|&count| u16::from(count)).sum();
    let in_rest: u8 = rest.iter().map(|&byte| u8::from(byte == key)).sum();
    usize::from(in_groups) + usize::from(in_rest)
}

/// Sets the bits of `matches` where a byte equals `key` and the bit in `selected` is set, and
/// returns their number.
#[inline(always)]
fn select_equal<S: Vectors>(
    simd: S,
    bytes: &[u8],
    key: u8,
    selected: &[[u8; 8]],
    matches: &mut [[u8; 8]],
) -> usize {
    let mut count = 0;
    for ((group, &selected), matches) in bytes.as_chunks::<64>().0.iter().zip(selected).zip(matches)
    {
        let mut bits = 0;
        for (index, vector) in group.chunks_exact(S::BYTES).enumerate() {
            bits |= simd.equal_bytes(pod_read_unaligned(vector), key) << (index * S::BYTES);
        }
        bits &= u64::from_le_bytes(selected);
        *matches = bits.to_le_bytes();
        count += bits.count_ones() as usize;
    }
    count
}
