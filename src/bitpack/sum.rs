//! Summing packed values without unpacking them, by SWAR (SIMD within a register).
//!
//! Masking out every other field of a word leaves *slots* of twice the width. Many words can be
//! added before a slot overflows, and only then are the slots taken apart. At width 12:
//!
//! ```text
//! word              .... eeee dddd cccc bbbb aaaa
//! even fields                 0000 cccc 0000 aaaa    added to the slots
//! odd fields, >> 12           0000 dddd 0000 bbbb    added to the slots
//! odd one out, >> 48                         eeee    added to the total
//! ```
//!
//! That is five to eight operations for a vector of words, however many values they hold.
#![forbid(unsafe_code)]

use std::ops::Range;

use bytemuck::{bytes_of, cast_slice, pod_read_unaligned};

use super::{Packed, Width};
use crate::simd::bits::lowest;
use crate::simd::vectors::{Vectors, with_vectors};

/// The most words that are summed in 64-bit lanes. A word's values add up to less than 2^33.
const MAX_WORDS: usize = 1 << 30;

impl Packed<'_> {
    /// The sum of the stored values at `indices`, which are below the capacity. `width` is theirs.
    pub(crate) fn sum_stored(&self, width: Width, indices: Range<usize>) -> u128 {
        let (first_word, skipped) = width.locate(indices.start);
        let (last_word, taken) = width.locate(indices.end);
        let mut sum = 0;
        for words in self.words[first_word..last_word].chunks(MAX_WORDS) {
            sum += u128::from(with_vectors!(self.kernel, |simd| sum_words(simd, width, words)));
        }
        sum + self.sum_first(width, last_word, taken) - self.sum_first(width, first_word, skipped)
    }

    /// The sum of the first `count` values of a word, which need not exist if that is 0.
    #[inline(always)]
    fn sum_first(&self, width: Width, word_index: usize, count: usize) -> u128 {
        let value = |slot: usize| {
            let word = u64::from_le_bytes(self.words[word_index]);
            word >> (slot as u32 * width.bits()) & u64::from(width.mask())
        };
        (0..count).map(value).sum::<u64>().into()
    }
}

/// For each width, a mask of the even field in each whole slot.
static EVEN_FIELDS: [u64; 33] = {
    let mut masks = [0; 33];
    let mut bits = 1;
    while bits <= 32 {
        let mut slot = 0;
        while slot < 32 / bits {
            masks[bits] |= ((1 << bits) - 1) << (2 * bits * slot);
            slot += 1;
        }
        bits += 1;
    }
    masks
};

#[inline(always)]
fn sum_words<S: Vectors>(simd: S, width: Width, words: &[[u8; 8]]) -> u64 {
    let bytes = words.as_flattened();
    let (whole, rest) = bytes.split_at(bytes.len() / S::BYTES * S::BYTES);
    // Each vector adds two values to a slot.
    let vectors_per_chunk = 1 << (width.bits().min(20) - 1);
    let mut total = simd.splat(0);
    for chunk in whole.chunks(vectors_per_chunk * S::BYTES) {
        total = add_chunk(simd, width, chunk, total);
    }
    if !rest.is_empty() {
        let mut padded = [0; 64];
        padded[..rest.len()].copy_from_slice(rest);
        total = add_chunk(simd, width, &padded[..S::BYTES], total);
    }
    cast_slice::<_, u64>(bytes_of(&total)).iter().sum()
}

/// Adds the values in `chunk` to the lanes of `total`. It is whole vectors, and few enough that no
/// slot overflows.
#[inline(always)]
fn add_chunk<S: Vectors>(simd: S, width: Width, chunk: &[u8], mut total: S::Vector) -> S::Vector {
    let bits = width.bits();
    let slot_count = width.per_word() as u32 / 2;
    let has_odd_one_out = width.per_word() % 2 == 1;
    let even_fields = simd.splat(EVEN_FIELDS[bits as usize]);
    let mut slots = simd.splat(0);
    for bytes in chunk.chunks_exact(S::BYTES) {
        let words = pod_read_unaligned(bytes);
        let even = simd.and(words, even_fields);
        let odd = simd.and(simd.shift_right(words, bits), even_fields);
        slots = simd.add(slots, simd.add(even, odd));
        if has_odd_one_out {
            let last = simd.shift_right(words, 2 * bits * slot_count);
            total = simd.add(total, simd.and(last, simd.splat(width.mask().into())));
        }
    }
    let slot_mask = simd.splat(lowest(2 * bits as usize));
    for _ in 1..slot_count {
        total = simd.add(total, simd.and(slots, slot_mask));
        slots = simd.shift_right(slots, 2 * bits);
    }
    simd.add(total, slots)
}
