//! Varint decoding with AVX-512, eight numbers in a vector. One `vpermb` of one load gives each
//! 64-bit lane the bytes from its varint's start on. The rest is as in `avx2.rs`.
#![forbid(unsafe_code)]

use bytemuck::{cast, pod_read_unaligned};

use super::kernel::{BLOCK, Chunk, DELTAS, DeltaBytes, OFFSET_BOUND, VarintKernel};
use super::{Columns, Writes, vector};
use crate::error::Result;
use crate::simd::avx512::{Avx512, bytes_by_index};

pub(super) fn decode_bulk(
    simd: Avx512,
    writes: &mut Writes<'_>,
    columns: &mut Columns,
) -> Result<()> {
    simd.vectorize(
        #[inline(always)]
        || vector::decode_bulk(simd, writes, columns),
    )
}

impl VarintKernel for Avx512 {
    #[inline(always)]
    fn list_set_bits(self, ends: u64, first: u16, buffer: &mut [u16; BLOCK]) {
        *buffer = cast(self.set_bit_indices(ends, self._mm512_set1_epi16(first as i16)));
    }

    #[inline(always)]
    fn tagged_values(self, chunk: &Chunk, starts: &[u16; 8]) -> [i64; 8] {
        let splat = |bits: u64| self._mm512_set1_epi64(bits as i64);
        let bytes = pod_read_unaligned(&chunk[usize::from(starts[0]) % OFFSET_BOUND..][..BLOCK]);
        // The low bytes of the starts are enough to compute their distances from the first.
        let low_bytes = cast(bytes_by_index!(|byte| byte / 8 * 2));
        let indices = self.permute_bytes(u64::MAX, low_bytes, cast([*starts; 4]));
        let indices = self._mm512_sub_epi8(indices, self._mm512_set1_epi8(starts[0] as i8));
        let indices = self._mm512_add_epi8(indices, cast(bytes_by_index!(|byte| byte % 8)));
        let words = self._mm512_permutexvar_epi8(indices, bytes);

        // From here on, the steps are those of the `avx2` level.
        let ends = self._mm512_andnot_si512(words, splat(0x8080_8080_8080_8080));
        let varint_bytes = self._mm512_xor_si512(ends, self._mm512_sub_epi64(ends, splat(1)));
        let data = self._mm512_and_si512(words, splat(0x007F_7F7F_7F7F_7F1F));
        let data = self._mm512_and_si512(data, varint_bytes);
        let pairs = self._mm512_maddubs_epi16(splat(0x8001_8001_8001_2001), data);
        let halves = self._mm512_madd_epi16(pairs, splat(0x4000_0001_1000_0001));
        let high = self._mm512_sllv_epi64(self._mm512_srlv_epi64(halves, splat(32)), splat(26));
        let joined =
            self._mm512_or_si512(self._mm512_and_si512(halves, splat(u32::MAX.into())), high);
        let sign = self._mm512_srav_epi64(self._mm512_sllv_epi64(words, splat(58)), splat(63));
        let doubled = self._mm512_sllv_epi64(self._mm512_xor_si512(joined, sign), splat(1));
        let kinds = self._mm512_and_si512(self._mm512_srlv_epi64(words, splat(6)), splat(1));
        cast(self._mm512_or_si512(doubled, kinds))
    }

    #[inline(always)]
    fn delta_sums(self, delta_bytes: &DeltaBytes) -> [[i16; DELTAS]; 2] {
        self.avx2().delta_sums(delta_bytes)
    }
}
