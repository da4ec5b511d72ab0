//! Passing over ids in which no run starts, and finding their extremes on the way.

use std::arch::x86_64::__m512i;

use bytemuck::{cast, cast_slice};

use crate::bitpack::Extremes;
use crate::simd::avx512::Avx512;

/// How many of the first ids are surely packed, and the extremes of those less `base`.
///
/// Aligned blocks of 32 are read up to the first whose ids are all equal. A run may start within
/// the block before that, which therefore does not count.
#[inline(always)]
pub(super) fn leading_packed(simd: Avx512, ids: &[u32], base: u32) -> (usize, Extremes) {
    let less_base = simd._mm512_set1_epi32(base.wrapping_neg() as i32);
    let skip = (ids.as_ptr().addr().wrapping_neg() % 64 / 4).min(ids.len());
    let mut lowest = simd._mm512_set1_epi32(-1);
    let mut highest = simd._mm512_set1_epi32(0);
    // The ids that the first whole block leaves out are covered by an unaligned vector.
    let mut before = [simd.load_masked(cast_slice(ids)); 2];
    let mut blocks = 0_usize;
    for block in ids[skip..].as_chunks::<32>().0 {
        if simd.tuning.prefetches_input {
            simd.prefetch_after(block.as_ptr().addr(), 2);
        }
        let [low, high]: [__m512i; 2] = cast(*block);
        let first = simd._mm512_set1_epi32(block[0] as i32);
        if simd._mm512_cmpneq_epi32_mask(low, first) | simd._mm512_cmpneq_epi32_mask(high, first)
            == 0
        {
            break;
        }
        for ids in before {
            let stored = simd._mm512_add_epi32(ids, less_base);
            lowest = simd._mm512_min_epu32(lowest, stored);
            highest = simd._mm512_max_epu32(highest, stored);
        }
        before = [low, high];
        blocks += 1;
    }
    if blocks < 2 {
        return (0, Extremes::NONE);
    }
    let extremes = Extremes {
        lowest: simd._mm512_reduce_min_epu32(lowest),
        highest: simd._mm512_reduce_max_epu32(highest),
    };
    (skip + 32 * (blocks - 1), extremes)
}
