//! Bit unpacking, range comparison and packing with NEON, by table lookup (`tbl`) and multiply.
//!
//! Up to width 16, values are extracted eight at a time in 16-bit lanes, with the tables that AVX2
//! uses for its narrow outputs. One widening addition then makes four ids.
//!
//! ```text
//! lanes = lookup(16 bytes, step.shuffle) * step.factor      each value at the top of its lane
//! ids   = min + widen(lanes >> (16 - W))
//! ```
#![allow(unsafe_code)]

use std::arch::aarch64::{uint8x16_t, uint16x8_t, uint32x4_t};

use bytemuck::{cast, cast_slice, pod_read_unaligned};
use pulp::aarch64::Neon as Simd;

use super::id::Narrow;
use super::plan::{self, Plan};
use super::plan16::{Order, for_groups};
use super::portable::Portable;
use super::{Combine, Interval, Job, Mask, Unpacker};
use crate::simd::uninit::Out;

#[inline(never)]
pub(super) fn run<const W: usize, J: Job>(
    simd: Simd,
    words: &[[u8; 8]],
    min: u32,
    job: J,
) -> J::Output {
    job.run(Neon::<W> { simd, words, min })
}

#[derive(Clone, Copy)]
struct Neon<'a, const W: usize> {
    simd: Simd,
    words: &'a [[u8; 8]],
    min: u32,
}

impl<'a, const W: usize> Neon<'a, W> {
    const PER_WORD: usize = 64 / W;
    const PLAN: &'static Plan = &Plan::new(W);

    /// The portable kernels, for tails that are too short for a group.
    #[inline(always)]
    fn portable(self) -> Portable<'a, W> {
        Portable { words: self.words, min: self.min }
    }

    /// Calls `visit` with the index and the lanes of up to `groups` groups of 32 stored values, and
    /// returns their number. Each value is at the top of a 16-bit lane, with garbage below it.
    #[inline(always)]
    fn for_groups16(
        self,
        first: usize,
        groups: usize,
        mut visit: impl FnMut(usize, [uint16x8_t; 4]),
    ) -> usize {
        let neon = self.simd.neon;
        let words = self.words.as_ptr().cast::<u8>();
        for_groups::<W>(
            Order::Rising,
            (self.words.len(), first, groups),
            #[inline(always)]
            |step, group, loads| {
                let shuffles: [uint8x16_t; 4] = cast(step.shuffle);
                let factors: [uint16x8_t; 4] = cast(step.factor);
                let mut lanes = factors;
                for (quarter, lanes) in lanes.iter_mut().enumerate() {
                    // SAFETY: the 16 bytes start at the first byte of one of the group's values.
                    // `for_groups` guarantees that two more words follow that value's word.
                    let loaded =
                        unsafe { words.add(loads[quarter]).cast::<uint8x16_t>().read_unaligned() };
                    *lanes = match W {
                        16 => cast(loaded),
                        _ => neon.vmulq_u16(
                            cast(neon.vqtbl1q_u8(loaded, shuffles[quarter])),
                            factors[quarter],
                        ),
                    };
                }
                visit(group, lanes);
            },
        )
    }

    /// Shifts values from the top of their 16-bit lanes to the bottom.
    #[inline(always)]
    fn shift_down(self, lanes: uint16x8_t) -> uint16x8_t {
        self.simd.neon.vshlq_u16(lanes, self.simd.neon.vdupq_n_s16(W as i16 - 16))
    }

    /// Fills as many leading groups of 32 as can be loaded, and returns the number of ids.
    #[inline(always)]
    fn unpack_groups(self, first: usize, out: &mut Out<u32>) -> usize {
        let neon = self.simd.neon;
        let slots = out.as_mut_ptr();
        let min = neon.vdupq_n_u32(self.min);
        32 * self.for_groups16(
            first,
            out.len() / 32,
            #[inline(always)]
            |group, lanes| {
                for (quarter, lanes) in lanes.into_iter().enumerate() {
                    let values = self.shift_down(lanes);
                    let ids = [
                        neon.vaddw_u16(min, neon.vget_low_u16(values)),
                        neon.vaddw_high_u16(min, values),
                    ];
                    // SAFETY: `group < out.len() / 32` and `quarter < 4`, so these eight slots lie
                    // within `out`. The store is unaligned.
                    unsafe {
                        slots
                            .add(32 * group + 8 * quarter)
                            .cast::<[uint32x4_t; 2]>()
                            .write_unaligned(ids)
                    };
                }
            },
        )
    }

    /// Width 21 needs 32-bit lanes. Its steps repeat after 24 values, which are eight words.
    #[inline(always)]
    fn unpack_wide(self, first: usize, out: &mut Out<u32>) -> usize {
        let neon = self.simd.neon;
        let slot = first % Self::PER_WORD;
        let mask = neon.vdupq_n_u32(u32::MAX >> (32 - W));
        let min = neon.vdupq_n_u32(self.min);
        let steps: [(usize, uint8x16_t, uint32x4_t); 6] = std::array::from_fn(|vector| {
            let index = slot + vector / 2 * 8;
            let half = vector % 2;
            let step =
                plan::steps::<W>()[usize::from(Self::PLAN.phase_of_slot[index % Self::PER_WORD])];
            let shuffles: [uint8x16_t; 2] = cast(step.shuffle);
            let shifts: [uint32x4_t; 2] = cast(step.shift);
            (
                (plan::bit_of(W, index) / 8 + half * plan::second_half(W)).min(80),
                shuffles[half],
                shifts[half],
            )
        });
        let mut bytes =
            self.words.as_flattened().get(first / Self::PER_WORD * 8..).unwrap_or_default();
        let mut done = 0;
        while let Some(window) = bytes.first_chunk::<96>()
            && done + 24 <= out.len()
        {
            let mut ids = [min; 6];
            for (ids, &(offset, shuffle, shift)) in ids.iter_mut().zip(&steps) {
                let lanes = neon.vqtbl1q_u8(pod_read_unaligned(&window[offset..][..16]), shuffle);
                let values = neon.vshlq_u32(cast(lanes), neon.vnegq_s32(cast(shift)));
                *ids = neon.vaddq_u32(neon.vandq_u32(values, mask), min);
            }
            out.put(done, cast_slice(&ids));
            bytes = &bytes[64..];
            done += 24;
        }
        done
    }

    /// At width 32 the words are an array of values.
    #[inline(always)]
    fn add_min(self, first: usize, out: &mut Out<u32>) -> usize {
        let groups =
            self.words.as_flattened().get(4 * first..).unwrap_or_default().as_chunks::<64>().0;
        let groups = &groups[..groups.len().min(out.len() / 16)];
        let neon = self.simd.neon;
        let min = self.simd.neon.vdupq_n_u32(self.min);
        for (index, &group) in groups.iter().enumerate() {
            let ids = cast::<_, [uint32x4_t; 4]>(group).map(|values| neon.vaddq_u32(values, min));
            out.put(16 * index, cast_slice(&ids));
        }
        16 * groups.len()
    }

    /// Joins neighbouring values in 64-bit lanes, and shifts each pair to its bit offset in the
    /// word.
    #[inline(always)]
    fn pack_word(self, ids: &[u32]) -> u64 {
        let neon = self.simd.neon;
        let mut parts = neon.vdupq_n_u64(0);
        for vector in 0..Self::PER_WORD.div_ceil(4) {
            let loaded = pod_read_unaligned(cast_slice(&ids[4 * vector..][..4]));
            // A shift by 32 clears the lanes that belong to the next word.
            let shifts: [i32; 4] = std::array::from_fn(|lane| {
                if 4 * vector + lane < Self::PER_WORD { (lane % 2 * W) as i32 } else { 32 }
            });
            let values =
                neon.vshlq_u32(neon.vsubq_u32(loaded, neon.vdupq_n_u32(self.min)), cast(shifts));
            let bit_offsets = [4 * vector * W, (4 * vector + 2) * W].map(|offset| offset as i64);
            parts =
                neon.vorrq_u64(parts, neon.vshlq_u64(neon.vpaddlq_u32(values), cast(bit_offsets)));
        }
        neon.vaddvq_u64(parts)
    }
}

impl<const W: usize> Unpacker for Neon<'_, W> {
    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        let len = out.len();
        let done = match W {
            32 => self.add_min(first, out),
            21 => self.unpack_wide(first, out),
            _ => self.unpack_groups(first, out),
        };
        // The tail is one more group that overlaps the one before it, if that can be loaded.
        if done < len
            && (done == 0
                || len - done > 32
                || W > 16
                || self.unpack_groups(first + len - 32, out.part(len - 32, 32)) == 0)
        {
            self.portable().unpack(first + done, out.part(done, len - done));
        }
    }

    #[inline(always)]
    fn fill(self, id: u32, out: &mut Out<u32>) {
        let Some(last) = out.len().checked_sub(16) else { return out.fill(id) };
        out.fill_chunks([id; 16]);
        out.put(last, &[id; 16]);
    }

    #[inline(always)]
    fn unpack_narrow<T: Narrow>(self, first: usize, out: &mut Out<T>) -> usize {
        let neon = self.simd.neon;
        let groups = out.len() / 32;
        let out = out.as_bytes();
        let min = neon.vdupq_n_u16(self.min as u16);
        32 * self.for_groups16(
            first,
            groups,
            #[inline(always)]
            |group, lanes| {
                let ids: [uint8x16_t; 4] =
                    lanes.map(|lanes| cast(neon.vaddq_u16(self.shift_down(lanes), min)));
                match T::BITS {
                    8 => {
                        let bytes =
                            [neon.vuzp1q_u8(ids[0], ids[1]), neon.vuzp1q_u8(ids[2], ids[3])];
                        out.as_chunks::<32>().set(group, cast(bytes));
                    }
                    _ => out.as_chunks::<64>().set(group, cast(ids)),
                }
            },
        )
    }

    #[inline(always)]
    fn pack(self, ids: &[u32], words: &mut [[u8; 8]]) -> usize {
        let mut done = 0;
        // With fewer values in a word, scalar code takes fewer instructions.
        while W <= 8
            && let Some(word) = words.get_mut(done)
            && let Some(ids) =
                ids[done * Self::PER_WORD..].get(..Self::PER_WORD.next_multiple_of(4))
        {
            *word = self.pack_word(ids).to_le_bytes();
            done += 1;
        }
        done + self.portable().pack(&ids[done * Self::PER_WORD..], &mut words[done..])
    }

    /// With a value at the top of its lane, a 16-bit subtraction wraps just as the interval does.
    /// The garbage bits below the value cannot change the comparison.
    #[inline(always)]
    fn select_within(
        self,
        stored: Interval,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) -> usize {
        let neon = self.simd.neon;
        let below = 16_usize.saturating_sub(W);
        let low = neon.vdupq_n_u16((stored.low << below) as u16);
        let end = neon.vdupq_n_u16(((stored.span + 1) << below) as u16);
        let bits: uint8x16_t = cast([[1_u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
        self.for_groups16(
            first,
            masks.len(),
            #[inline(always)]
            |group, lanes| {
                let inside: [uint8x16_t; 4] =
                    lanes.map(|lanes| cast(neon.vcltq_u16(neon.vsubq_u16(lanes, low), end)));
                // NEON has no `movemask`. So each lane keeps a different bit, and pairwise
                // additions join them.
                let half = |index: usize| {
                    neon.vandq_u8(neon.vuzp1q_u8(inside[index], inside[index + 1]), bits)
                };
                let twos = neon.vpaddq_u8(half(0), half(2));
                let fours = neon.vpaddq_u8(twos, twos);
                let eights: [u32; 4] = cast(neon.vpaddq_u8(fours, fours));
                combine.apply(&mut masks[group], eights[0]);
            },
        )
    }
}
