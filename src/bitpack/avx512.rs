//! Bit unpacking with AVX-512 VBMI by byte permute and shift. It works on groups of 64 values, in
//! the narrowest lanes that hold them.
//!
//! ```text
//! lanes = permute(64 bytes, table.indices) >> table.shifts      see `tables` and `groups`
//! ids   = widen(lanes & mask) + min                             see `widen` and `store`
//! ```
#![allow(unsafe_code)]

pub(super) mod gather;
mod groups;
mod pack;
mod selected;
mod store;
mod tables;
mod widen;

use std::arch::x86_64::__m512i;

use bytemuck::cast;

use super::id::Narrow;
use super::{Combine, Interval, Job, Mask, Scratch, Unpacker};
use crate::simd::avx512::Avx512 as Simd;
use crate::simd::uninit::Out;
use groups::{Group, Groups};
use store::{NON_TEMPORAL, PLAIN, PREFETCHING};
use tables::lane_bytes;
use widen::AddLast;

#[inline(always)]
pub(super) fn run<const W: usize, J: Job>(
    simd: Simd,
    words: &[[u8; 8]],
    min: u32,
    job: J,
) -> J::Output {
    simd.vectorize(
        #[inline(always)]
        move || job.run(Avx512::<W> { simd, words, min, prefetches: false }),
    )
}

#[derive(Clone, Copy)]
struct Avx512<'a, const W: usize> {
    simd: Simd,
    words: &'a [[u8; 8]],
    min: u32,
    /// Whether to prefetch the output. That only costs time if it fits in the L1 cache.
    prefetches: bool,
}

impl<'a, const W: usize> Avx512<'a, W> {
    const LANE: usize = lane_bytes(W);
    const MASK: u32 = u32::MAX >> (32 - W);

    /// Adds `addend` to each lane of `lane_size` bytes.
    #[inline(always)]
    fn add(self, lane_size: usize, lanes: __m512i, addend: u32) -> __m512i {
        let addends = self.splat(lane_size, addend);
        match lane_size {
            1 => self.simd._mm512_add_epi8(lanes, addends),
            2 => self.simd._mm512_add_epi16(lanes, addends),
            _ => self.simd._mm512_add_epi32(lanes, addends),
        }
    }

    #[inline(always)]
    fn splat(self, lane_size: usize, value: u32) -> __m512i {
        match lane_size {
            1 => self.simd._mm512_set1_epi8(value as i8),
            2 => self.simd._mm512_set1_epi16(value as i16),
            _ => self.simd._mm512_set1_epi32(value as i32),
        }
    }

    /// Clears the bits above each value.
    #[inline(always)]
    fn masked(self, lanes: __m512i) -> __m512i {
        self.simd._mm512_and_si512(lanes, self.splat(Self::LANE, Self::MASK))
    }

    /// The groups in rising order.
    #[inline(always)]
    fn groups(self) -> Groups<'a, W, AddLast> {
        self.groups_for()
    }

    /// For each of a group's values, a bit that is set if the value is within the interval and its
    /// bit in `candidates` is set.
    #[inline(always)]
    fn within(self, stored: Interval, group: &Group, candidates: [Mask; 2]) -> [Mask; 2] {
        let simd = self.simd;
        let span = self.splat(Self::LANE, stored.span);
        let [first, second, third, fourth] = group;
        let from_low =
            |lanes: &__m512i| self.masked(self.add(Self::LANE, *lanes, stored.low.wrapping_neg()));
        match Self::LANE {
            1 => cast(simd._mm512_mask_cmple_epu8_mask(cast(candidates), from_low(first), span)),
            2 => {
                let [low, high]: [u32; 2] = cast(candidates);
                cast([
                    simd._mm512_mask_cmple_epu16_mask(low, from_low(first), span),
                    simd._mm512_mask_cmple_epu16_mask(high, from_low(second), span),
                ])
            }
            _ => {
                let quarters: [u16; 4] = cast(candidates);
                cast([
                    simd._mm512_mask_cmple_epu32_mask(quarters[0], from_low(first), span),
                    simd._mm512_mask_cmple_epu32_mask(quarters[1], from_low(second), span),
                    simd._mm512_mask_cmple_epu32_mask(quarters[2], from_low(third), span),
                    simd._mm512_mask_cmple_epu32_mask(quarters[3], from_low(fourth), span),
                ])
            }
        }
    }

    /// If `RETAINS`, only bits that are already set can stay set.
    #[inline(always)]
    fn select<const RETAINS: bool>(self, stored: Interval, first: usize, masks: &mut [Mask]) {
        const ALL: Mask = [u8::MAX; 4];
        let (pairs, odd) = masks.as_chunks_mut::<2>();
        let odd_first = first + 64 * pairs.len();
        self.groups().for_each(
            first,
            pairs.len(),
            #[inline(always)]
            |index, group| {
                // SAFETY: `for_each` yields only indices below the count, which is `pairs.len()`.
                let pair = unsafe { pairs.get_unchecked_mut(index) };
                *pair = self.within(stored, &group, if RETAINS { *pair } else { [ALL; 2] });
            },
        );
        if let [last] = odd {
            let group = self.groups().group_at(odd_first);
            *last = self.within(stored, &group, [if RETAINS { *last } else { ALL }; 2])[0];
        }
    }
}

impl<const W: usize> Unpacker for Avx512<'_, W> {
    const HAS_PADDED_WRITES: bool = true;

    #[inline(always)]
    fn for_output(self, bytes: usize) -> Self {
        Self { prefetches: self.simd.tuning.prefetches_output && bytes > 40 << 10, ..self }
    }

    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        match self.prefetches {
            true => self.write::<_, PREFETCHING>(first, out),
            false => self.write::<_, PLAIN>(first, out),
        }
    }

    #[inline(always)]
    fn fill(self, id: u32, out: &mut Out<u32>) {
        match self.prefetches {
            true => store::fill::<PREFETCHING>(self.simd, id, out),
            false => store::fill::<PLAIN>(self.simd, id, out),
        }
    }

    #[inline(always)]
    fn unpack_padded(self, first: usize, len: usize, out: &mut Out<u32>) -> bool {
        match self.prefetches {
            true => self.write_padded::<PREFETCHING>(first, len, out),
            false => self.write_padded::<PLAIN>(first, len, out),
        }
    }

    #[inline(always)]
    fn fill_padded(self, id: u32, len: usize, out: &mut Out<u32>) -> bool {
        match self.prefetches {
            true => store::fill_padded::<PREFETCHING>(self.simd, id, len, out),
            false => store::fill_padded::<PLAIN>(self.simd, id, len, out),
        }
    }

    #[inline(never)]
    fn unpack_non_temporal(self, first: usize, out: &mut Out<u32>) {
        self.simd.vectorize(
            #[inline(always)]
            move || self.write::<_, NON_TEMPORAL>(first, out),
        );
    }

    #[inline(always)]
    fn fill_non_temporal(self, id: u32, out: &mut Out<u32>) {
        store::fill::<NON_TEMPORAL>(self.simd, id, out);
    }

    #[inline(always)]
    fn unpack_narrow<T: Narrow>(self, first: usize, out: &mut Out<T>) -> usize {
        if const { W as u32 > T::BITS } {
            return 0;
        }
        self.write::<_, PLAIN>(first, out);
        out.len()
    }

    #[inline(always)]
    fn unpack_selected(
        self,
        first: usize,
        bits: &[[u8; 8]],
        ids: &mut [u32],
        scratch: &mut Scratch,
    ) -> bool {
        self.compress_groups(first, bits, ids, scratch);
        true
    }

    #[inline(always)]
    fn pack(self, ids: &[u32], words: &mut [[u8; 8]]) -> usize {
        self.pack_all(ids, words);
        words.len()
    }

    #[inline(always)]
    fn select_within(
        self,
        stored: Interval,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) -> usize {
        match combine {
            Combine::Overwrite => self.select::<false>(stored, first, masks),
            Combine::And => self.select::<true>(stored, first, masks),
        }
        masks.len()
    }
}
