//! A token that proves that the CPU has AVX-512, and safe wrappers of the intrinsics that the
//! kernels use. `pulp` has such tokens, but none with VBMI.
//!
//! The wrappers keep Intel's names for their operands: `k` is a write mask, and `idx` a shuffle
//! table.
#![allow(unsafe_code)]

use std::arch::x86_64::{self, __m128i, __m256i, __m512i};

use pulp::x86::V3;

use super::tuning::Tuning;
use crate::simd::bits::lowest;
use crate::simd::uninit::Out;

/// Proof that the CPU has the AVX-512 extensions of Ice Lake, Zen 4 and later. Requiring all of
/// them excludes the older CPUs, which lower their clock speed for 512-bit vectors.
#[derive(Clone, Copy)]
pub(crate) struct Avx512 {
    avx2: V3,
    pub(crate) tuning: Tuning,
}

macro_rules! features {
    ($($feature:tt)+) => {
        impl Avx512 {
            pub(crate) fn try_new() -> Option<Self> {
                let avx2 = V3::try_new().filter(|_| $(is_x86_feature_detected!($feature))&&+)?;
                Some(Self { avx2, tuning: Tuning::detect() })
            }

            /// Runs `work` with AVX-512 enabled for whatever is inlined into it.
            #[inline(always)]
            pub(crate) fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
                #[inline]
                $(#[target_feature(enable = $feature)])+
                fn with_features<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                // SAFETY: only `try_new` creates `self`, after detecting each of these features.
                unsafe { with_features(work) }
            }
        }
    };
}
features!(
    "popcnt" "lzcnt" "bmi1" "bmi2" "avx512f" "avx512bw" "avx512vl" "avx512dq" "avx512cd"
    "avx512vbmi" "avx512vbmi2" "avx512vpopcntdq"
);

macro_rules! instructions {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty;)+) => {
        impl Avx512 {$(
            #[inline(always)]
            pub(crate) fn $name(self, $($argument: $type),*) -> $output {
                // SAFETY: each listed intrinsic touches only registers, and `self` proves that the
                // CPU has it.
                unsafe { x86_64::$name($($argument),*) }
            }
        )+}
    };
}

/// Inline assembly that touches only its register operands. Use it only in a function whose
/// `#[target_feature]` covers the instruction.
macro_rules! in_registers {
    ($($operands:tt)+) => {
        // SAFETY: the instruction touches no memory, and the enclosing function enables its target
        // feature.
        unsafe { std::arch::asm!($($operands)+, options(pure, nomem, nostack, preserves_flags)) }
    };
}
pub(crate) use in_registers;

/// Builds a 64-byte table at compile time, from an expression of each byte's `$index`.
macro_rules! bytes_by_index {
    (|$index:ident| $byte:expr) => {
        const {
            let mut bytes = [0_u8; 64];
            let mut $index = 0_usize;
            while $index < 64 {
                bytes[$index] = $byte as u8;
                $index += 1;
            }
            bytes
        }
    };
}
pub(crate) use bytes_by_index;

type V = __m512i;

instructions! {
    _pdep_u64(a: u64, mask: u64) -> u64;
    _pext_u64(a: u64, mask: u64) -> u64;
    _mm512_set1_epi8(a: i8) -> V;
    _mm512_set1_epi16(a: i16) -> V;
    _mm512_set1_epi32(a: i32) -> V;
    _mm512_set1_epi64(a: i64) -> V;
    _mm512_and_si512(a: V, b: V) -> V;
    _mm512_or_si512(a: V, b: V) -> V;
    _mm512_xor_si512(a: V, b: V) -> V;
    _mm512_andnot_si512(a: V, b: V) -> V;
    _mm512_add_epi8(a: V, b: V) -> V;
    _mm512_add_epi16(a: V, b: V) -> V;
    _mm512_add_epi32(a: V, b: V) -> V;
    _mm512_add_epi64(a: V, b: V) -> V;
    _mm512_sad_epu8(a: V, b: V) -> V;
    _mm512_sub_epi8(a: V, b: V) -> V;
    _mm512_sub_epi32(a: V, b: V) -> V;
    _mm512_sub_epi64(a: V, b: V) -> V;
    _mm512_subs_epu8(a: V, b: V) -> V;
    _mm512_maskz_sub_epi16(k: u32, a: V, b: V) -> V;
    _mm512_mullo_epi32(a: V, b: V) -> V;
    _mm512_mul_epu32(a: V, b: V) -> V;
    _mm512_maddubs_epi16(a: V, b: V) -> V;
    _mm512_madd_epi16(a: V, b: V) -> V;
    _mm512_min_epu8(a: V, b: V) -> V;
    _mm512_min_epu32(a: V, b: V) -> V;
    _mm512_max_epu32(a: V, b: V) -> V;
    _mm512_reduce_min_epu32(a: V) -> u32;
    _mm512_reduce_max_epu32(a: V) -> u32;
    _mm512_srl_epi16(a: V, count: __m128i) -> V;
    _mm512_srlv_epi32(a: V, count: V) -> V;
    _mm512_srlv_epi64(a: V, count: V) -> V;
    _mm512_srav_epi64(a: V, count: V) -> V;
    _mm512_sllv_epi32(a: V, count: V) -> V;
    _mm512_sllv_epi64(a: V, count: V) -> V;
    _mm512_rorv_epi32(a: V, b: V) -> V;
    _mm512_rorv_epi64(a: V, b: V) -> V;
    _mm512_multishift_epi64_epi8(a: V, b: V) -> V;
    _mm512_cmple_epu8_mask(a: V, b: V) -> u64;
    _mm512_mask_cmple_epu8_mask(k: u64, a: V, b: V) -> u64;
    _mm512_mask_cmple_epu16_mask(k: u32, a: V, b: V) -> u32;
    _mm512_mask_cmple_epu32_mask(k: u16, a: V, b: V) -> u16;
    _mm512_mask_cmpeq_epi8_mask(k: u64, a: V, b: V) -> u64;
    _mm512_cmpneq_epi32_mask(a: V, b: V) -> u16;
    _mm512_test_epi8_mask(a: V, b: V) -> u64;
    _mm512_test_epi32_mask(a: V, b: V) -> u16;
    _mm512_test_epi64_mask(a: V, b: V) -> u8;
    _mm512_mask_mov_epi8(src: V, k: u64, a: V) -> V;
    _mm512_mask_mov_epi16(src: V, k: u32, a: V) -> V;
    _mm512_mask_mov_epi32(src: V, k: u16, a: V) -> V;
    _mm512_cvtepu8_epi16(a: __m256i) -> V;
    _mm512_cvtepu8_epi32(a: __m128i) -> V;
    _mm512_cvtepu16_epi32(a: __m256i) -> V;
    _mm512_permutexvar_epi8(idx: V, a: V) -> V;
    _mm512_permutex2var_epi8(a: V, idx: V, b: V) -> V;
    _mm512_permutex2var_epi16(a: V, idx: V, b: V) -> V;
    _mm512_permutex2var_epi32(a: V, idx: V, b: V) -> V;
    _mm512_maskz_permutex2var_epi32(k: u16, a: V, idx: V, b: V) -> V;
    _mm512_maskz_compress_epi8(k: u64, a: V) -> V;
    _mm512_maskz_compress_epi16(k: u32, a: V) -> V;
    _mm512_maskz_compress_epi32(k: u16, a: V) -> V;
    _mm512_maskz_expand_epi8(k: u64, a: V) -> V;
    _mm256_maskz_shuffle_epi8(k: u32, a: __m256i, b: __m256i) -> __m256i;
}

/// Variable shifts as assembly. With the intrinsic, the compiler first compares each count that it
/// cannot see with the lane's width.
macro_rules! shifts {
    ($($name:ident: $instruction:literal),+) => {
        impl Avx512 {$(
            /// Shifts each lane right by the count in the same lane of `counts`.
            #[inline(always)]
            pub(crate) fn $name(self, lanes: V, counts: V) -> V {
                #[inline]
                #[target_feature(enable = "avx512bw")]
                fn instruction(lanes: V, counts: V) -> V {
                    let shifted;
                    in_registers!(
                        concat!($instruction, " {}, {}, {}"),
                        lateout(zmm_reg) shifted,
                        in(zmm_reg) lanes,
                        in(zmm_reg) counts
                    );
                    shifted
                }
                // SAFETY: `self` proves that the CPU has it.
                unsafe { instruction(lanes, counts) }
            }
        )+}
    };
}
shifts!(shift_words: "vpsrlvw", shift_doublewords: "vpsrlvd");

impl Avx512 {
    /// Returns `mask`, hidden from the optimiser. The compiler would otherwise rebuild a constant
    /// mask in each iteration of a loop, and not keep it in a mask register.
    #[inline(always)]
    pub(crate) fn opaque_mask(self, mask: u64) -> u64 {
        #[inline]
        #[target_feature(enable = "avx512bw")]
        fn instruction(mut mask: u64) -> u64 {
            in_registers!("/* {} */", inout(kreg) mask);
            mask
        }
        // SAFETY: `self` proves that the CPU has mask registers.
        unsafe { instruction(mask) }
    }

    /// The AVX2 token, for work at which wider vectors gain nothing.
    #[inline(always)]
    pub(crate) fn avx2(self) -> V3 {
        self.avx2
    }

    pub(super) fn with_tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// `vpermb` with zero-masking: byte `i` of the result is `bytes[indices[i]]` if bit `i` of
    /// `mask` is set, and else zero. It is assembly because, given constant indices, the compiler
    /// turns the intrinsic into several slower instructions.
    #[inline(always)]
    pub(crate) fn permute_bytes(self, mask: u64, indices: V, bytes: V) -> V {
        #[inline]
        #[target_feature(enable = "avx512vbmi")]
        fn instruction(mask: u64, indices: V, bytes: V) -> V {
            let permuted;
            in_registers!(
                "vpermb {} {{{}}} {{z}}, {}, {}",
                lateout(zmm_reg) permuted,
                in(kreg) mask,
                in(zmm_reg) indices,
                in(zmm_reg) bytes
            );
            permuted
        }
        // SAFETY: `self` proves that the CPU has VBMI.
        unsafe { instruction(mask, indices, bytes) }
    }

    /// Prefetches `lines` cache lines, starting a fixed distance after `address`. They need not be
    /// mapped.
    #[inline(always)]
    pub(crate) fn prefetch_after(self, address: usize, lines: usize) {
        const DISTANCE: usize = 768;
        for line in 0..lines {
            let ahead = std::ptr::without_provenance(address.wrapping_add(DISTANCE + 64 * line));
            // SAFETY: a prefetch never faults, whatever the address.
            unsafe { x86_64::_mm_prefetch::<{ x86_64::_MM_HINT_T0 }>(ahead) }
        }
    }

    /// Loads the first 64 bytes. If there are fewer, the remaining lanes are zero.
    #[inline(always)]
    pub(crate) fn load_masked(self, bytes: &[u8]) -> V {
        // SAFETY: `self` proves that the CPU has the instruction. It reads only the bytes in its
        // mask, which are the first `bytes.len()` at most.
        unsafe { x86_64::_mm512_maskz_loadu_epi8(lowest(bytes.len()), bytes.as_ptr().cast()) }
    }

    /// The high half of the product of each 32-bit lane and `factor`.
    #[inline(always)]
    pub(crate) fn multiply_high(self, lanes: V, factor: u32) -> V {
        let factor = self._mm512_set1_epi64(factor.into());
        let odd_lanes = self._mm512_srlv_epi64(lanes, self._mm512_set1_epi64(32));
        let even = self._mm512_mul_epu32(lanes, factor);
        let odd = self._mm512_mul_epu32(odd_lanes, factor);
        let high_halves: [u32; 16] =
            std::array::from_fn(|lane| (lane % 2 * 16 + (lane | 1)) as u32);
        self._mm512_permutex2var_epi32(even, bytemuck::cast(high_halves), odd)
    }

    /// Loads the four bytes at each lane's byte offset. An offset that would pass the end is lowered
    /// to that of the last four bytes. Returns those bytes, and the offsets that it used.
    ///
    /// # Panics
    ///
    /// If there are fewer than four bytes.
    #[inline(always)]
    pub(crate) fn gather_clamped(self, bytes: &[u8], offsets: V) -> (V, V) {
        let last = bytes.len().checked_sub(4).expect("there are bytes to gather");
        let last = i32::try_from(last).unwrap_or(i32::MAX);
        let offsets = self._mm512_min_epu32(offsets, self._mm512_set1_epi32(last));
        // SAFETY: `self` proves that the CPU has the instruction. Each offset is from 0 to `last`,
        // so its four bytes lie within `bytes`.
        (unsafe { x86_64::_mm512_i32gather_epi32::<1>(offsets, bytes.as_ptr().cast()) }, offsets)
    }

    /// Stores the vector's first `out.len()` lanes.
    #[inline(always)]
    pub(crate) fn store_masked<T: bytemuck::Pod>(self, out: &mut Out<T>, lanes: V) {
        let mask = lowest(out.len() * size_of::<T>());
        // SAFETY: `self` proves that the CPU has the instruction. It writes only the bytes in its
        // mask, which lie within `out`. `T` is `Pod`, so any bytes are a valid value.
        unsafe { x86_64::_mm512_mask_storeu_epi8(out.as_mut_ptr().cast(), mask, lanes) }
    }

    /// The indices of the set bits of `word`, each plus `base`, in 16-bit lanes. The second vector
    /// matters only if more than 32 bits are set. Lanes after the last index hold `base`.
    #[inline(always)]
    pub(crate) fn set_bit_indices(self, word: u64, base: V) -> [V; 2] {
        let identity = bytemuck::cast(bytes_by_index!(|lane| lane));
        let [front, back] = bytemuck::cast(self._mm512_maskz_compress_epi8(word, identity));
        [
            self._mm512_add_epi16(self._mm512_cvtepu8_epi16(front), base),
            self._mm512_add_epi16(self._mm512_cvtepu8_epi16(back), base),
        ]
    }

    /// Compresses 64 ids by `bits` into the start of `out`, and returns the rest of `out`. That
    /// rest may have been overwritten with garbage.
    #[inline(always)]
    pub(crate) fn append_selected(
        self,
        ids: [V; 4],
        bits: u64,
        out: &mut Out<u32>,
    ) -> &mut Out<u32> {
        let has_capacity = out.len() >= 64;
        let mut written = 0;
        for (index, ids) in ids.into_iter().enumerate() {
            let mask = (bits >> (16 * index)) as u16;
            let count = mask.count_ones() as usize;
            // Compressing straight to memory is microcoded on Zen 4.
            let compressed = self._mm512_maskz_compress_epi32(mask, ids);
            if has_capacity {
                out.put(written, &bytemuck::cast::<_, [u32; 16]>(compressed));
            } else {
                self.store_masked(out.part(written, count), compressed);
            }
            written += count;
        }
        out.split_at(written).1
    }
}
