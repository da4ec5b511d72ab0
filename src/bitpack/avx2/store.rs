//! The loops that store aligned vectors, into the cache or past it.

use std::arch::x86_64::__m256i;

use pulp::x86::V3;

use super::{Avx2, plan};
use crate::bitpack::Unpacker;
use crate::simd::uninit::Out;

impl<const W: usize> Avx2<'_, W> {
    /// The place in the plan of vector `index` of a round that starts at `place`.
    #[inline(always)]
    fn place_in_round(place: usize, index: usize) -> usize {
        (place + index % Self::PERIOD) % plan::MAX_PHASES
    }

    /// The bytes for vector `index` of a round.
    ///
    /// # Safety
    ///
    /// That vector starts below `loadable()`. `place` is that of the round's first vector, and its
    /// offset counts from `origin`.
    #[inline(always)]
    unsafe fn load_in_round(self, (place, origin): (usize, usize), index: usize) -> __m256i {
        let offset = Self::PLAN.offsets[Self::place_in_round(place, index)];
        let periods = index / Self::PERIOD * Self::PERIOD_BYTES;
        // SAFETY: this is the vector's first byte, which the caller has bounded.
        unsafe { self.load(origin.wrapping_add(usize::from(offset) + periods)) }
    }

    /// Writes vector `index` of a round, and the next one too if the width has pairs.
    ///
    /// # Safety
    ///
    /// As `store`, for the round's vectors from `out` on.
    #[inline(always)]
    unsafe fn store_in_round<const PAST_CACHE: bool>(
        self,
        place: usize,
        index: usize,
        loaded: __m256i,
        out: *mut __m256i,
    ) {
        let at = Self::place_in_round(place, index);
        // SAFETY: the caller's promise.
        unsafe {
            if plan::has_pairs(W) {
                let [low, high] = self.pair_of_ids(loaded, &Self::PLAN.pair_steps[at]);
                store::<PAST_CACHE>(self.simd, out.add(index), low);
                store::<PAST_CACHE>(self.simd, out.add(index + 1), high);
            } else {
                let ids = self.ids(loaded, &Self::PLAN.steps[at]);
                store::<PAST_CACHE>(self.simd, out.add(index), ids);
            }
        }
    }

    /// Writes `rounds` whole rounds of vectors.
    ///
    /// # Safety
    ///
    /// As `store_aligned`, and `rounds` is not 0. `place` is the first vector's, and its offset
    /// counts from `origin`.
    #[inline(always)]
    unsafe fn store_rounds<const PAST_CACHE: bool>(
        self,
        (place, mut origin): (usize, usize),
        rounds: usize,
        mut out: *mut __m256i,
    ) {
        // Spelled out, because the compiler gives up unrolling the long rounds.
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
        // SAFETY: each load and each store is for a vector of the caller's rounds.
        unsafe {
            let end = out.add(rounds * Self::ROUND);
            if !plan::loads_ahead(W) {
                while out != end {
                    for_each_load!(index, {
                        let loaded = self.load_in_round((place, origin), index);
                        self.store_in_round::<PAST_CACHE>(place, index, loaded, out);
                    });
                    origin = origin.wrapping_add(Self::ROUND_BYTES);
                    out = out.add(Self::ROUND);
                }
                return;
            }
            let mut ahead = [self.simd.avx._mm256_setzero_si256(); 21];
            for_each_load!(index, { ahead[index] = self.load_in_round((place, origin), index) });
            while out != end.sub(Self::ROUND) {
                origin = origin.wrapping_add(Self::ROUND_BYTES);
                for_each_load!(index, {
                    self.store_in_round::<PAST_CACHE>(place, index, ahead[index], out);
                    ahead[index] = self.load_in_round((place, origin), index);
                });
                out = out.add(Self::ROUND);
            }
            for_each_load!(index, {
                self.store_in_round::<PAST_CACHE>(place, index, ahead[index], out)
            });
        }
    }

    /// Writes up to a period of vectors, and returns where the next one goes.
    ///
    /// # Safety
    ///
    /// As `store_aligned`. `place` is the first vector's, and its offset counts from `origin`.
    #[inline(always)]
    unsafe fn store_few<const PAST_CACHE: bool>(
        self,
        (place, origin): (usize, usize),
        vectors: usize,
        mut out: *mut __m256i,
    ) -> *mut __m256i {
        for at in place..place + vectors {
            // SAFETY: the plan holds a period of steps from every slot's place on. Their offsets
            // lead to each vector's first byte, which the caller has bounded.
            unsafe {
                let byte = origin
                    .wrapping_add(usize::from(Self::PLAN.offsets[at % plan::MAX_PHASES]));
                store::<PAST_CACHE>(
                    self.simd,
                    out,
                    self.ids(self.load(byte), &Self::PLAN.steps[at % plan::MAX_PHASES]),
                );
                out = out.add(1);
            }
        }
        out
    }

    /// Writes `vectors` vectors of ids from value number `first` on.
    ///
    /// # Safety
    ///
    /// Each vector starts below `loadable()`. `out` has room for them and is aligned to 32 bytes.
    /// If `PAST_CACHE`, the caller fences before the memory is used.
    #[inline(always)]
    pub(super) unsafe fn store_aligned<const PAST_CACHE: bool>(
        self,
        first: usize,
        vectors: usize,
        mut out: *mut __m256i,
    ) {
        let (mut place, byte) = Self::locate(first);
        let mut origin = byte.wrapping_sub(Self::PLAN.offsets[place].into());
        let mut left = vectors;
        // SAFETY: all the stores together are the caller's `vectors`, in order, and each reads
        // from the first byte of its own vector or pair.
        unsafe {
            if Self::PER_WORD % 2 == 1 {
                // The steps form one cycle. Going to its start makes them constants in the loops.
                if place > 0 {
                    let lead = (Self::PERIOD - place).min(left);
                    out = self.store_few::<PAST_CACHE>((place, origin), lead, out);
                    origin = origin.wrapping_add(Self::PERIOD_BYTES);
                    left -= lead;
                }
                place = 0;
            }
            let in_pairs = plan::has_pairs(W) && u64::from(self.min & 0xFFFF) + (1 << W) <= 1 << 16;
            if left >= Self::ROUND && (in_pairs || !plan::has_pairs(W)) {
                let rounds = left / Self::ROUND;
                self.store_rounds::<PAST_CACHE>((place, origin), rounds, out);
                origin = origin.wrapping_add(rounds * Self::ROUND_BYTES);
                out = out.add(rounds * Self::ROUND);
                left %= Self::ROUND;
            }
            while left > 0 {
                let few = left.min(Self::PERIOD);
                out = self.store_few::<PAST_CACHE>((place, origin), few, out);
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
                // SAFETY: `lines` is whole aligned cache lines that end within `limit`, and the
                // fence follows at once.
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
                // SAFETY: `lines` is whole aligned cache lines, and the fence follows the loop.
                unsafe { store::<true>(simd, start.add(index), ids) };
            }
            simd.sse._mm_sfence();
            head.fill(id);
            tail.fill(id);
        },
    );
}

/// Splits off the whole cache lines among the first `limit` slots, as the middle of three parts.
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
/// `out` is aligned and writable. If `PAST_CACHE`, the caller fences before the memory is used.
#[inline(always)]
unsafe fn store<const PAST_CACHE: bool>(simd: V3, out: *mut __m256i, ids: __m256i) {
    // SAFETY: the caller's promise.
    unsafe { if PAST_CACHE { simd.avx._mm256_stream_si256(out, ids) } else { out.write(ids) } }
}
