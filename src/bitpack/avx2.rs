//! Unpacking with AVX2, eight `u32` at a time.
//!
//! ```text
//! bytes  = 16 bytes from where the first of the eight values starts, in both halves
//! lanes  = shuffle(bytes, step.shuffle)       each lane gets the bytes that hold its value
//! ids    = ((lanes >> step.shift) & mask) + min
//! ```
//!
//! The step depends on the first value's slot in its word, and any slot has one (see [`plan`]).
//! So the *output* decides where vectors start, and all stores are aligned but the first and the
//! last. Those two overlap their neighbours, which leaves no ragged end for scalar code.
#![allow(unsafe_code)]

mod exact;
mod lanes;
mod narrow;
mod pack;
mod spread;
mod store;

use pulp::x86::V3;

use super::id::Narrow;
use super::{Interval, Job, Unpacker, plan};
use crate::simd::uninit::Out;
use plan::Plan;

#[inline(always)]
pub(super) fn run<const W: usize, J: Job>(
    simd: V3,
    words: &[[u8; 8]],
    min: u32,
    job: J,
) -> J::Output {
    simd.vectorize(
        #[inline(always)]
        move || job.run(Avx2::<W> { simd, words, min }),
    )
}

#[derive(Clone, Copy)]
struct Avx2<'a, const W: usize> {
    simd: V3,
    words: &'a [[u8; 8]],
    min: u32,
}

impl<const W: usize> Avx2<'_, W> {
    const PER_WORD: usize = 64 / W;
    const PERIOD: usize = plan::period(W);
    const PERIOD_BYTES: usize = plan::bit_of(W, 8 * Self::PERIOD) / 8;
    /// The vectors of one turn of the main loop.
    const ROUND: usize = match Self::PERIOD {
        1 => 4,
        period if plan::has_pairs(W) || period < 4 => 2 * period,
        period => period,
    };
    const ROUND_BYTES: usize = Self::ROUND / Self::PERIOD * Self::PERIOD_BYTES;
    const PLAN: &'static Plan = &Plan::new(W);
    /// How many words the loads for a vector can reach after the word of its first value:
    /// they start at most 7 bytes into that word and cover up to 4, 16 or 32 bytes.
    const SLACK: usize = match W {
        ..=3 => 1,
        4..=16 => 2,
        _ => 4,
    };

    /// A vector that starts below this value number reads only bytes of the words.
    #[inline(always)]
    fn loadable(self) -> usize {
        self.words.len().saturating_sub(Self::SLACK) * Self::PER_WORD
    }

    /// The place of a value's step in the plan, and the byte in which the value starts.
    #[inline(always)]
    fn locate(first: usize) -> (usize, usize) {
        let slot = first % Self::PER_WORD;
        let place = usize::from(Self::PLAN.place_of_slot[slot]) % plan::MAX_PHASES;
        (place, first / Self::PER_WORD * 8 + slot * W / 8)
    }
}

impl<const W: usize> Unpacker for Avx2<'_, W> {
    const VECTOR: usize = 8;

    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        let Some(last) = out.len().checked_sub(8) else {
            return out.put(0, &self.ids_anywhere(first)[..out.len()]);
        };
        let skip = out.address().wrapping_neg() / 4 % 8;
        if skip > 0 {
            out.put(0, &self.ids_anywhere(first));
        }
        let vectors =
            ((out.len() - skip) / 8).min(self.loadable().saturating_sub(first + skip).div_ceil(8));
        // SAFETY: the two bounds on `vectors` keep them within `out` and their starts below
        // `loadable()`. `skip` aligns them.
        unsafe {
            self.store_aligned::<false>(first + skip, vectors, out.as_mut_ptr().add(skip).cast())
        };
        // What is left is a ragged end, or lies in the last words.
        let mut at = skip + 8 * vectors;
        while at < out.len() {
            out.put(at.min(last), &self.ids_anywhere(first + at.min(last)));
            at += 8;
        }
    }

    #[inline(always)]
    fn fill(self, id: u32, out: &mut Out<u32>) {
        let len = out.len();
        if len < 8 {
            return out.fill(id);
        }
        let skip = 8 - out.address() / 4 % 8;
        out.put(0, &[id; 8]);
        out.part(skip, len - skip).fill_chunks([id; 8]);
        out.put(len - 8, &[id; 8]);
    }

    #[inline(always)]
    fn unpack_past_cache(self, first: usize, out: &mut Out<u32>) {
        self.stream(first, out);
    }

    #[inline(always)]
    fn fill_past_cache(self, id: u32, out: &mut Out<u32>) {
        store::stream_fill(self.simd, id, out);
    }

    #[inline(always)]
    fn unpack_narrow<T: Narrow>(self, first: usize, out: &mut [T]) -> usize {
        self.narrow(first, out)
    }

    #[inline(always)]
    fn pack(self, ids: &[u32], words: &mut [[u8; 8]]) -> usize {
        let done = self.pack_fours(ids, words);
        let rest = super::portable::Portable::<W> { words: &[], min: self.min };
        done + rest.pack(&ids[done * Self::PER_WORD..], &mut words[done..])
    }

    #[inline(always)]
    fn select_within(self, stored: Interval, first: usize, masks: &mut [u32]) -> usize {
        self.select_short(stored, first, masks)
    }
}
