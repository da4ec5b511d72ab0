//! Bit packing with AVX2 by variable shifts and an OR reduction, four words at a time.
//!
//! ```text
//! pairs = each two neighbouring values, joined in a 64-bit lane
//! parts = the pairs shifted to their offsets in the word, and merged lane by lane
//! words = the four lanes of each of four such vectors, merged
//! ```

use std::arch::x86_64::__m256i;

use bytemuck::{cast, cast_slice, pod_read_unaligned};
use pulp::x86::V3;

use super::Avx2;

impl<const W: usize> Avx2<'_, W> {
    /// The number of ids that the loads for one word cover.
    const LOADED: usize = Self::PER_WORD.next_multiple_of(8);

    /// Four 64-bit lanes whose OR is the word that holds the first ids.
    #[inline(always)]
    fn word_in_parts(self, ids: &[u32]) -> __m256i {
        let V3 { avx, avx2, sse2, .. } = self.simd;
        let mut parts = avx._mm256_setzero_si256();
        for vector in 0..Self::LOADED / 8 {
            let loaded = pod_read_unaligned(cast_slice(&ids[8 * vector..][..8]));
            let is_in_word: [i32; 8] =
                std::array::from_fn(|lane| -i32::from(8 * vector + lane < Self::PER_WORD));
            let values = avx2._mm256_and_si256(
                avx2._mm256_sub_epi32(loaded, avx._mm256_set1_epi32(self.min as i32)),
                cast(is_in_word),
            );
            // A value has at most 16 bits, so this shift drops the pair's lower value entirely.
            let upper = avx2._mm256_srl_epi64(values, sse2._mm_cvtsi32_si128(32 - W as i32));
            let pairs = avx2._mm256_and_si256(
                avx2._mm256_or_si256(values, upper),
                avx._mm256_set1_epi64x(u32::MAX.into()),
            );
            let bit_offsets: [u64; 4] =
                std::array::from_fn(|lane| ((8 * vector + 2 * lane) * W) as u64);
            parts = avx2._mm256_or_si256(parts, avx2._mm256_sllv_epi64(pairs, cast(bit_offsets)));
        }
        parts
    }

    /// Returns how many words it filled. It stops where a load would pass the last id.
    #[inline(always)]
    pub(super) fn pack_fours(self, ids: &[u32], words: &mut [[u8; 8]]) -> usize {
        let avx2 = self.simd.avx2;
        let per_word = Self::PER_WORD;
        let mut done = 0;
        while W <= 16
            && let Some(four) = words[done..].first_chunk_mut::<4>()
            && let Some(ids) = ids[done * per_word..].get(..3 * per_word + Self::LOADED)
        {
            let a = self.word_in_parts(ids);
            let b = self.word_in_parts(&ids[per_word..]);
            let c = self.word_in_parts(&ids[2 * per_word..]);
            let d = self.word_in_parts(&ids[3 * per_word..]);
            let front = avx2._mm256_or_si256(
                avx2._mm256_unpacklo_epi64(a, b),
                avx2._mm256_unpackhi_epi64(a, b),
            );
            let back = avx2._mm256_or_si256(
                avx2._mm256_unpacklo_epi64(c, d),
                avx2._mm256_unpackhi_epi64(c, d),
            );
            *four = cast(avx2._mm256_or_si256(
                avx2._mm256_permute2x128_si256::<0x21>(front, back),
                avx2._mm256_blend_epi32::<0xF0>(front, back),
            ));
            done += 4;
        }
        done
    }
}
