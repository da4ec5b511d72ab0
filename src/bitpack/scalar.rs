//! The reference unpacker: a word at a time, a shift and a mask for each value.
#![forbid(unsafe_code)]

use super::{Unpacker, Width};
use crate::simd::uninit::Out;

#[derive(Clone, Copy)]
pub(super) struct Scalar<'a> {
    pub(super) words: &'a [[u8; 8]],
    pub(super) width: Width,
    pub(super) min: u32,
}

impl Unpacker for Scalar<'_> {
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        let bits = self.width.bits();
        let per_word = self.width.per_word();
        let mask = self.width.mask();
        let mut word_index = first / per_word;
        let mut slot = first % per_word;
        let mut done = 0;
        while done < out.len() {
            let mut word = word_at(self.words, word_index) >> (slot as u32 * bits);
            let count = (per_word - slot).min(out.len() - done);
            out.part(done, count).fill_with(|_| {
                let value = word as u32 & mask;
                word >>= bits;
                value.wrapping_add(self.min)
            });
            done += count;
            word_index += 1;
            slot = 0;
        }
    }
}

/// The word at `index`, or 0 beyond the last one.
#[inline(always)]
pub(super) fn word_at(words: &[[u8; 8]], index: usize) -> u64 {
    words.get(index).map_or(0, |word| u64::from_le_bytes(*word))
}
