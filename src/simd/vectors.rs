//! The few vector operations that the aggregates need, at each level. A kernel is written once
//! against [`Vectors`], and [`with_vectors`] compiles it for every level.

#[cfg(target_arch = "x86_64")]
mod x86;

use bytemuck::{Pod, cast};
use wide::{u8x16, u16x8, u32x4, u64x2};

/// Operations on vectors of `u64`, unless a method names another lane.
pub(crate) trait Vectors: Copy {
    type Vector: Pod;

    /// The bytes of a vector.
    const BYTES: usize = size_of::<Self::Vector>();

    /// The bits of each partial sum that `sum_bytes` returns.
    const BYTE_SUM_BITS: u32;

    /// Whether a sum that reads a segment's words prefetches those of the next chunk.
    const PREFETCHES_WORDS: bool = false;

    fn splat(self, word: u64) -> Self::Vector;

    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    /// Adds `addend` to each `u32` lane.
    fn add_to_u32(self, lanes: Self::Vector, addend: u32) -> Self::Vector;

    fn shift_right(self, words: Self::Vector, bits: u32) -> Self::Vector;

    /// Adds up neighbouring bytes, into partial sums of `BYTE_SUM_BITS`.
    fn sum_bytes(self, bytes: Self::Vector) -> Self::Vector;

    /// A bit for each byte, which is set if the byte equals `key`.
    fn equal_bytes(self, bytes: Self::Vector, key: u8) -> u64;

    /// Takes each lane of type `L` from `selected` if its bit is set, and else from `others`.
    /// `bits` covers several vectors, of which this is the one at `index`.
    fn blend<L>(
        self,
        bits: u64,
        index: usize,
        selected: Self::Vector,
        others: Self::Vector,
    ) -> Self::Vector;
}

/// Evaluates `$kernel` with the level's instructions enabled, and with `$simd` as its [`Vectors`].
/// What it calls needs `#[inline(always)]`.
macro_rules! with_vectors {
    ($level:expr, |$simd:ident| $kernel:expr) => {
        match $level.0 {
            #[cfg(target_arch = "x86_64")]
            crate::simd::Level::Avx2($simd) => crate::simd::with_avx2(
                $simd,
                #[inline(always)]
                || $kernel,
            ),
            #[cfg(target_arch = "x86_64")]
            crate::simd::Level::Avx512($simd) => $simd.vectorize(
                #[inline(always)]
                || $kernel,
            ),
            _ => {
                let $simd = crate::simd::vectors::Portable;
                $kernel
            }
        }
    };
}
pub(crate) use with_vectors;

/// 128-bit vectors: SSE2, NEON or wasm.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Vectors for Portable {
    type Vector = u64x2;

    const BYTE_SUM_BITS: u32 = 16;

    #[inline(always)]
    fn splat(self, word: u64) -> u64x2 {
        u64x2::splat(word)
    }

    #[inline(always)]
    fn and(self, a: u64x2, b: u64x2) -> u64x2 {
        a & b
    }

    #[inline(always)]
    fn add(self, a: u64x2, b: u64x2) -> u64x2 {
        a + b
    }

    #[inline(always)]
    fn add_to_u32(self, lanes: u64x2, addend: u32) -> u64x2 {
        cast(cast::<_, u32x4>(lanes) + u32x4::splat(addend))
    }

    #[inline(always)]
    fn shift_right(self, words: u64x2, bits: u32) -> u64x2 {
        words >> bits
    }

    #[inline(always)]
    fn sum_bytes(self, bytes: u64x2) -> u64x2 {
        let pairs: u16x8 = cast(bytes);
        cast((pairs & u16x8::splat(0xFF)) + (pairs >> 8_u32))
    }

    #[inline(always)]
    fn equal_bytes(self, bytes: u64x2, key: u8) -> u64 {
        cast::<_, u8x16>(bytes).simd_eq(u8x16::splat(key)).to_bitmask().into()
    }

    /// Each lane gets a copy of the bits, and tests its own.
    #[inline(always)]
    fn blend<L>(self, bits: u64, index: usize, selected: u64x2, others: u64x2) -> u64x2 {
        let bits = bits >> (index * Self::BYTES / size_of::<L>());
        let is_selected: u64x2 = match size_of::<L>() {
            1 => {
                let halves = [bits & 0xFF, bits >> 8 & 0xFF].map(|byte| byte * (u64::MAX / 0xFF));
                let lane_bits: u8x16 = cast([0x8040_2010_0804_0201_u64; 2]);
                cast((cast::<_, u8x16>(halves) & lane_bits).simd_eq(lane_bits))
            }
            2 => {
                let lane_bits = u16x8::from_array([1, 2, 4, 8, 16, 32, 64, 128]);
                cast((u16x8::splat(bits as u16) & lane_bits).simd_eq(lane_bits))
            }
            _ => {
                let lane_bits = u32x4::from_array([1, 2, 4, 8]);
                cast((u32x4::splat(bits as u32) & lane_bits).simd_eq(lane_bits))
            }
        };
        selected & is_selected | others & !is_selected
    }
}
