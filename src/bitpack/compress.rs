//! Stream compaction, or left-packing: keeping the ids whose bit is set, a vector at a time.
//!
//! ```text
//! ids    a b c d e f g h
//! bits   0 1 0 0 1 1 0 0
//! out    b e f
//! ```
//!
//! AVX-512 has an instruction for this. AVX2 and NEON look up a shuffle table for each byte of
//! bits.
#![forbid(unsafe_code)]

use crate::Kernel;
use crate::simd::Level;

/// `ids` has 64 ids for each word of `bits`, and `out` has one slot for each set bit.
pub(crate) fn compress(kernel: Kernel, ids: &[u32], bits: &[[u8; 8]], out: &mut [u32]) {
    match kernel.0 {
        Level::Scalar | Level::Portable => one_by_one(ids, bits, out),
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(simd) => simd.vectorize(
            #[inline(always)]
            || in_eights(ids, bits, out, |ids, byte| x86::compress_eight(simd, ids, byte)),
        ),
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(simd) => simd.vectorize(
            #[inline(always)]
            || x86::in_sixteens(simd, ids, bits, out),
        ),
        #[cfg(target_arch = "aarch64")]
        Level::Neon(simd) => {
            in_eights(ids, bits, out, |ids, byte| neon::compress_eight(simd, ids, byte))
        }
    }
}

#[inline(always)]
fn one_by_one(ids: &[u32], bits: &[[u8; 8]], out: &mut [u32]) {
    let mut slots = out.iter_mut();
    for (ids, &word) in ids.as_chunks::<64>().0.iter().zip(bits) {
        let mut word = u64::from_le_bytes(word);
        while word != 0
            && let Some(slot) = slots.next()
        {
            *slot = ids[word.trailing_zeros() as usize];
            word &= word - 1;
        }
    }
}

/// Each store writes eight ids, and the next one overwrites the excess.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn in_eights(
    ids: &[u32],
    bits: &[[u8; 8]],
    out: &mut [u32],
    compress_eight: impl Fn([u32; 8], u8) -> [u32; 8],
) {
    let compress_word = |ids: &[u32; 64], word: &[u8; 8], buffer: &mut [u32; 64]| {
        let mut count = 0;
        for (&ids, &byte) in ids.as_chunks::<8>().0.iter().zip(word) {
            buffer[count..count + 8].copy_from_slice(&compress_eight(ids, byte));
            count += byte.count_ones() as usize;
        }
        count
    };
    let mut words = ids.as_chunks::<64>().0.iter().zip(bits);
    let mut done = 0;
    while let Some(buffer) = out[done..].first_chunk_mut()
        && let Some((ids, word)) = words.next()
    {
        done += compress_word(ids, word, buffer);
    }
    // Fewer than 64 slots are left, so excess stores go to a buffer on the stack.
    let mut last = [0; 128];
    let mut count = 0;
    for (ids, word) in words {
        let buffer = last[count..].first_chunk_mut().expect("fewer than 64 are left");
        count += compress_word(ids, word, buffer);
    }
    out[done..].copy_from_slice(&last[..count]);
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use bytemuck::cast;
    use pulp::x86::V3;

    use crate::simd::avx512::Avx512;
    use crate::simd::bits::SET_BIT_INDICES;
    use crate::simd::uninit::Out;

    #[repr(align(32))]
    struct AlignedTable([[u32; 8]; 256]);

    /// `SET_BIT_INDICES` as `u32`. Widening them at each use would take a second shuffle.
    static WIDE_INDICES: AlignedTable = {
        let mut wide = [[0; 8]; 256];
        let mut index = 0;
        while index < 8 * wide.len() {
            wide[index / 8][index % 8] = SET_BIT_INDICES[index / 8][index % 8] as u32;
            index += 1;
        }
        AlignedTable(wide)
    };

    #[inline(always)]
    pub(super) fn compress_eight(simd: V3, ids: [u32; 8], byte: u8) -> [u32; 8] {
        let indices = cast(WIDE_INDICES.0[usize::from(byte)]);
        cast(simd.avx2._mm256_permutevar8x32_epi32(cast(ids), indices))
    }

    #[inline(always)]
    pub(super) fn in_sixteens(simd: Avx512, ids: &[u32], bits: &[[u8; 8]], out: &mut [u32]) {
        let mut out = Out::new(out);
        for (&ids, &word) in ids.as_chunks::<64>().0.iter().zip(bits) {
            out = simd.append_selected(cast(ids), u64::from_le_bytes(word), out);
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use std::arch::aarch64::uint8x16x2_t;

    use bytemuck::cast;
    use pulp::aarch64::Neon;

    use crate::simd::bits::SET_BIT_INDICES;

    #[inline(always)]
    pub(super) fn compress_eight(Neon { neon }: Neon, ids: [u32; 8], byte: u8) -> [u32; 8] {
        let [front, back] = cast(ids);
        let bytes = SET_BIT_INDICES[usize::from(byte)]
            .map(|index| u32::from(index) * 0x0404_0404 + 0x0302_0100);
        let halves: [_; 2] = cast(bytes);
        cast(halves.map(|bytes| neon.vqtbl2q_u8(uint8x16x2_t(front, back), bytes)))
    }
}
