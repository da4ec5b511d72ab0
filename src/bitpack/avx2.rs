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

mod narrow;
mod plan;

use std::arch::x86_64::{__m128i, __m256i};

use bytemuck::cast;
use pulp::x86::V3;

use super::id::Narrow;
use super::{Job, Unpacker};
use crate::uninit::Out;
use plan::{Plan, Step};

#[inline(never)]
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
    fn locate(self, number: usize) -> (usize, *const u8) {
        let slot = number % Self::PER_WORD;
        let byte = number / Self::PER_WORD * 8 + slot * W / 8;
        (Self::PLAN.place_of_slot[slot].into(), self.words.as_ptr().cast::<u8>().wrapping_add(byte))
    }

    /// # Safety
    ///
    /// `bytes` points into a word that is followed by `SLACK` more.
    #[inline(always)]
    unsafe fn ids(self, bytes: *const u8, step: &Step) -> __m256i {
        let V3 { avx, avx2, .. } = self.simd;
        // SAFETY: each arm reads at most the 4, 16 or 32 bytes that `SLACK` allows for. At width
        // 21 the second half starts at most 11 bytes in.
        let loaded = unsafe {
            match W {
                ..=3 => avx._mm256_set1_epi32(bytes.cast::<i32>().read_unaligned()),
                4..=16 => avx2._mm256_broadcastsi128_si256(load_half(bytes)),
                21 => {
                    avx._mm256_set_m128i(load_half(bytes.add(plan::SECOND_HALF)), load_half(bytes))
                }
                _ => bytes.cast::<__m256i>().read_unaligned(),
            }
        };
        let lanes = match W {
            ..=3 | 32 => loaded,
            _ => avx2._mm256_shuffle_epi8(loaded, cast(step.shuffle)),
        };
        let values = match W {
            8 | 16 | 32 => lanes,
            _ => avx2._mm256_and_si256(
                avx2._mm256_srlv_epi32(lanes, cast(step.shift)),
                avx._mm256_set1_epi32((u32::MAX >> (32 - W)) as i32),
            ),
        };
        avx2._mm256_add_epi32(values, avx._mm256_set1_epi32(self.min as i32))
    }

    /// # Safety
    ///
    /// `first` is below `loadable()`.
    #[inline(always)]
    unsafe fn ids_from(self, first: usize) -> __m256i {
        let (place, bytes) = self.locate(first);
        // SAFETY: the caller's bound leaves the slack, and the plan's places lie within it.
        unsafe { self.ids(bytes, Self::PLAN.steps.get_unchecked(place)) }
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
        let (place, bytes) = self.locate(first);
        // SAFETY: the plan holds a whole period of steps from every place on. Their offsets lead
        // to the byte in which each vector's first value starts, which the caller has bounded.
        unsafe {
            let steps = Self::PLAN.steps.get_unchecked(place..place + Self::PERIOD);
            let offsets = Self::PLAN.offsets.get_unchecked(place..place + Self::PERIOD);
            let mut origin = bytes.wrapping_sub(offsets[0].into());
            let mut left = vectors;
            while left >= Self::PERIOD {
                for index in 0..Self::PERIOD {
                    let ids = self.ids(origin.wrapping_add(offsets[index].into()), &steps[index]);
                    store::<PAST_CACHE>(self.simd, out.add(index), ids);
                }
                origin = origin.wrapping_add(plan::period_bytes(W));
                out = out.add(Self::PERIOD);
                left -= Self::PERIOD;
            }
            for index in 0..left {
                let ids = self.ids(origin.wrapping_add(offsets[index].into()), &steps[index]);
                store::<PAST_CACHE>(self.simd, out.add(index), ids);
            }
        }
    }

    /// The values in the last words, where a load would pass the end, and outputs below a vector.
    /// Both are read from a padded copy.
    #[inline(always)]
    fn unpack_padded(self, first: usize, out: &mut Out<u32>) {
        // Room for the slack, the seven values before it, and the slack again.
        const COPIED: usize = 8;
        let mut copy = [[0; 8]; COPIED + 4];
        let words = self.words.get(first / Self::PER_WORD..).unwrap_or_default();
        for (index, word) in copy[..COPIED].iter_mut().enumerate() {
            if index < words.len() {
                *word = words[index];
            }
        }
        let padded = Avx2::<W> { words: &copy, ..self };
        let ids_from = |at: usize| -> [u32; 8] {
            let number = (first % Self::PER_WORD + at).min(padded.loadable() - 1);
            // SAFETY: `number` is clamped to below `loadable()`.
            cast(unsafe { padded.ids_from(number) })
        };
        match out.len().checked_sub(8) {
            None => out.put(0, &ids_from(0)[..out.len()]),
            Some(last) => {
                for at in (0..last).step_by(8) {
                    out.put(at, &ids_from(at));
                }
                out.put(last, &ids_from(last));
            }
        }
    }

    #[inline(never)]
    fn unpack_rest(self, first: usize, out: &mut Out<u32>) {
        self.simd.vectorize(
            #[inline(always)]
            move || self.unpack_padded(first, out),
        );
    }
}

impl<const W: usize> Unpacker for Avx2<'_, W> {
    const SHORTEST: usize = 8;

    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        let len = out.len();
        // The last vector starts 8 before the end, so the bulk may pass `loadable()` by 7.
        let mut bulk = len.min((self.loadable() + 7).saturating_sub(first));
        if bulk >= 8 {
            let start = out.as_mut_ptr();
            let skip = 8 - start.addr() / 4 % 8;
            // SAFETY: every vector lies within the first `bulk` slots of `out`, so it starts at
            // value `first + bulk - 8` at most, which is below `loadable()`. `skip` aligns.
            unsafe {
                start.cast::<__m256i>().write_unaligned(self.ids_from(first));
                self.store_aligned::<false>(
                    first + skip,
                    (bulk - skip) / 8,
                    start.add(skip).cast(),
                );
                start
                    .add(bulk - 8)
                    .cast::<__m256i>()
                    .write_unaligned(self.ids_from(first + bulk - 8));
            }
        } else {
            bulk = 0;
        }
        if bulk < len {
            self.unpack_rest(first + bulk, out.split_at(bulk).1);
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
    let skip = (out.as_mut_ptr().addr().wrapping_neg() % 64 / 4).min(limit);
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
