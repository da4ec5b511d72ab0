//! The unrolled loops that store aligned vectors, with ordinary or non-temporal stores.
//!
//! # Positions
//!
//! The loops track their position in the words as a pair `(phase, origin)`. Such a pair *is the
//! position of* vector `v` if `origin + offsets[phase]` is the offset of the byte in which `v`'s
//! first value starts. `origin` itself may have wrapped below zero.
//!
//! The safety arguments rest on three facts about a [`plan::Plan`]. If `(phase, origin)` is the
//! position of `v`, then:
//!
//! 1. `(phase + k, origin)` is the position of `v + k`, for `k < PERIOD`.
//! 2. `(phase, origin + PERIOD_BYTES)` is the position of `v + PERIOD`.
//! 3. If `PER_WORD` is odd, there is a single cycle of phases, and it starts at phase 0. So
//!    `(0, origin + PERIOD_BYTES)` is the position of `v + PERIOD - phase`.
//!
//! A vector is *loadable* if the index of its first value is below `loadable()`. Its first byte
//! then lies in a word that is followed by `SLACK` more, which is what `load` requires.

use std::arch::x86_64::__m256i;

use pulp::x86::V3;

use super::{Avx2, plan};
use crate::bitpack::Unpacker;
use crate::simd::uninit::Out;

impl<const W: usize> Avx2<'_, W> {
    /// The phase of vector `index` of a round that starts at `phase`.
    #[inline(always)]
    fn phase_in_round(phase: usize, index: usize) -> usize {
        (phase + index % Self::PERIOD) % Self::PHASES
    }

    /// Loads the bytes for vector `index` of a round.
    ///
    /// # Safety
    ///
    /// `(phase, origin)` is the position of the round's first vector, and vector `index` is
    /// loadable.
    #[inline(always)]
    unsafe fn load_in_round(self, (phase, origin): (usize, usize), index: usize) -> __m256i {
        let offset = Self::PLAN.offsets[Self::phase_in_round(phase, index)];
        let periods = index / Self::PERIOD * Self::PERIOD_BYTES;
        // SAFETY: by facts 1 and 2, this is the first byte of vector `index`, which is loadable.
        unsafe { self.load(origin.wrapping_add(usize::from(offset) + periods)) }
    }

    /// Writes vector `index` of a round, and also the next one if the width is unpacked in pairs.
    ///
    /// # Safety
    ///
    /// `out` is aligned to 32 bytes and writable for `ROUND` vectors. `index` is below `ROUND`, and
    /// even if the width has pairs. If `NON_TEMPORAL`, the caller fences before the memory is used.
    #[inline(always)]
    unsafe fn store_in_round<const NON_TEMPORAL: bool>(
        self,
        phase: usize,
        index: usize,
        loaded: __m256i,
        out: *mut __m256i,
    ) {
        let step = Self::phase_in_round(phase, index);
        // SAFETY: `index < ROUND`. With pairs, both are even, so `index + 1 < ROUND` too. The
        // caller guarantees that those vectors of `out` are aligned and writable, and the fence.
        unsafe {
            if plan::has_pairs(W) {
                let [low, high] = self.pair_of_ids(loaded, &plan::pair_steps::<W>()[step]);
                store::<NON_TEMPORAL>(self.simd, out.add(index), low);
                store::<NON_TEMPORAL>(self.simd, out.add(index + 1), high);
            } else {
                let ids = self.ids(loaded, &plan::steps::<W>()[step]);
                store::<NON_TEMPORAL>(self.simd, out.add(index), ids);
            }
        }
    }

    /// Writes `rounds` whole rounds of vectors.
    ///
    /// # Safety
    ///
    /// `rounds` is not 0. `(phase, origin)` is the position of the first of `rounds * ROUND`
    /// loadable vectors. `out` is aligned to 32 bytes and writable for as many. If `NON_TEMPORAL`,
    /// the caller fences before the memory is used.
    #[inline(always)]
    unsafe fn store_rounds<const NON_TEMPORAL: bool>(
        self,
        (phase, mut origin): (usize, usize),
        rounds: usize,
        mut out: *mut __m256i,
    ) {
        // Unrolled by macro, because the compiler gives up on the long rounds.
        macro_rules! for_each_load {
            ($index:ident, $body:block) => {
                for_each_load!($index, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20)
            };
            ($index:ident, $body:block, $($number:literal)+) => {$(
                if const { $number < Self::ROUND && ($number % 2 == 0 || !plan::has_pairs(W)) } {
                    let $index = $number;
                    $body
                }
            )+};
        }
        const { assert!(Self::ROUND <= 21) };
        // SAFETY: `for_each_load` yields only indices below `ROUND`, and only even ones with pairs.
        // A round is whole periods, so by fact 2, adding `ROUND_BYTES` to `origin` gives the next
        // round's position. `out` advances by `ROUND` and stops at `end`, so each store is within
        // the caller's rounds. So is each load: the second loop loads one round ahead, but stops
        // one round early.
        unsafe {
            let end = out.add(rounds * Self::ROUND);
            if !plan::loads_ahead(W) {
                while out != end {
                    for_each_load!(index, {
                        let loaded = self.load_in_round((phase, origin), index);
                        self.store_in_round::<NON_TEMPORAL>(phase, index, loaded, out);
                    });
                    origin = origin.wrapping_add(Self::ROUND_BYTES);
                    out = out.add(Self::ROUND);
                }
                return;
            }
            let mut ahead = [self.simd.avx._mm256_setzero_si256(); 21];
            for_each_load!(index, { ahead[index] = self.load_in_round((phase, origin), index) });
            while out != end.sub(Self::ROUND) {
                origin = origin.wrapping_add(Self::ROUND_BYTES);
                for_each_load!(index, {
                    self.store_in_round::<NON_TEMPORAL>(phase, index, ahead[index], out);
                    ahead[index] = self.load_in_round((phase, origin), index);
                });
                out = out.add(Self::ROUND);
            }
            for_each_load!(index, {
                self.store_in_round::<NON_TEMPORAL>(phase, index, ahead[index], out)
            });
        }
    }

    /// Writes up to one period of vectors, and returns the pointer after them.
    ///
    /// # Safety
    ///
    /// `vectors <= PERIOD`. `(phase, origin)` is the position of the first of that many loadable
    /// vectors. `out` is aligned to 32 bytes and writable for as many. If `NON_TEMPORAL`, the
    /// caller fences before the memory is used.
    #[inline(always)]
    unsafe fn store_within_period<const NON_TEMPORAL: bool>(
        self,
        (phase, origin): (usize, usize),
        vectors: usize,
        mut out: *mut __m256i,
    ) -> *mut __m256i {
        for step in phase..phase + vectors {
            // SAFETY: `step - phase < PERIOD`, so by fact 1, `byte` is the first byte of one of the
            // caller's loadable vectors. `out` has advanced once for each earlier vector, so it is
            // aligned and writable.
            unsafe {
                let byte =
                    origin.wrapping_add(usize::from(Self::PLAN.offsets[step % Self::PHASES]));
                store::<NON_TEMPORAL>(
                    self.simd,
                    out,
                    self.ids(self.load(byte), &plan::steps::<W>()[step % Self::PHASES]),
                );
                out = out.add(1);
            }
        }
        out
    }

    /// Writes `vectors` vectors of ids, from the value at index `first` on.
    ///
    /// # Safety
    ///
    /// All those vectors are loadable. `out` is aligned to 32 bytes and writable for as many. If
    /// `NON_TEMPORAL`, the caller fences before the memory is used.
    #[inline(always)]
    pub(super) unsafe fn store_aligned<const NON_TEMPORAL: bool>(
        self,
        first: usize,
        vectors: usize,
        mut out: *mut __m256i,
    ) {
        let (mut phase, byte) = Self::locate(first);
        let mut origin = byte.wrapping_sub(Self::PLAN.offsets[phase].into());
        let mut left = vectors;
        // SAFETY: at each call below, `(phase, origin)` is the position of the next vector to
        // write, `out` points to its slot, and `left` of the caller's vectors remain. That holds
        // now by `locate`. The first step keeps it by fact 3, and the others by fact 2, unless they
        // write the last vector. No call writes more than `left` vectors, `store_within_period`
        // gets at most `PERIOD`, and `rounds` is at least 1.
        unsafe {
            if Self::PER_WORD % 2 == 1 {
                // The phases form one cycle. Advancing to its start makes the steps constants in
                // the loops.
                if phase > 0 {
                    let lead = (Self::PERIOD - phase).min(left);
                    out = self.store_within_period::<NON_TEMPORAL>((phase, origin), lead, out);
                    origin = origin.wrapping_add(Self::PERIOD_BYTES);
                    left -= lead;
                }
                phase = 0;
            }
            let in_pairs = plan::has_pairs(W) && u64::from(self.min & 0xFFFF) + (1 << W) <= 1 << 16;
            if left >= Self::ROUND && (in_pairs || !plan::has_pairs(W)) {
                let rounds = left / Self::ROUND;
                self.store_rounds::<NON_TEMPORAL>((phase, origin), rounds, out);
                origin = origin.wrapping_add(rounds * Self::ROUND_BYTES);
                out = out.add(rounds * Self::ROUND);
                left %= Self::ROUND;
            }
            while left > 0 {
                let few = left.min(Self::PERIOD);
                out = self.store_within_period::<NON_TEMPORAL>((phase, origin), few, out);
                origin = origin.wrapping_add(Self::PERIOD_BYTES);
                left -= few;
            }
        }
    }

    #[inline(never)]
    pub(super) fn stream(self, first: usize, out: &mut Out<u32>) {
        let limit = self.loadable().saturating_sub(first);
        let (head, lines, tail) = split_cache_lines(out, limit);
        let lines_first = first + head.len();
        let tail_first = first + head.len() + lines.len();
        self.simd.vectorize(
            #[inline(always)]
            move || {
                // SAFETY: `lines` is whole aligned cache lines, and so `lines.len() / 8` aligned
                // vectors. It ends within `limit` slots of the start, so those vectors are
                // loadable. The fence follows at once.
                unsafe {
                    self.store_aligned::<true>(
                        lines_first,
                        lines.len() / 8,
                        lines.as_mut_ptr().cast(),
                    )
                };
                self.simd.sse._mm_sfence();
                for (first, end) in [(first, head), (tail_first, tail)] {
                    self.unpack(first, end);
                }
            },
        );
    }
}

#[inline(never)]
pub(super) fn stream_fill(simd: V3, id: u32, out: &mut Out<u32>) {
    let (head, lines, tail) = split_cache_lines(out, usize::MAX);
    simd.vectorize(
        #[inline(always)]
        move || {
            let ids = simd.avx._mm256_set1_epi32(id as i32);
            let start = lines.as_mut_ptr().cast::<__m256i>();
            for index in 0..lines.len() / 8 {
                // SAFETY: `lines` is whole aligned cache lines, and so `lines.len() / 8` aligned
                // vectors. The fence follows the loop.
                unsafe { store::<true>(simd, start.add(index), ids) };
            }
            simd.sse._mm_sfence();
            head.fill(id);
            tail.fill(id);
        },
    );
}

/// Splits `out` into a head, the whole cache lines among the first `limit` slots, and a tail.
#[inline(always)]
fn split_cache_lines(
    out: &mut Out<u32>,
    limit: usize,
) -> (&mut Out<u32>, &mut Out<u32>, &mut Out<u32>) {
    let limit = limit.min(out.len());
    let skip = (out.address().wrapping_neg() % 64 / 4).min(limit);
    let (head, rest) = out.split_at(skip);
    let (lines, tail) = rest.split_at((limit - skip) / 16 * 16);
    (head, lines, tail)
}

/// # Safety
///
/// `out` is aligned to 32 bytes and writable. If `NON_TEMPORAL`, the caller fences before the
/// memory is used.
#[inline(always)]
unsafe fn store<const NON_TEMPORAL: bool>(simd: V3, out: *mut __m256i, ids: __m256i) {
    // SAFETY: the caller guarantees alignment, write access and the fence. `simd` proves AVX.
    unsafe { if NON_TEMPORAL { simd.avx._mm256_stream_si256(out, ids) } else { out.write(ids) } }
}
