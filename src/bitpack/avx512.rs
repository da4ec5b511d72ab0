//! Bit unpacking with AVX-512 VBMI by byte permute and shift. It works on groups of 64 values, in
//! the narrowest lanes that hold them.
//!
//! ```text
//! lanes = permute(64 bytes, table.indices) >> table.shifts      see `groups`
//! ids   = widen((lanes & mask) + min)
//! ```
//!
//! A group can start at any value, so the output decides where: all stores are aligned, except a
//! masked one at the start. Masked stores and loads also handle the end of the output and the end
//! of the words.
#![allow(unsafe_code)]

mod groups;
mod pack;
mod selected;

use std::arch::x86_64::{__m512i, _mm512_stream_si512};

use bytemuck::{Pod, cast};

use super::id::Narrow;
use super::{Interval, Job, Scratch, Unpacker};
use crate::simd::avx512::{Avx512 as Simd, bytes_by_index};
use crate::simd::uninit::Out;
use groups::{Group, Groups, lane_bytes};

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

impl<const W: usize> Avx512<'_, W> {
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

    /// Vector `index` of a group's ids, as `T`. With `ADD_MIN_EARLY`, the minimum is added in the
    /// narrow lanes, where one addition serves several output vectors. `byte_mask` selects the
    /// bytes of each `T` that come from a narrow lane; the others become zero.
    #[inline(always)]
    fn ids<T, const ADD_MIN_EARLY: bool>(
        self,
        group: &Group,
        index: usize,
        byte_mask: u64,
    ) -> __m512i {
        let output_size = size_of::<T>();
        let parts = (size_of::<T>() / Self::LANE).max(1);
        let lanes = self.masked(group[index / parts]);
        if parts == 1 {
            return self.add(output_size, lanes, self.min);
        }
        let indices = bytes_by_index!(|byte| {
            byte / size_of::<T>() * lane_bytes(W) + byte % size_of::<T>()
        });
        let indices = self.add(1, cast(indices), (index % parts * 64 / parts) as u32);
        match ADD_MIN_EARLY {
            true => {
                self.simd.permute_bytes(byte_mask, indices, self.add(Self::LANE, lanes, self.min))
            }
            false => {
                self.add(output_size, self.simd.permute_bytes(byte_mask, indices, lanes), self.min)
            }
        }
    }

    /// Writes the low bits of each id. `T` must have at least `W` bits.
    #[inline(always)]
    fn write<T: Pod>(self, first: usize, out: &mut Out<T>) {
        if const { W < 8 * lane_bytes(W) && lane_bytes(W) < size_of::<T>() }
            && u64::from(self.min) + u64::from(Self::MASK) < 1 << (8 * Self::LANE)
        {
            return self.write_as::<T, true, false>(first, out);
        }
        self.write_as::<T, false, false>(first, out);
    }

    #[inline(always)]
    fn write_as<T: Pod, const ADD_MIN_EARLY: bool, const NON_TEMPORAL: bool>(
        self,
        first: usize,
        out: &mut Out<T>,
    ) {
        let simd = self.simd;
        let lanes = 64 / size_of::<T>();
        let low_bytes = (1 << Self::LANE.min(size_of::<T>())) - 1;
        let byte_mask = simd.opaque_mask(u64::MAX / ((1 << size_of::<T>()) - 1) * low_bytes);
        let (head, mut out) = out.split_at_line();
        if head.len() > 0 {
            let group = Groups::<W>::new(simd, self.words, first).next();
            simd.store_masked(head, self.ids::<T, ADD_MIN_EARLY>(&group, 0, byte_mask));
        }
        let mut groups = Groups::<W>::new(simd, self.words, first + head.len());
        // Two loops, since a branch in one costs a tenth of the speed in the L1 cache.
        if const { size_of::<T>() == 4 && !NON_TEMPORAL } && self.prefetches {
            while out.len() >= 64 {
                simd.prefetch_after(out.address(), size_of::<T>());
                // SAFETY: `out` starts a cache line, since the head was split off at one and each
                // group is whole lines. The fence follows the loops.
                out = unsafe {
                    self.write_group::<T, ADD_MIN_EARLY, NON_TEMPORAL>(
                        &groups.next(),
                        byte_mask,
                        out,
                    )
                };
            }
        }
        while out.len() >= 64 {
            // SAFETY: `out` starts a cache line, since the head was split off at one and each group
            // is whole lines. The fence follows the loops.
            out = unsafe {
                self.write_group::<T, ADD_MIN_EARLY, NON_TEMPORAL>(&groups.next(), byte_mask, out)
            };
        }
        if NON_TEMPORAL {
            simd.avx2().sse._mm_sfence();
        }
        if out.len() > 0 {
            let group = groups.next();
            for index in 0..size_of::<T>() {
                let (now, later) = out.split_at_most(lanes);
                simd.store_masked(now, self.ids::<T, ADD_MIN_EARLY>(&group, index, byte_mask));
                out = later;
            }
        }
    }

    /// Writes 64 ids, and returns the rest of `out`.
    ///
    /// # Safety
    ///
    /// `out` starts a cache line. If `NON_TEMPORAL`, the caller fences before the memory is used.
    #[inline(always)]
    unsafe fn write_group<'o, T: Pod, const ADD_MIN_EARLY: bool, const NON_TEMPORAL: bool>(
        self,
        group: &Group,
        byte_mask: u64,
        out: &'o mut Out<T>,
    ) -> &'o mut Out<T> {
        let (now, later) = out.split_at(64);
        for index in 0..size_of::<T>() {
            let ids = self.ids::<T, ADD_MIN_EARLY>(group, index, byte_mask);
            // SAFETY: `now` is 64 values, and so `size_of::<T>()` cache lines. The caller
            // guarantees the alignment and the fence, and `self.simd` proves AVX-512.
            unsafe { store::<NON_TEMPORAL>(now.as_mut_ptr().cast::<__m512i>().add(index), ids) };
        }
        later
    }

    /// A mask with a bit for each of a group's values, set if the value is within the interval.
    #[inline(always)]
    fn within(self, stored: Interval, group: &Group) -> u64 {
        let simd = self.simd;
        let span = self.splat(Self::LANE, stored.span);
        let mut bits = 0;
        for (index, &lanes) in group[..Self::LANE].iter().enumerate() {
            let from_low = self.masked(self.add(Self::LANE, lanes, stored.low.wrapping_neg()));
            let part = match Self::LANE {
                1 => simd._mm512_cmple_epu8_mask(from_low, span),
                2 => simd._mm512_cmple_epu16_mask(from_low, span).into(),
                _ => simd._mm512_cmple_epu32_mask(from_low, span).into(),
            };
            bits |= part << (index * 64 / Self::LANE);
        }
        bits
    }
}

impl<const W: usize> Unpacker for Avx512<'_, W> {
    const VECTOR: usize = 16;

    #[inline(always)]
    fn for_output(self, bytes: usize) -> Self {
        Self { prefetches: self.simd.tuning.prefetches_output && bytes > 40 << 10, ..self }
    }

    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        self.write(first, out);
    }

    #[inline(always)]
    fn fill(self, id: u32, out: &mut Out<u32>) {
        fill::<false>(self.simd, id, self.prefetches, out);
    }

    #[inline(never)]
    fn unpack_non_temporal(self, first: usize, out: &mut Out<u32>) {
        self.simd.vectorize(
            #[inline(always)]
            move || self.write_as::<u32, false, true>(first, out),
        );
    }

    #[inline(always)]
    fn fill_non_temporal(self, id: u32, out: &mut Out<u32>) {
        fill::<true>(self.simd, id, false, out);
    }

    #[inline(always)]
    fn unpack_narrow<T: Narrow>(self, first: usize, out: &mut [T]) -> usize {
        if const { W as u32 > T::BITS } {
            return 0;
        }
        self.write(first, Out::new(out));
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
    fn select_within(self, stored: Interval, first: usize, masks: &mut [u32]) -> usize {
        let mut groups = Groups::<W>::new(self.simd, self.words, first);
        let (pairs, odd) = masks.as_chunks_mut::<2>();
        for pair in pairs {
            *pair = cast(self.within(stored, &groups.next()));
        }
        if let [last] = odd {
            *last = self.within(stored, &groups.next()) as u32;
        }
        masks.len()
    }
}

#[inline(always)]
fn fill<const NON_TEMPORAL: bool>(simd: Simd, id: u32, prefetches: bool, out: &mut Out<u32>) {
    let ids = simd._mm512_set1_epi32(id as i32);
    let (head, rest) = out.split_at_line();
    let (lines, tail) = rest.split_at(rest.len() / 16 * 16);
    simd.store_masked(head, ids);
    for index in 0..lines.len() / 16 {
        if prefetches {
            simd.prefetch_after(lines.address() + 64 * index, 1);
        }
        // SAFETY: `lines` is `lines.len() / 16` aligned cache lines, `simd` proves AVX-512, and the
        // fence follows the loop.
        unsafe { store::<NON_TEMPORAL>(lines.as_mut_ptr().cast::<__m512i>().add(index), ids) };
    }
    if NON_TEMPORAL {
        simd.avx2().sse._mm_sfence();
    }
    if tail.len() > 0 {
        simd.store_masked(tail, ids);
    }
}

/// # Safety
///
/// The CPU has AVX-512, and `line` is aligned and writable. If `NON_TEMPORAL`, the caller fences
/// before the memory is used.
#[inline(always)]
unsafe fn store<const NON_TEMPORAL: bool>(line: *mut __m512i, ids: __m512i) {
    // SAFETY: the caller guarantees AVX-512, alignment, write access and the fence.
    unsafe { if NON_TEMPORAL { _mm512_stream_si512(line, ids) } else { line.write(ids) } }
}
