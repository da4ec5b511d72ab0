//! Run detection fused with a min/max reduction: skips the leading ids in which no run can start,
//! and finds their extremes in the same pass.

use std::arch::x86_64::__m512i;

use bytemuck::{cast, cast_slice};

use crate::bitpack::Extremes;
use crate::simd::avx512::Avx512;

/// The length of a prefix of `ids` that is certainly packed, and the extremes of `id - base` in it.
///
/// It reads aligned blocks of 32 ids, and stops at the first block whose ids are all equal. A run
/// may start within the block before that one, so that block is not part of the prefix.
#[inline(always)]
pub(super) fn leading_packed(simd: Avx512, ids: &[u32], base: u32) -> (usize, Extremes) {
    let less_base = simd._mm512_set1_epi32(base.wrapping_neg() as i32);
    let skip = (ids.as_ptr().addr().wrapping_neg() % 64 / 4).min(ids.len());
    let mut lowest = simd._mm512_set1_epi32(-1);
    let mut highest = simd._mm512_set1_epi32(0);
    // One unaligned vector covers the ids before the first aligned block.
    let mut before = [simd.load_masked(cast_slice(ids)); 2];
    let mut blocks = 0_usize;
    for block in ids[skip..].as_chunks::<32>().0 {
        simd.prefetch_after(block.as_ptr().addr(), 2);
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
