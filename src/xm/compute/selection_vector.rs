//! Converting a window of a bitmap to a selection vector: the indices of its set bits.
//!
//! Each word writes a fixed number of indices, and then advances by its population count. The next
//! word overwrites the excess. So there is no branch on where the bits lie.
#![forbid(unsafe_code)]

use super::bitmap::WINDOW;
use crate::Kernel;

/// How many indices a word may write beyond those of its set bits.
const EXCESS: usize = 32;

/// A buffer for the indices of a window's set bits, of which there are at most [`Self::CAPACITY`].
///
/// The alignment keeps it within one page. A sparse window stores many vectors at nearly the same
/// address, and took four times as long if those straddled two pages.
#[repr(align(1024))]
pub(super) struct SelectionVector([u16; SelectionVector::CAPACITY + EXCESS]);

impl SelectionVector {
    pub(super) const CAPACITY: usize = WINDOW / 16;

    #[inline(always)]
    pub(super) fn new() -> Self {
        const { assert!(size_of::<Self>() == align_of::<Self>()) };
        Self([0; _])
    }

    /// Lists the set bits of `words`, of which there must be `count`.
    #[inline(always)]
    pub(super) fn fill(&mut self, kernel: Kernel, words: &[[u8; 8]], count: usize) -> &[u16] {
        match kernel.0 {
            // With fewer set bits, most words are empty, and skipping those is quicker.
            #[cfg(target_arch = "x86_64")]
            crate::simd::Level::Avx512(simd) if count > words.len() / 4 => simd.vectorize(
                #[inline(always)]
                || self.compress(simd, words),
            ),
            _ => self.in_fours(words),
        }
        &self.0[..count]
    }

    /// Skips empty words. The others write four indices at a time, with `tzcnt` and `blsr`.
    #[inline(always)]
    fn in_fours(&mut self, words: &[[u8; 8]]) {
        let mut occupied = 0_u64;
        for (index, &word) in words.iter().enumerate() {
            occupied |= u64::from(word != [0; 8]) << index;
        }
        let mut len = 0;
        while occupied != 0 {
            let index = occupied.trailing_zeros();
            occupied &= occupied - 1;
            let mut word = u64::from_le_bytes(words[index as usize]);
            let end = len + word.count_ones() as usize;
            while word != 0 {
                for slot in &mut self.0[len..len + 4] {
                    *slot = (64 * index + word.trailing_zeros()) as u16;
                    word &= word.wrapping_sub(1);
                }
                len += 4;
            }
            len = end;
        }
    }

    /// Each word writes a vector of indices.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn compress(&mut self, simd: crate::simd::avx512::Avx512, words: &[[u8; 8]]) {
        use bytemuck::cast;

        let mut start = simd._mm512_set1_epi16(0);
        let mut len = 0;
        for &word in words {
            let word = u64::from_le_bytes(word);
            let count = word.count_ones() as usize;
            let [front, back] = simd.set_bit_indices(word, start);
            let mut put = |offset: usize, indices| {
                self.0[offset..offset + EXCESS].copy_from_slice(&cast::<_, [u16; EXCESS]>(indices));
            };
            put(len, front);
            if count > EXCESS {
                put(len + EXCESS, back);
            }
            start = simd._mm512_add_epi16(start, simd._mm512_set1_epi16(64));
            len += count;
        }
    }
}
