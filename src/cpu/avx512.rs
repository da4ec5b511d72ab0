//! The proof that the CPU has AVX-512, and the instructions that this makes safe. `pulp` has none
//! of VBMI's.
#![allow(unsafe_code)]

use std::arch::x86_64::{self, __m128i, __m256i, __m512i};

use pulp::x86::V3;

use super::tuning::Tuning;
use crate::bits::lowest;
use crate::uninit::Out;

/// The extensions of Ice Lake, Zen 4 and later. Asking for all leaves out the older CPUs, which slow
/// their clocks for wide vectors.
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

            /// Runs `work` with the instructions open to whatever is inlined into it.
            #[inline(always)]
            pub(crate) fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
                #[inline]
                $(#[target_feature(enable = $feature)])+
                fn with_features<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                // SAFETY: `try_new` has found each of the features.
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
                // SAFETY: it touches only registers, and `self` proves that the CPU has it.
                unsafe { x86_64::$name($($argument),*) }
            }
        )+}
    };
}

/// Assembly that touches nothing but its registers.
macro_rules! in_registers {
    ($($operands:tt)+) => {
        // SAFETY: the enclosing function has the instruction's feature.
        unsafe { std::arch::asm!($($operands)+, options(pure, nomem, nostack, preserves_flags)) }
    };
}
pub(crate) use in_registers;

type V = __m512i;

instructions! {
    _pdep_u64(bits: u64, places: u64) -> u64;
    _pext_u64(bits: u64, take: u64) -> u64;
    _mm512_set1_epi8(lane: i8) -> V;
    _mm512_set1_epi16(lane: i16) -> V;
    _mm512_set1_epi32(lane: i32) -> V;
    _mm512_set1_epi64(lane: i64) -> V;
    _mm512_and_si512(a: V, b: V) -> V;
    _mm512_or_si512(a: V, b: V) -> V;
    _mm512_xor_si512(a: V, b: V) -> V;
    _mm512_andnot_si512(not: V, b: V) -> V;
    _mm512_add_epi8(a: V, b: V) -> V;
    _mm512_add_epi16(a: V, b: V) -> V;
    _mm512_add_epi32(a: V, b: V) -> V;
    _mm512_sub_epi8(a: V, b: V) -> V;
    _mm512_sub_epi64(a: V, b: V) -> V;
    _mm512_subs_epu8(a: V, b: V) -> V;
    _mm512_maskz_sub_epi16(keep: u32, a: V, b: V) -> V;
    _mm512_maddubs_epi16(a: V, b: V) -> V;
    _mm512_madd_epi16(a: V, b: V) -> V;
    _mm512_min_epu8(a: V, b: V) -> V;
    _mm512_min_epu32(a: V, b: V) -> V;
    _mm512_max_epu32(a: V, b: V) -> V;
    _mm512_reduce_min_epu32(a: V) -> u32;
    _mm512_reduce_max_epu32(a: V) -> u32;
    _mm512_srl_epi16(a: V, count: __m128i) -> V;
    _mm512_srlv_epi32(a: V, counts: V) -> V;
    _mm512_srlv_epi64(a: V, counts: V) -> V;
    _mm512_srav_epi64(a: V, counts: V) -> V;
    _mm512_sllv_epi32(a: V, counts: V) -> V;
    _mm512_sllv_epi64(a: V, counts: V) -> V;
    _mm512_rorv_epi32(a: V, counts: V) -> V;
    _mm512_rorv_epi64(a: V, counts: V) -> V;
    _mm512_multishift_epi64_epi8(counts: V, a: V) -> V;
    _mm512_cmple_epu8_mask(a: V, b: V) -> u64;
    _mm512_cmple_epu16_mask(a: V, b: V) -> u32;
    _mm512_cmple_epu32_mask(a: V, b: V) -> u16;
    _mm512_mask_cmpeq_epi8_mask(keep: u64, a: V, b: V) -> u64;
    _mm512_cmpneq_epi32_mask(a: V, b: V) -> u16;
    _mm512_test_epi8_mask(a: V, b: V) -> u64;
    _mm512_test_epi32_mask(a: V, b: V) -> u16;
    _mm512_test_epi64_mask(a: V, b: V) -> u8;
    _mm512_mask_mov_epi8(others: V, take: u64, a: V) -> V;
    _mm512_cvtepu8_epi16(a: __m256i) -> V;
    _mm512_cvtepu8_epi32(a: __m128i) -> V;
    _mm512_permutexvar_epi8(places: V, a: V) -> V;
    _mm512_permutex2var_epi8(low: V, places: V, high: V) -> V;
    _mm512_permutex2var_epi16(low: V, places: V, high: V) -> V;
    _mm512_permutex2var_epi32(low: V, places: V, high: V) -> V;
    _mm512_maskz_permutex2var_epi32(keep: u16, low: V, places: V, high: V) -> V;
    _mm512_maskz_compress_epi8(take: u64, a: V) -> V;
    _mm512_maskz_compress_epi16(take: u32, a: V) -> V;
    _mm512_maskz_compress_epi32(take: u16, a: V) -> V;
    _mm512_maskz_expand_epi8(places: u64, a: V) -> V;
    _mm256_maskz_shuffle_epi8(keep: u32, a: __m256i, places: __m256i) -> __m256i;
}

/// Given counts that it cannot see, the compiler would check each against the lane's width first.
macro_rules! shifts {
    ($($name:ident: $instruction:literal),+) => {
        impl Avx512 {$(
            /// Shifts each lane right by its own count.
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
    /// Hides a constant mask, which the compiler would build anew in each turn of a loop.
    #[inline(always)]
    pub(crate) fn held(self, mask: u64) -> u64 {
        #[inline]
        #[target_feature(enable = "avx512bw")]
        fn instruction(mut mask: u64) -> u64 {
            in_registers!("/* {} */", inout(kreg) mask);
            mask
        }
        // SAFETY: `self` proves that the CPU has mask registers.
        unsafe { instruction(mask) }
    }

    /// The level below, for the work at which wider vectors gain nothing.
    #[inline(always)]
    pub(crate) fn avx2(self) -> V3 {
        self.avx2
    }

    pub(super) fn with_tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// Picks any of the 64 bytes for each lane in `keep`, and zeroes the others. Given constant
    /// places, the compiler would turn the intrinsic into several slower instructions.
    #[inline(always)]
    pub(crate) fn pick_bytes(self, keep: u64, places: V, bytes: V) -> V {
        #[inline]
        #[target_feature(enable = "avx512vbmi")]
        fn instruction(keep: u64, places: V, bytes: V) -> V {
            let picked;
            in_registers!(
                "vpermb {} {{{}}} {{z}}, {}, {}",
                lateout(zmm_reg) picked,
                in(kreg) keep,
                in(zmm_reg) places,
                in(zmm_reg) bytes
            );
            picked
        }
        // SAFETY: `self` proves that the CPU has VBMI.
        unsafe { instruction(keep, places, bytes) }
    }

    /// Asks for so many cache lines, some way after `address`. They need not exist.
    #[inline(always)]
    pub(crate) fn prefetch_after(self, address: usize, lines: usize) {
        const DISTANCE: usize = 768;
        for line in 0..lines {
            let ahead = std::ptr::without_provenance(address.wrapping_add(DISTANCE + 64 * line));
            // SAFETY: a prefetch never faults, whatever the address.
            unsafe { x86_64::_mm_prefetch::<{ x86_64::_MM_HINT_T0 }>(ahead) }
        }
    }

    /// The first 64 bytes, with zeros for those that are not there.
    #[inline(always)]
    pub(crate) fn load_some(self, bytes: &[u8]) -> V {
        // SAFETY: the CPU has the instruction, which reads only the bytes in its mask.
        unsafe { x86_64::_mm512_maskz_loadu_epi8(lowest(bytes.len()), bytes.as_ptr().cast()) }
    }

    /// Writes as many of the vector's first lanes as there are slots.
    #[inline(always)]
    pub(crate) fn store_some<T: bytemuck::Pod>(self, out: &mut Out<T>, lanes: V) {
        let keep = lowest(out.len() * size_of::<T>());
        // SAFETY: the CPU has the instruction, which writes only the bytes in its mask. Any bytes
        // are a `T`.
        unsafe { x86_64::_mm512_mask_storeu_epi8(out.as_mut_ptr().cast(), keep, lanes) }
    }

    /// Writes those of 64 ids whose bit is set, and returns the rest of `out`, which it may have spoilt.
    #[inline(always)]
    pub(crate) fn append_selected(
        self,
        ids: [V; 4],
        bits: u64,
        out: &mut Out<u32>,
    ) -> &mut Out<u32> {
        let has_room = out.len() >= 64;
        let mut done = 0;
        for (index, ids) in ids.into_iter().enumerate() {
            let take = (bits >> (16 * index)) as u16;
            let count = take.count_ones() as usize;
            // Compressing straight to memory is microcoded on Zen 4.
            let kept = self._mm512_maskz_compress_epi32(take, ids);
            if has_room {
                out.put(done, &bytemuck::cast::<_, [u32; 16]>(kept));
            } else {
                self.store_some(out.part(done, count), kept);
            }
            done += count;
        }
        out.split_at(done).1
    }
}

/// A vector's bytes, worked out at compile time from their `$index`.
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
