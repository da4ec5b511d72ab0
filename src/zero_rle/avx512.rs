//! Branch-free decoding of a whole short row with AVX-512. Pointer jumping (binary lifting) finds
//! the opcodes, and `vpexpandb` spreads the literals out among zeros.
//!
//! ```text
//! next     = for each byte, where the next opcode is if that byte is one
//! opcodes  = the bytes that are reached from the first: each lane tries jumps of 8, 4, 2 and 1
//! copied   = a bit for each byte of the row that is a literal, joined from the opcodes' steps
//! row      = vpexpandb(copied, the bytes that are not opcodes)
//! ```
//!
//! This is for single rows. In a batch, decoding four rows in lockstep measures as fast.
#![forbid(unsafe_code)]

use std::arch::x86_64::{__m256i, __m512i};

use bytemuck::cast;

use super::scalar::Step;
use crate::simd::avx512::{Avx512, bytes_by_index};
use crate::simd::bits::lowest;
use crate::simd::uninit::Out;

/// The longest input. It is one less than a vector, whose last lane stands for the end of the
/// input.
const MAX_PACKED: usize = 63;
const MAX_ROW: usize = 128;

/// Decodes into a row of known size. `None` if it is too long, has more than 16 opcodes, or does not fit.
pub(super) fn decode_row(simd: Avx512, bytes: &[u8], out: &mut [u8]) -> Option<usize> {
    if bytes.len() > MAX_PACKED || out.len() > MAX_ROW {
        return None;
    }
    simd.vectorize(
        #[inline(always)]
        || expand(simd, bytes, out),
    )
}

#[inline(always)]
fn expand(simd: Avx512, bytes: &[u8], out: &mut [u8]) -> Option<usize> {
    let input = simd.load_masked(bytes);
    let present = lowest(bytes.len());
    let is_opcode = find_opcodes(simd, input, present);
    let opcodes = simd._mm512_maskz_compress_epi8(is_opcode, input);
    let count = is_opcode.count_ones();
    let [copies, writes] = steps(simd, opcodes, count as usize);
    let mut copied = 0;
    let mut written = 0;
    for (&copies, &writes) in copies.iter().zip(&writes) {
        copied |= u128::from(simd._pext_u64(copies, writes)) << (written % 128);
        written += writes.count_ones();
    }
    // The last opcode may ask for literals that the input lacks, and writes one byte less for each.
    // Bytes after a sixteenth opcode count as literals, so such a row has too many and fails here.
    let len = (written - copied.count_ones().checked_sub(bytes.len() as u32 - count)?) as usize;
    if written as usize > MAX_ROW || len > out.len() {
        return None;
    }

    let (front, back) = Out::new(out).split_at_most(64);
    let in_front = copied as u64;
    let in_back = (copied >> 64) as u64;
    let literals = simd._mm512_maskz_compress_epi8(!is_opcode, input);
    simd.store_masked(front, simd._mm512_maskz_expand_epi8(in_front, literals));
    if back.len() > 0 {
        let later = !lowest(in_front.count_ones() as usize);
        let literals = simd._mm512_maskz_compress_epi8(later, literals);
        simd.store_masked(back, simd._mm512_maskz_expand_epi8(in_back, literals));
    }
    Some(len)
}

#[inline(always)]
fn nibbles(simd: Avx512, bytes: __m512i) -> [__m512i; 2] {
    let high = simd._mm512_srl_epi16(bytes, cast([4_u64, 0]));
    let mask = simd._mm512_set1_epi8(15);
    [simd._mm512_and_si512(bytes, mask), simd._mm512_and_si512(high, mask)]
}

/// A mask of the input bytes that are opcodes, for up to 16 opcodes.
#[inline(always)]
fn find_opcodes(simd: Avx512, input: __m512i, present: u64) -> u64 {
    let mut next = cast(bytes_by_index!(|lane| lane + 1));
    for steps in nibbles(simd, input) {
        next = simd._mm512_add_epi8(next, simd._mm512_subs_epu8(simd._mm512_set1_epi8(8), steps));
    }
    let mut jumps = [simd._mm512_min_epu8(next, simd._mm512_set1_epi8(MAX_PACKED as i8)); 4];
    for power in 1..4 {
        jumps[power] = simd._mm512_permutexvar_epi8(jumps[power - 1], jumps[power - 1]);
    }
    let lane_indices = cast(bytes_by_index!(|lane| lane));
    let mut reached = simd._mm512_set1_epi8(0);
    for &jump in jumps.iter().rev() {
        let further = simd._mm512_permutexvar_epi8(reached, jump);
        reached = simd._mm512_mask_mov_epi8(
            reached,
            simd._mm512_cmple_epu8_mask(further, lane_indices),
            further,
        );
    }
    simd._mm512_mask_cmpeq_epi8_mask(present, reached, lane_indices)
}

/// Two tables with one byte for each step of the first `count` opcodes. In the first, the byte has
/// a bit for each byte that the step copies. In the second, for each byte that it writes.
#[inline(always)]
fn steps(simd: Avx512, opcodes: __m512i, count: usize) -> [[u64; 4]; 2] {
    let v3 = simd.avx2();
    let [low, _] = cast::<_, [__m256i; 2]>(opcodes);
    let words = v3.avx2._mm256_cvtepu8_epi16(v3.avx._mm256_castsi256_si128(low));
    let steps = v3.avx2._mm256_and_si256(
        v3.avx2._mm256_or_si256(words, v3.avx2._mm256_slli_epi16::<4>(words)),
        v3.avx._mm256_set1_epi8(15),
    );
    let [copies, writes]: [__m256i; 2] = cast(bytes_by_index!(|byte| {
        let (copied, written) = Step::pair(byte as u8 % 16)[0].sizes();
        (1_u32 << if byte < 32 { copied } else { written }) - 1
    }));
    let used = lowest(2 * count) as u32;
    [
        cast(simd._mm256_maskz_shuffle_epi8(used, copies, steps)),
        cast(simd._mm256_maskz_shuffle_epi8(used, writes, steps)),
    ]
}
