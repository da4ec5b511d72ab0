//! Listing the set bits of a window, with no branch on where they lie.
#![forbid(unsafe_code)]

use super::bitmap::WINDOW;
use crate::Kernel;

/// The places that a word may write beyond its own.
const EXCESS: usize = 32;

/// The places of a window's set bits, where those are few.
pub(super) struct List([u16; List::MOST + EXCESS]);

impl List {
    pub(super) const MOST: usize = WINDOW / 8;

    #[inline(always)]
    pub(super) fn new() -> Self {
        Self([0; _])
    }

    /// `words` have `count` set bits.
    #[inline(always)]
    pub(super) fn of(&mut self, kernel: Kernel, words: &[[u8; 8]], count: usize) -> &[u16] {
        match kernel.0 {
            // With fewer, most words are empty, and are quicker to pass over.
            #[cfg(target_arch = "x86_64")]
            crate::simd::Level::Avx512(simd) if count > words.len() / 4 => simd.vectorize(
                #[inline(always)]
                || self.compress(simd, words),
            ),
            _ => self.in_fours(words),
        }
        &self.0[..count]
    }

    /// Each word that has any writes four places, and the next overwrites the excess.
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
                for place in &mut self.0[len..len + 4] {
                    *place = (64 * index + word.trailing_zeros()) as u16;
                    word &= word.wrapping_sub(1);
                }
                len += 4;
            }
            len = end;
        }
    }

    /// Each word writes a vector of places, and the next overwrites the excess.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn compress(&mut self, simd: crate::simd::avx512::Avx512, words: &[[u8; 8]]) {
        use bytemuck::cast;

        let in_word = cast(crate::simd::avx512::bytes_by_index!(|lane| lane));
        let mut start = simd._mm512_set1_epi16(0);
        let mut len = 0;
        for &word in words {
            let word = u64::from_le_bytes(word);
            let count = word.count_ones() as usize;
            let [front, back] = cast(simd._mm512_maskz_compress_epi8(word, in_word));
            let mut put = |at: usize, bytes| {
                let places = simd._mm512_add_epi16(simd._mm512_cvtepu8_epi16(bytes), start);
                self.0[at..at + EXCESS].copy_from_slice(&cast::<_, [u16; EXCESS]>(places));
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
