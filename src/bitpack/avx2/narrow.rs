//! Unpacking to `u8` and `u16`, and range comparison, by shuffle and multiply in 16-bit lanes.
//!
//! AVX2 has no variable shift of 16-bit lanes, so a multiplication by a power of two does it. That
//! leaves each value at the top of its lane. Groups have 32 values. At width 5:
//!
//! ```text
//! shuffled     ......vvvvv.....    the two bytes that hold the value
//! multiplied   vvvvv.....000000    ready to compare
//! shifted      00000000000vvvvv    ready to store
//! ```

use std::arch::x86_64::__m256i;

use bytemuck::cast;
use pulp::x86::V3;

use super::lanes::load_half;
use super::pinned::{multiply_low, shuffle_bytes};
use super::{Avx2, Combine, Interval, Mask, Narrow};
use crate::bitpack::plan16::{Order, Step16, for_groups};
use crate::simd::uninit::Out;

impl<const W: usize> Avx2<'_, W> {
    /// Moves each value to the bit position that `step` gives it in a 16-bit lane. The lane's other
    /// bits are garbage.
    #[inline(always)]
    fn align_values(self, loaded: __m256i, step: &Step16, half: usize) -> __m256i {
        let lanes = shuffle_bytes(self.simd, loaded, cast(step.shuffle[half]));
        multiply_low(self.simd, lanes, cast(step.factor[half]))
    }

    /// Calls `visit` with the index and the lanes of up to `groups` groups of 32 stored values, and
    /// returns their number. Each value is at the top of a 16-bit lane.
    #[inline(always)]
    fn for_groups16(
        self,
        first: usize,
        groups: usize,
        mut visit: impl FnMut(usize, [__m256i; 2]),
    ) -> usize {
        let V3 { avx, avx2, .. } = self.simd;
        let words = self.words.as_ptr().cast::<u8>();
        for_groups::<W>(
            Order::Rising,
            (self.words.len(), first, groups),
            #[inline(always)]
            |step, group, loads| {
                let mut lanes = [avx._mm256_setzero_si256(); 2];
                for (half, lanes) in lanes.iter_mut().enumerate() {
                    // SAFETY: each 16 bytes start at the first byte of one of the group's values.
                    // `for_groups` guarantees that two more words follow that value's word.
                    let loaded = unsafe {
                        let load = |quarter: usize| load_half(words.add(loads[quarter]));
                        match W {
                            ..=8 => avx2._mm256_broadcastsi128_si256(load(2 * half)),
                            9..16 => avx._mm256_set_m128i(load(2 * half + 1), load(2 * half)),
                            _ => words.add(loads[2 * half]).cast::<__m256i>().read_unaligned(),
                        }
                    };
                    *lanes = if W == 16 { loaded } else { self.align_values(loaded, step, half) };
                }
                visit(group, lanes);
            },
        )
    }

    /// Shifts values from the top of their 16-bit lanes to the bottom.
    #[inline(always)]
    fn shift_down(self, lanes: __m256i) -> __m256i {
        self.simd.avx2._mm256_srl_epi16(lanes, self.simd.sse2._mm_cvtsi32_si128(16 - W as i32))
    }

    #[inline(always)]
    pub(super) fn narrow<T: Narrow>(self, first: usize, out: &mut Out<T>) -> usize {
        let V3 { avx, avx2, .. } = self.simd;
        let out = out.as_bytes();
        if W as u32 > T::BITS {
            return 0;
        }
        if T::BITS == 8 {
            return match matches!(W, 1 | 2 | 4) && (first * W).is_multiple_of(8) {
                true => self.spread_to_bytes(first, out),
                false => self.unpack_bytes(first, out),
            };
        }
        let out = out.as_chunks::<64>();
        let min = avx._mm256_set1_epi16(self.min as i16);
        32 * self.for_groups16(
            first,
            out.len(),
            #[inline(always)]
            move |group, [low, high]| {
                let low = self.shift_down(low);
                let high = self.shift_down(high);
                out.set(
                    group,
                    cast([avx2._mm256_add_epi16(low, min), avx2._mm256_add_epi16(high, min)]),
                );
            },
        )
    }

    #[inline(always)]
    fn unpack_bytes(self, first: usize, out: &mut Out<u8>) -> usize {
        let V3 { avx, avx2, .. } = self.simd;
        let words = self.words.as_ptr().cast::<u8>();
        let out = out.as_chunks::<32>();
        let min = avx._mm256_set1_epi8(self.min as i8);
        let odd_bits = avx._mm256_set1_epi16((((1_u64 << W) - 1) << 8) as i16);
        32 * for_groups::<W>(
            Order::EvenThenOdd,
            (self.words.len(), first, out.len()),
            #[inline(always)]
            move |step, group, loads| {
                // SAFETY: each 16 bytes start at the first byte of one of the group's values.
                // `for_groups` guarantees that two more words follow that value's word.
                let loaded = unsafe {
                    let load = |half: usize| load_half(words.add(loads[half]));
                    match W {
                        8 => words.add(loads[0]).cast::<__m256i>().read_unaligned(),
                        _ => avx._mm256_set_m128i(load(1), load(0)),
                    }
                };
                let values = match W {
                    8 => loaded,
                    _ => avx2._mm256_or_si256(
                        self.shift_down(self.align_values(loaded, step, 0)),
                        avx2._mm256_and_si256(self.align_values(loaded, step, 1), odd_bits),
                    ),
                };
                out.set(group, cast(avx2._mm256_add_epi8(values, min)));
            },
        )
    }

    /// With a value at the top of its lane, a 16-bit subtraction wraps just as the interval does.
    /// The garbage bits below the value cannot change the comparison.
    #[inline(always)]
    pub(super) fn select_within16(
        self,
        stored: Interval,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) -> usize {
        let V3 { avx, avx2, .. } = self.simd;
        let below = 16_usize.saturating_sub(W);
        // AVX2 compares only signed lanes.
        let signed = |lane: u32| avx._mm256_set1_epi16((lane ^ 0x8000) as i16);
        let low = signed(stored.low << below);
        let end = signed((stored.span + 1) << below);
        self.for_groups16(
            first,
            masks.len(),
            #[inline(always)]
            |group, [front, back]| {
                let inside =
                    |lanes| avx2._mm256_cmpgt_epi16(end, avx2._mm256_sub_epi16(lanes, low));
                let bytes = avx2._mm256_permute4x64_epi64::<0xD8>(
                    avx2._mm256_packs_epi16(inside(front), inside(back)),
                );
                combine.apply(&mut masks[group], avx2._mm256_movemask_epi8(bytes) as u32);
            },
        )
    }
}
