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
mod narrow;
mod plan;

use std::arch::x86_64::{__m128i, __m256i};

use bytemuck::{cast, pod_read_unaligned};
use pulp::x86::V3;

use super::id::Narrow;
use super::scalar::word_at;
use super::{Interval, Job, Unpacker};
use crate::uninit::Out;
use exact::{multiply_high, multiply_low, shift_right, shuffle_bytes};
use plan::{Plan, Step};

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
    const PLAN: &'static Plan = &Plan::new(W);
    /// How many words the loads for a vector can reach after the word of its first value:
    /// they start at most 7 bytes into that word and cover 4, 16 or 32 bytes.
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
        let place = usize::from(Self::PLAN.place_of_slot[slot]) % plan::PLACES;
        (place, first / Self::PER_WORD * 8 + slot * W / 8)
    }

    /// Pushes out the bits above each 16-bit lane's value, and then those below it.
    #[inline(always)]
    fn cut_out(self, lanes: __m256i, step: &Step) -> __m256i {
        let topmost = multiply_low(self.simd, lanes, cast(step.shift));
        multiply_high(
            self.simd,
            topmost,
            self.simd.avx._mm256_set1_epi16(1_i16.wrapping_shl(W as u32)),
        )
    }

    /// From lanes that hold their value's bytes, to ids.
    #[inline(always)]
    fn finish(self, lanes: __m256i, step: &Step) -> __m256i {
        let V3 { avx, avx2, .. } = self.simd;
        let mask = avx._mm256_set1_epi32((u32::MAX >> (32 - W)) as i32);
        let values = match W {
            8 | 16 | 32 => lanes,
            _ if plan::multiplies(W) => self.cut_out(lanes, step),
            _ => avx2._mm256_and_si256(shift_right(self.simd, lanes, cast(step.shift)), mask),
        };
        avx2._mm256_add_epi32(values, avx._mm256_set1_epi32(self.min as i32))
    }

    /// # Safety
    ///
    /// `byte` lies in a word that is followed by `SLACK` more.
    #[inline(always)]
    unsafe fn ids(self, byte: usize, step: &Step) -> __m256i {
        let V3 { avx, avx2, .. } = self.simd;
        // SAFETY: each arm reads at most the 4, 16 or 32 bytes that `SLACK` allows for.
        let loaded = unsafe {
            let bytes = self.words.as_ptr().cast::<u8>().add(byte);
            match W {
                ..=3 => avx._mm256_set1_epi32(bytes.cast::<i32>().read_unaligned()),
                21 => avx
                    ._mm256_set_m128i(load_half(bytes.add(plan::second_half(W))), load_half(bytes)),
                32 => bytes.cast::<__m256i>().read_unaligned(),
                _ => avx2._mm256_broadcastsi128_si256(load_half(bytes)),
            }
        };
        self.finish(
            if matches!(W, 1..=3 | 32) {
                loaded
            } else {
                shuffle_bytes(self.simd, loaded, cast(step.shuffle))
            },
            step,
        )
    }

    /// Two vectors of ids at three operations each, where `ids` needs four: the values are cut out
    /// in 16-bit lanes, and widened last. The minimum must not carry out of those lanes.
    ///
    /// # Safety
    ///
    /// `byte` lies in a word that is followed by `SLACK` more.
    #[inline(always)]
    unsafe fn pair_of_ids(self, byte: usize, step: &Step) -> [__m256i; 2] {
        let V3 { avx, avx2, .. } = self.simd;
        // SAFETY: at the widths that have pairs, `SLACK` allows for 16 bytes.
        let loaded = unsafe { load_half(self.words.as_ptr().cast::<u8>().add(byte)) };
        let values = self.cut_out(
            shuffle_bytes(self.simd, avx2._mm256_broadcastsi128_si256(loaded), cast(step.shuffle)),
            step,
        );
        let low = avx2._mm256_add_epi16(values, avx._mm256_set1_epi16(self.min as i16));
        let high = avx._mm256_set1_epi16((self.min >> 16) as i16);
        [avx2._mm256_unpacklo_epi16(low, high), avx2._mm256_unpackhi_epi16(low, high)]
    }

    /// The eight ids from any value number on. Where a load would pass the last word, it is moved
    /// back, and the shuffle reaches that much further.
    #[inline(always)]
    fn ids_anywhere(self, first: usize) -> [u32; 8] {
        let V3 { avx, avx2, sse2, .. } = self.simd;
        let ((place, byte), bytes) = (Self::locate(first), self.words.as_flattened());
        let half = |byte: usize| match bytes.len().checked_sub(16).map(|last| last.min(byte)) {
            Some(at) => {
                (pod_read_unaligned(&bytes[at..][..16]), sse2._mm_set1_epi8((byte - at) as i8))
            }
            None => (
                sse2._mm_set1_epi64x(word_at(self.words, 0) as i64),
                sse2._mm_set1_epi8(byte as i8),
            ),
        };
        let (low, high) = (half(byte), half(byte + plan::second_half(W)));
        let step = &Self::PLAN.steps[place];
        let shuffle = avx2._mm256_add_epi8(cast(step.shuffle), avx._mm256_set_m128i(high.1, low.1));
        cast(
            self.finish(
                avx2._mm256_shuffle_epi8(avx._mm256_set_m128i(high.0, low.0), shuffle),
                step,
            ),
        )
    }

    /// Writes vector `index` of a round, and the next one too if the width has pairs.
    ///
    /// # Safety
    ///
    /// As `store_aligned`, for the round's vectors. `place` is the first one's, and its offset
    /// counts from `origin`.
    #[inline(always)]
    unsafe fn store_in_round<const PAST_CACHE: bool>(
        self,
        (place, origin): (usize, usize),
        index: usize,
        out: *mut __m256i,
    ) {
        let at = (place + index % Self::PERIOD) % plan::PLACES;
        let byte = origin.wrapping_add(
            usize::from(Self::PLAN.offsets[at]) + index / Self::PERIOD * Self::PERIOD_BYTES,
        );
        // SAFETY: `byte` is the vector's first, which the caller has bounded.
        unsafe {
            if plan::has_pairs(W) {
                let [low, high] = self.pair_of_ids(byte, &Self::PLAN.pair_steps[at]);
                store::<PAST_CACHE>(self.simd, out.add(index), low);
                store::<PAST_CACHE>(self.simd, out.add(index + 1), high);
            } else {
                store::<PAST_CACHE>(
                    self.simd,
                    out.add(index),
                    self.ids(byte, &Self::PLAN.steps[at]),
                );
            }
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
                let byte = origin.wrapping_add(usize::from(*Self::PLAN.offsets.get_unchecked(at)));
                store::<PAST_CACHE>(
                    self.simd,
                    out,
                    self.ids(byte, Self::PLAN.steps.get_unchecked(at)),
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
    unsafe fn store_aligned<const PAST_CACHE: bool>(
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
                    (origin, left) = (origin.wrapping_add(Self::PERIOD_BYTES), left - lead);
                }
                place = 0;
            }
            let in_pairs = plan::has_pairs(W) && u64::from(self.min & 0xFFFF) + (1 << W) <= 1 << 16;
            while left >= Self::ROUND && (in_pairs || !plan::has_pairs(W)) {
                // Spelled out, because the compiler gives up unrolling the long rounds.
                macro_rules! round {
                    ($($index:literal)+) => {$(
                        if const { $index < Self::ROUND && ($index % 2 == 0 || !plan::has_pairs(W)) } {
                            self.store_in_round::<PAST_CACHE>((place, origin), $index, out);
                        }
                    )+};
                }
                const { assert!(Self::ROUND <= 21) };
                round!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20);
                origin = origin.wrapping_add(Self::ROUND / Self::PERIOD * Self::PERIOD_BYTES);
                (out, left) = (out.add(Self::ROUND), left - Self::ROUND);
            }
            while left > 0 {
                let few = left.min(Self::PERIOD);
                out = self.store_few::<PAST_CACHE>((place, origin), few, out);
                (origin, left) = (origin.wrapping_add(Self::PERIOD_BYTES), left - few);
            }
        }
    }
}

impl<const W: usize> Unpacker for Avx2<'_, W> {
    const VECTOR: usize = 8;

    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        let Some(last) = out.len().checked_sub(8) else {
            return out.put(0, &self.ids_anywhere(first)[..out.len()]);
        };
        out.put(0, &self.ids_anywhere(first));
        let skip = 8 - out.address() / 4 % 8;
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
        let (ids, start) = (self.simd.avx._mm256_set1_epi32(id as i32), out.as_mut_ptr());
        let skip = 8 - start.addr() / 4 % 8;
        // SAFETY: `len` is at least 8 and `skip` at most 8, so every store lies within `out`.
        // `skip` aligns the middle ones.
        unsafe {
            start.cast::<__m256i>().write_unaligned(ids);
            let middle = start.add(skip).cast::<__m256i>();
            for index in 0..(len - skip) / 8 {
                middle.add(index).write(ids);
            }
            start.add(len - 8).cast::<__m256i>().write_unaligned(ids);
        }
    }

    #[inline(never)]
    fn unpack_past_cache(self, first: usize, out: &mut Out<u32>) {
        let limit = self.loadable().saturating_sub(first);
        let (head, lines, tail) = split_cache_lines(out, limit);
        let (lines_first, tail_first) = (first + head.len(), first + head.len() + lines.len());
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

    #[inline(always)]
    fn fill_past_cache(self, id: u32, out: &mut Out<u32>) {
        fill_past_cache(self.simd, id, out);
    }

    #[inline(always)]
    fn unpack_narrow<T: Narrow>(self, first: usize, out: &mut [T]) -> usize {
        self.narrow(first, out)
    }

    #[inline(always)]
    fn select_within(self, stored: Interval, first: usize, masks: &mut [u32]) -> usize {
        self.select_short(stored, first, masks)
    }
}

#[inline(never)]
fn fill_past_cache(simd: V3, id: u32, out: &mut Out<u32>) {
    let (head, lines, tail) = split_cache_lines(out, usize::MAX);
    simd.vectorize(
        #[inline(always)]
        move || {
            let (ids, start) =
                (simd.avx._mm256_set1_epi32(id as i32), lines.as_mut_ptr().cast::<__m256i>());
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

/// # Safety
///
/// 16 bytes can be read at `bytes`.
#[inline(always)]
unsafe fn load_half(bytes: *const u8) -> __m128i {
    // SAFETY: the caller's promise.
    unsafe { bytes.cast::<__m128i>().read_unaligned() }
}
