//! Bitset membership tests, a vector at a time. A small bitset stays in registers and is indexed
//! with a permute. Each lane fetches word `index / 32`, and then shifts bit `index % 32` to where a
//! mask instruction reads it.
//!
//! Indices beyond the bitset are clamped to its last bit, which is always clear.

use bytemuck::{cast, cast_slice};
use pulp::x86::V3;

use super::last_bit;
use crate::bitpack::{BLOCK, Block, Combine, Mask, Packed};
use crate::simd::avx512::Avx512;

/// Tests 32 bit indices. A bitset of 256 bits stays in one register.
#[inline(always)]
pub(super) fn test_bits(V3 { avx, avx2, .. }: V3, bits: &[u32], bit_indices: &[u32; 32]) -> u32 {
    let Some(&first_words) = bits.first_chunk::<8>() else { return 0 };
    let mut mask = 0;
    for (index, &bit_indices) in bit_indices.as_chunks::<8>().0.iter().enumerate() {
        let bit_indices =
            avx2._mm256_min_epu32(cast(bit_indices), avx._mm256_set1_epi32(last_bit(bits) as i32));
        let word_indices = avx2._mm256_srli_epi32::<5>(bit_indices);
        let words = if bits.len() == 8 {
            avx2._mm256_permutevar8x32_epi32(cast(first_words), word_indices)
        } else {
            cast(cast::<_, [u32; 8]>(word_indices).map(|word_index| bits[word_index as usize]))
        };
        let on_top = avx2._mm256_sllv_epi32(
            words,
            avx2._mm256_andnot_si256(bit_indices, avx._mm256_set1_epi32(31)),
        );
        mask |= (avx._mm256_movemask_ps(cast(on_top)) as u32) << (8 * index);
    }
    mask
}

/// Fills `masks` from the value at index `start` on, for a bitset of up to 1,024 bits.
pub(super) fn select_in_registers(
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
            let (low, high) = cast_slice(bits).split_at(64.min(size_of_val(bits)));
            let low = simd.load_masked(low);
            let high = simd.load_masked(high);
            let mut block = Block::new();
            let [one, five, last] = [1, 5, last_bit(bits)].map(|lane| cast([lane; 16]));
            for (index, masks) in masks.chunks_mut(BLOCK / 32).enumerate() {
                let block = block.unpack::<u32>(packed, start + index * BLOCK, 32 * masks.len());
                for (mask, bit_indices) in masks.iter_mut().zip(block.as_chunks::<32>().0) {
                    let mut halves = [0_u16; 2];
                    for (half, &bit_indices) in
                        halves.iter_mut().zip(bit_indices.as_chunks::<16>().0)
                    {
                        let bit_indices = simd._mm512_min_epu32(cast(bit_indices), last);
                        let word_indices = simd._mm512_srlv_epi32(bit_indices, five);
                        let words = simd._mm512_permutex2var_epi32(low, word_indices, high);
                        *half = simd._mm512_test_epi32_mask(
                            simd._mm512_rorv_epi32(words, bit_indices),
                            one,
                        );
                    }
                    combine.apply(mask, cast(halves));
                }
            }
        },
    );
}
