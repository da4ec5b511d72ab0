//! [`Vectors`] for AVX2 and AVX-512. Both sum bytes with `vpsadbw`, as their distance from zero.

use std::arch::x86_64::{__m256i, __m512i};

use bytemuck::cast;
use pulp::x86::V3;

use super::Vectors;
use crate::simd::avx512::Avx512;

impl Vectors for V3 {
    type Vector = __m256i;

    const BYTE_SUM_BITS: u32 = 64;

    /// Timed on a Zen 3, where a grouped sum beyond the cache gains about a fifth.
    const PREFETCHES_WORDS: bool = true;

    #[inline(always)]
    fn splat(self, word: u64) -> __m256i {
        self.avx._mm256_set1_epi64x(word as i64)
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_and_si256(a, b)
    }

    #[inline(always)]
    fn add(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_add_epi64(a, b)
    }

    #[inline(always)]
    fn add_to_u32(self, lanes: __m256i, addend: u32) -> __m256i {
        self.avx2._mm256_add_epi32(lanes, self.avx._mm256_set1_epi32(addend as i32))
    }

    #[inline(always)]
    fn shift_right(self, words: __m256i, bits: u32) -> __m256i {
        self.avx2._mm256_srl_epi64(words, self.sse2._mm_cvtsi32_si128(bits as i32))
    }

    #[inline(always)]
    fn sum_bytes(self, bytes: __m256i) -> __m256i {
        self.avx2._mm256_sad_epu8(bytes, self.avx._mm256_setzero_si256())
    }

    #[inline(always)]
    fn equal_bytes(self, bytes: __m256i, key: u8) -> u64 {
        let is_equal = self.avx2._mm256_cmpeq_epi8(bytes, self.avx._mm256_set1_epi8(key as i8));
        u64::from(self.avx2._mm256_movemask_epi8(is_equal) as u32)
    }

    /// Each lane gets a copy of the bits, and tests its own. Consecutive vectors share that
    /// broadcast where they can.
    #[inline(always)]
    fn blend<L>(self, bits: u64, index: usize, selected: __m256i, others: __m256i) -> __m256i {
        let Self { avx, avx2, .. } = self;
        let is_selected = match size_of::<L>() {
            1 => {
                let sources: [u8; 32] = std::array::from_fn(|lane| (4 * index + lane / 8) as u8);
                let copies = avx2._mm256_shuffle_epi8(self.splat(bits), cast(sources));
                let lane_bits = self.splat(0x8040_2010_0804_0201);
                avx2._mm256_cmpeq_epi8(self.and(copies, lane_bits), lane_bits)
            }
            2 => {
                let copies = avx._mm256_set1_epi16((bits >> (16 * index)) as i16);
                let lane_bits = cast(std::array::from_fn::<u16, 16, _>(|lane| 1 << lane));
                avx2._mm256_cmpeq_epi16(self.and(copies, lane_bits), lane_bits)
            }
            _ => {
                let copies = avx._mm256_set1_epi32((bits >> (index / 4 * 32)) as i32);
                let lane_bit = |lane: usize| 1_u32 << (index % 4 * 8 + lane);
                let lane_bits = cast(std::array::from_fn::<u32, 8, _>(lane_bit));
                avx2._mm256_cmpeq_epi32(self.and(copies, lane_bits), lane_bits)
            }
        };
        avx2._mm256_blendv_epi8(others, selected, is_selected)
    }
}

impl Vectors for Avx512 {
    type Vector = __m512i;

    const BYTE_SUM_BITS: u32 = 64;

    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        self._mm512_set1_epi64(word as i64)
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        self._mm512_and_si512(a, b)
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        self._mm512_add_epi64(a, b)
    }

    #[inline(always)]
    fn add_to_u32(self, lanes: __m512i, addend: u32) -> __m512i {
        self._mm512_add_epi32(lanes, self._mm512_set1_epi32(addend as i32))
    }

    #[inline(always)]
    fn shift_right(self, words: __m512i, bits: u32) -> __m512i {
        self._mm512_srlv_epi64(words, self.splat(bits.into()))
    }

    #[inline(always)]
    fn sum_bytes(self, bytes: __m512i) -> __m512i {
        self._mm512_sad_epu8(bytes, self.splat(0))
    }

    #[inline(always)]
    fn equal_bytes(self, bytes: __m512i, key: u8) -> u64 {
        self._mm512_mask_cmpeq_epi8_mask(u64::MAX, bytes, self._mm512_set1_epi8(key as i8))
    }

    #[inline(always)]
    fn blend<L>(self, bits: u64, index: usize, selected: __m512i, others: __m512i) -> __m512i {
        match size_of::<L>() {
            1 => self._mm512_mask_mov_epi8(others, bits, selected),
            2 => self._mm512_mask_mov_epi16(others, (bits >> (32 * index)) as u32, selected),
            _ => self._mm512_mask_mov_epi32(others, (bits >> (16 * index)) as u16, selected),
        }
    }
}
