//! Bitset membership tests, a vector at a time. Each lane fetches word `index / 32`, and then moves
//! bit `index % 32` to where a mask instruction reads it. A small bitset stays in registers, and is
//! indexed with a permute. The words of a larger one are fetched with scalar loads, because gather
//! instructions were a sixth slower on a Zen 3, and a third slower on a Zen 4.
//!
//! Indices beyond the bitset are clamped to its last bit, which is always clear.
#![allow(unsafe_code)]

use std::arch::x86_64::{__m256i, __m512i};

use bytemuck::{cast, cast_slice};
use pulp::x86::V3;

use super::last_bit;
use crate::bitpack::{BLOCK, Block, Combine, Mask, Packed};
use crate::simd::avx512::Avx512;

/// The most words that two AVX-512 registers hold.
pub(super) const MAX_AVX512_WORDS: usize = 32;

pub(super) fn select_avx2(
    simd: V3,
    bits: &[u32],
    packed: &Packed<'_>,
    start: usize,
    masks: &mut [Mask],
    combine: Combine,
) {
    assert!(!bits.is_empty());
    let last = last_bit(bits);
    if let Ok(words) = <[u32; 8]>::try_from(bits) {
        return packed.select_unpacked(
            start,
            masks,
            combine,
            #[inline(always)]
            |bit_indices| {
                test_avx2(simd, bit_indices, last, |_, word_indices| {
                    simd.avx2._mm256_permutevar8x32_epi32(cast(words), word_indices)
                })
            },
        );
    }
    crate::simd::with_avx2(
        simd,
        #[inline(always)]
        || {
            let mut block = Block::new();
            let mut indices = Block::new();
            for (index, masks) in masks.chunks_mut(BLOCK / 32).enumerate() {
                let block = block.unpack::<u32>(packed, start + index * BLOCK, 32 * masks.len());
                // A pass of its own, so that the indices are loaded and not extracted from vectors.
                let word_indices = indices.zeroed(block.len());
                for (word_index, bit_index) in word_indices.iter_mut().zip(&*block) {
                    *word_index = *bit_index.min(&last) / 32;
                }
                let groups = block.as_chunks().0.iter().zip(word_indices.as_chunks::<32>().0);
                for (mask, (bit_indices, word_indices)) in masks.iter_mut().zip(groups) {
                    let results = test_avx2(simd, bit_indices, last, |vector, _| {
                        // SAFETY: each index is at most `last / 32`, which is below `bits.len()`.
                        let word = |index| unsafe { *bits.get_unchecked(index as usize) };
                        cast(word_indices.as_chunks::<8>().0[vector].map(word))
                    });
                    combine.apply(mask, results);
                }
            }
        },
    );
}

/// Tests 32 bit indices, clamped to `last`. `words_at` gets a vector's number and its word indices.
#[inline(always)]
fn test_avx2(
    V3 { avx, avx2, .. }: V3,
    bit_indices: &[u32; 32],
    last: u32,
    words_at: impl Fn(usize, __m256i) -> __m256i,
) -> u32 {
    let mut mask = 0;
    for (vector, &bit_indices) in bit_indices.as_chunks::<8>().0.iter().enumerate() {
        let clamped = avx2._mm256_min_epu32(cast(bit_indices), avx._mm256_set1_epi32(last as i32));
        let words = words_at(vector, avx2._mm256_srli_epi32::<5>(clamped));
        let shifts = avx2._mm256_andnot_si256(clamped, avx._mm256_set1_epi32(31));
        let on_top = avx2._mm256_sllv_epi32(words, shifts);
        mask |= (avx._mm256_movemask_ps(cast(on_top)) as u32) << (8 * vector);
    }
    mask
}

/// For a bitset of at most [`MAX_AVX512_WORDS`].
pub(super) fn select_avx512(
    simd: Avx512,
    bits: &[u32],
    packed: &Packed<'_>,
    start: usize,
    masks: &mut [Mask],
    combine: Combine,
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let bytes = cast_slice(bits);
            let (low, high) = bytes.split_at(64.min(bytes.len()));
            let low = simd.load_masked(low);
            let high = simd.load_masked(high);
            let splat = |lane: u32| -> __m512i { cast([lane; 16]) };
            let mut block = Block::new();
            for (index, masks) in masks.chunks_mut(BLOCK / 32).enumerate() {
                let block = block.unpack::<u32>(packed, start + index * BLOCK, 32 * masks.len());
                for (mask, bit_indices) in masks.iter_mut().zip(block.as_chunks::<32>().0) {
                    let mut halves = [0_u16; 2];
                    for (half, &bit_indices) in
                        halves.iter_mut().zip(bit_indices.as_chunks::<16>().0)
                    {
                        let bit_indices =
                            simd._mm512_min_epu32(cast(bit_indices), splat(last_bit(bits)));
                        let word_indices = simd._mm512_srlv_epi32(bit_indices, splat(5));
                        let words = simd._mm512_permutex2var_epi32(low, word_indices, high);
                        let in_lowest_bit = simd._mm512_rorv_epi32(words, bit_indices);
                        *half = simd._mm512_test_epi32_mask(in_lowest_bit, splat(1));
                    }
                    combine.apply(mask, cast(halves));
                }
            }
        },
    );
}
