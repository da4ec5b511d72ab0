//! The steps from packed bytes to a vector of ids: load, shuffle, extract, add the minimum.

use std::arch::x86_64::{__m128i, __m256i};

use bytemuck::{cast, pod_read_unaligned};
use pulp::x86::V3;

use super::Avx2;
use super::pinned::{multiply_high, multiply_low, shift_right, shuffle_bytes};
use super::plan::{self, Step};
use crate::bitpack::scalar::word_at;

impl<const W: usize> Avx2<'_, W> {
    /// Extracts the value in each 16-bit lane with two multiplications. The first shifts out the
    /// bits above it, and the high half of the second drops the bits below it.
    #[inline(always)]
    fn extract_by_multiplying(self, lanes: __m256i, step: &Step) -> __m256i {
        let topmost = multiply_low(self.simd, lanes, cast(step.shift));
        multiply_high(
            self.simd,
            topmost,
            self.simd.avx._mm256_set1_epi16(1_i16.wrapping_shl(W as u32)),
        )
    }

    /// Turns lanes that hold their value's bytes into ids.
    #[inline(always)]
    fn finish(self, lanes: __m256i, step: &Step) -> __m256i {
        let V3 { avx, avx2, .. } = self.simd;
        let mask = avx._mm256_set1_epi32((u32::MAX >> (32 - W)) as i32);
        let values = match W {
            8 | 16 | 32 => lanes,
            _ if plan::multiplies(W) => self.extract_by_multiplying(lanes, step),
            _ => avx2._mm256_and_si256(shift_right(self.simd, lanes, cast(step.shift)), mask),
        };
        avx2._mm256_add_epi32(values, avx._mm256_set1_epi32(self.min as i32))
    }

    /// Loads the bytes of the vector, or pair of vectors, whose first value starts at offset
    /// `byte`.
    ///
    /// # Safety
    ///
    /// `byte` lies in a word that is followed by `SLACK` more.
    #[inline(always)]
    pub(super) unsafe fn load(self, byte: usize) -> __m256i {
        let V3 { avx, avx2, .. } = self.simd;
        // SAFETY: `byte` is at most 7 bytes into its word, so with `SLACK` more words at least 9,
        // 17 or 33 bytes can be read for widths up to 3, up to 16, and above. The arms read at most
        // 4, 16 and 32 bytes; width 21 reads 10 + 16.
        unsafe {
            let bytes = self.words.as_ptr().cast::<u8>().add(byte);
            match W {
                ..=3 => avx._mm256_set1_epi32(bytes.cast::<i32>().read_unaligned()),
                // Eight bytes are enough, and measure up to a tenth faster than 16 in the L2 cache.
                8 => avx._mm256_set1_epi64x(bytes.cast::<i64>().read_unaligned()),
                21 => avx
                    ._mm256_set_m128i(load_half(bytes.add(plan::second_half(W))), load_half(bytes)),
                32 => bytes.cast::<__m256i>().read_unaligned(),
                _ => avx2._mm256_broadcastsi128_si256(load_half(bytes)),
            }
        }
    }

    /// One vector of ids from its loaded bytes.
    #[inline(always)]
    pub(super) fn ids(self, loaded: __m256i, step: &Step) -> __m256i {
        let lanes = match W {
            ..=3 | 32 => loaded,
            _ => shuffle_bytes(self.simd, loaded, cast(step.shuffle)),
        };
        self.finish(lanes, step)
    }

    /// Two vectors of ids at three operations each, where `ids` needs four: the values are
    /// extracted in 16-bit lanes, and widened last. Adding the minimum's low half must not overflow
    /// those lanes.
    #[inline(always)]
    pub(super) fn pair_of_ids(self, loaded: __m256i, step: &Step) -> [__m256i; 2] {
        let V3 { avx, avx2, .. } = self.simd;
        let values =
            self.extract_by_multiplying(shuffle_bytes(self.simd, loaded, cast(step.shuffle)), step);
        let low = avx2._mm256_add_epi16(values, avx._mm256_set1_epi16(self.min as i16));
        let high = avx._mm256_set1_epi16((self.min >> 16) as i16);
        [avx2._mm256_unpacklo_epi16(low, high), avx2._mm256_unpackhi_epi16(low, high)]
    }

    /// The eight ids from any index on, with bounds checks. A load that would pass the last word is
    /// moved back, and the distance is added to the shuffle table.
    #[inline(always)]
    pub(super) fn ids_anywhere(self, first: usize) -> [u32; 8] {
        let V3 { avx, avx2, sse2, .. } = self.simd;
        let (phase, byte) = Self::locate(first);
        let bytes = self.words.as_flattened();
        let half = |byte: usize| match bytes.len().checked_sub(16).map(|last| last.min(byte)) {
            Some(start) => (
                pod_read_unaligned(&bytes[start..][..16]),
                sse2._mm_set1_epi8((byte - start) as i8),
            ),
            None => (
                sse2._mm_set1_epi64x(word_at(self.words, 0) as i64),
                sse2._mm_set1_epi8(byte as i8),
            ),
        };
        let low = half(byte);
        let high = half(byte + plan::second_half(W));
        let step = &plan::steps::<W>()[phase];
        let shuffle = avx2._mm256_add_epi8(cast(step.shuffle), avx._mm256_set_m128i(high.1, low.1));
        cast(
            self.finish(
                avx2._mm256_shuffle_epi8(avx._mm256_set_m128i(high.0, low.0), shuffle),
                step,
            ),
        )
    }
}

/// # Safety
///
/// 16 bytes can be read at `bytes`.
#[inline(always)]
pub(super) unsafe fn load_half(bytes: *const u8) -> __m128i {
    // SAFETY: the caller guarantees the 16 bytes, and the read is unaligned.
    unsafe { bytes.cast::<__m128i>().read_unaligned() }
}
