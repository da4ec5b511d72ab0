//! Branch-free encoding with AVX-512, up to 63 bytes at a time, by compress and expand.
//!
//! ```text
//! lengths  = the differences of the steps' bounds, which `vpcompressb` lists
//! opcodes  = their nibbles in pairs, each moved to the offset of its first byte in the row
//! packed   = vpcompressb(each offset's opcode and then its byte, less those that are not needed)
//! ```
#![forbid(unsafe_code)]

use std::arch::x86_64::__m512i;

use bytemuck::cast;

use super::steps::bounds;
use crate::simd::avx512::{Avx512, bytes_by_index};
use crate::simd::bits::lowest;
use crate::simd::uninit::Out;

const EVEN_BITS: u64 = 0x5555_5555_5555_5555;

/// Returns how many bytes it wrote.
#[inline(always)]
pub(super) fn encode(simd: Avx512, mut row: &[u8], out: &mut Out<u8>) -> usize {
    let mut written = 0;
    while !row.is_empty() {
        let bytes = simd.load_masked(row);
        let nonzero = simd._mm512_test_epi8_mask(bytes, bytes);
        let bounds = bounds(nonzero, row.len());
        // An opcode needs two steps. An odd last step waits for the next iteration, unless it ends
        // the row.
        let opcode_bounds = simd._pdep_u64(EVEN_BITS, bounds);
        let read = if row.len() < 64 { row.len() } else { opcode_bounds.ilog2() as usize };
        let has_opcode = opcode_bounds & lowest(read);
        let has_literal = nonzero & lowest(read);

        let opcodes = opcodes_at_offsets(simd, bounds, nonzero);
        for half in 0..2 {
            let interleave = bytes_by_index!(|lane| lane / 2 + lane % 2 * 64);
            let interleave =
                simd._mm512_add_epi8(cast(interleave), simd._mm512_set1_epi8(32 * half));
            let both = simd._mm512_permutex2var_epi8(opcodes, interleave, bytes);
            let needed = simd._pdep_u64(has_opcode >> (32 * half), EVEN_BITS)
                | simd._pdep_u64(has_literal >> (32 * half), !EVEN_BITS);
            let len = needed.count_ones() as usize;
            simd.store_masked(
                out.part(written, len),
                simd._mm512_maskz_compress_epi8(needed, both),
            );
            written += len;
        }
        row = &row[read..];
    }
    written
}

/// Each opcode, at the offset where its first step starts. The other lanes hold garbage.
#[inline(always)]
fn opcodes_at_offsets(simd: Avx512, bounds: u64, nonzero: u64) -> __m512i {
    let offsets = cast(bytes_by_index!(|lane| lane));
    let starts = simd._mm512_maskz_compress_epi8(bounds, offsets);
    let ends = simd._mm512_maskz_compress_epi8(bounds & !1, offsets);
    let lengths = simd._mm512_sub_epi8(ends, starts);
    let copies = simd._mm512_sub_epi8(simd._mm512_set1_epi8(8), lengths);
    let zeros = simd._mm512_add_epi8(simd._mm512_set1_epi8(7), lengths);
    let nibbles = simd._mm512_mask_mov_epi8(zeros, simd._pext_u64(nonzero, bounds), copies);
    let steps = lowest(bounds.count_ones() as usize - 1);
    let nibbles = simd._mm512_mask_mov_epi8(simd._mm512_set1_epi8(0), steps, nibbles);
    let pairs = simd._mm512_or_si512(nibbles, simd._mm512_srl_epi16(nibbles, cast([4_u64, 0])));
    simd._mm512_maskz_expand_epi8(bounds, pairs)
}
