//! Varint decoding with AVX2, four numbers in a vector, and prefix sums of sixteen deltas.
//!
//! Each 64-bit lane is loaded from the start of a varint. `x ^ (x - 1)` of the inverted
//! continuation bits masks off the bytes after its end. Two multiply-adds and a shift then close
//! the gaps between the 7-bit groups.
//!
//! `pext` would extract a number in one instruction, but it is microcoded and slow before Zen 3.

use std::arch::x86_64::__m256i;

use bytemuck::cast;
use pulp::x86::V3;

use super::kernel::{Chunk, DELTAS, DeltaBytes, VarintKernel, in_fours};
use super::{Columns, Writes, vector};
use crate::error::Result;
use crate::simd::with_avx2;

pub(super) fn decode_bulk(simd: V3, writes: &mut Writes<'_>, columns: &mut Columns) -> Result<()> {
    with_avx2(
        simd,
        #[inline(always)]
        || vector::decode_bulk(simd, writes, columns),
    )
}

impl VarintKernel for V3 {
    #[inline(always)]
    fn tagged_values(self, chunk: &Chunk, starts: &[u16; 8]) -> [i64; 8] {
        in_fours(
            chunk,
            starts,
            #[inline(always)]
            |words| four_tagged(self, words),
        )
    }

    #[inline(always)]
    fn delta_sums(self, delta_bytes: &DeltaBytes) -> [[i16; DELTAS]; 2] {
        let points: __m256i = cast(*delta_bytes);
        [delta_sums(self, points), delta_sums(self, self.avx2._mm256_srli_epi16::<8>(points))]
    }
}

#[inline(always)]
fn four_tagged(V3 { avx, avx2, .. }: V3, words: [u64; 4]) -> [i64; 4] {
    let splat = |bits: u64| avx._mm256_set1_epi64x(bits as i64);
    let words: __m256i = cast(words);
    let ends = avx2._mm256_andnot_si256(words, splat(0x8080_8080_8080_8080));
    let varint_bytes = avx2._mm256_xor_si256(ends, avx2._mm256_sub_epi64(ends, splat(1)));
    let data = avx2
        ._mm256_and_si256(avx2._mm256_and_si256(words, splat(0x007F_7F7F_7F7F_7F1F)), varint_bytes);
    // Join neighbouring groups of bits: twice by multiply-add, and then by a shift.
    let pairs = avx2._mm256_maddubs_epi16(splat(0x8001_8001_8001_2001), data);
    let halves = avx2._mm256_madd_epi16(pairs, splat(0x4000_0001_1000_0001));
    let high = avx2._mm256_slli_epi64::<26>(avx2._mm256_srli_epi64::<32>(halves));
    let joined = avx2._mm256_or_si256(avx2._mm256_and_si256(halves, splat(u32::MAX.into())), high);
    let sign = avx2._mm256_cmpeq_epi64(avx2._mm256_and_si256(words, splat(0x20)), splat(0x20));
    let doubled = avx2._mm256_slli_epi64::<1>(avx2._mm256_xor_si256(joined, sign));
    let kinds = avx2._mm256_and_si256(avx2._mm256_srli_epi64::<6>(words), splat(1));
    cast(avx2._mm256_or_si256(doubled, kinds))
}

/// The prefix sums of the one-byte numbers in the low bytes of 16-bit lanes.
#[inline(always)]
fn delta_sums(V3 { avx, avx2, .. }: V3, lanes: __m256i) -> [i16; DELTAS] {
    let sign = avx2._mm256_srai_epi16::<15>(avx2._mm256_slli_epi16::<10>(lanes));
    let sums =
        avx2._mm256_xor_si256(avx2._mm256_and_si256(lanes, avx._mm256_set1_epi16(0x1F)), sign);
    let sums = avx2._mm256_add_epi16(sums, avx2._mm256_slli_si256::<2>(sums));
    let sums = avx2._mm256_add_epi16(sums, avx2._mm256_slli_si256::<4>(sums));
    let sums = avx2._mm256_add_epi16(sums, avx2._mm256_slli_si256::<8>(sums));
    let totals = avx2._mm256_shuffle_epi8(sums, avx._mm256_set1_epi16(0x0F0E));
    cast(avx2._mm256_add_epi16(sums, avx2._mm256_permute2x128_si256::<0x08>(totals, totals)))
}
