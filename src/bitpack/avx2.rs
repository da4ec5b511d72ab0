//! Bit unpacking with AVX2 by shuffle, shift and mask, eight `u32` at a time.
//!
//! ```text
//! bytes  = 16 bytes from where the first of the eight values starts, in both halves
//! lanes  = shuffle(bytes, step.shuffle)       each lane gets the bytes that hold its value
//! ids    = ((lanes >> step.shift) & mask) + min
//! ```
//!
//! The shuffle table and the shift counts together are a *step*. They depend on the first value's
//! slot in its word, and [`plan`] has a step for every slot. So a vector can start at any value,
//! and the *output* decides where: all stores are aligned except the first and the last. Those two
//! overlap their neighbours, so no scalar tail loop is needed.
#![allow(unsafe_code)]

mod lanes;
mod narrow;
mod pack;
mod pinned;
mod spread;
mod store;

use pulp::x86::V3;

use super::id::Narrow;
use super::{Combine, Interval, Job, Mask, Unpacker, plan};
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
    /// The number of vectors in one iteration of the main loop, which is called a round.
    const ROUND: usize = match Self::PERIOD {
        1 => 4,
        period if plan::has_pairs(W) || period < 4 => 2 * period,
        period => period,
    };
    const ROUND_BYTES: usize = Self::ROUND / Self::PERIOD * Self::PERIOD_BYTES;
    const PLAN: &'static Plan = &Plan::new(W);
    /// Every phase is below this. Taking the remainder only removes a bounds check.
    const PHASES: usize = plan::table_len(W);
    /// How many words after the word of its first value a vector's loads can reach. They start at
    /// most 7 bytes into that word, and cover up to 4, 16 or 32 bytes.
    const SLACK: usize = match W {
        ..=3 => 1,
        4..=16 => 2,
        _ => 4,
    };

    /// A vector whose first value has an index below this can be loaded without reading beyond the
    /// words: that value's word is followed by `SLACK` more.
    #[inline(always)]
    fn loadable(self) -> usize {
        self.words.len().saturating_sub(Self::SLACK) * Self::PER_WORD
    }

    /// The phase of the value at index `first`, and the offset of the byte in which it starts.
    #[inline(always)]
    fn locate(first: usize) -> (usize, usize) {
        let slot = first % Self::PER_WORD;
        let phase = usize::from(Self::PLAN.phase_of_slot[slot]) % Self::PHASES;
        (phase, first / Self::PER_WORD * 8 + slot * W / 8)
    }
}

impl<const W: usize> Unpacker for Avx2<'_, W> {
    /// At least one vector, and up to a vector boundary.
    #[inline(always)]
    fn padded_len(address: usize, len: usize) -> usize {
        let past_boundary = address / 4 % 8;
        ((past_boundary + len).next_multiple_of(8) - past_boundary).max(8)
    }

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
        // SAFETY: the first bound on `vectors` keeps them within `out`, and the second keeps the
        // index of each one's first value below `loadable()`. `skip` slots lead to a 32-byte
        // boundary.
        unsafe {
            self.store_aligned::<false>(first + skip, vectors, out.as_mut_ptr().add(skip).cast())
        };
        // What is left is a partial vector, or lies in the last `SLACK` words.
        let mut written = skip + 8 * vectors;
        while written < out.len() {
            out.put(written.min(last), &self.ids_anywhere(first + written.min(last)));
            written += 8;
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
    fn unpack_non_temporal(self, first: usize, out: &mut Out<u32>) {
        self.stream(first, out);
    }

    #[inline(always)]
    fn fill_non_temporal(self, id: u32, out: &mut Out<u32>) {
        store::stream_fill(self.simd, id, out);
    }

    #[inline(always)]
    fn unpack_narrow<T: Narrow>(self, first: usize, out: &mut Out<T>) -> usize {
        self.narrow(first, out)
    }

    #[inline(always)]
    fn pack(self, ids: &[u32], words: &mut [[u8; 8]]) -> usize {
        let done = self.pack_fours(ids, words);
        let rest = super::portable::Portable::<W> { words: &[], min: self.min };
        done + rest.pack(&ids[done * Self::PER_WORD..], &mut words[done..])
    }

    #[inline(always)]
    fn select_within(
        self,
        stored: Interval,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) -> usize {
        self.select_within16(stored, first, masks, combine)
    }
}
