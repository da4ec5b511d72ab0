//! Storing ids in whole cache lines.
//!
//! A group can start at any value, so the output decides where. One unaligned store covers the
//! slots before the first line boundary. The end is handled in one of two ways:
//!
//! - An *exact* write finishes with masked stores, and with masked loads near the last word.
//! - A *padded* write goes on to the end of its last group, and the caller overwrites the excess.
//!   It needs few instructions to start, which matters because real entries are short.

use std::arch::x86_64::{__m512i, _mm512_stream_si512};

use bytemuck::{Pod, cast_slice};

use super::Avx512;
use super::groups::Group;
use super::widen::{AddFirst, AddLast, Paired, Widening};
use crate::simd::avx512::Avx512 as Simd;
use crate::simd::uninit::Out;

/// The kinds of store, as values of a `STORES` parameter. Each gets a loop of its own, since a
/// branch in one costs a tenth of the speed in the L1 cache.
pub(super) const PLAIN: u8 = 0;
pub(super) const PREFETCHING: u8 = 1;
pub(super) const NON_TEMPORAL: u8 = 2;

/// A padded write covers fewer than this many values beyond those that were asked for.
const PADDING: usize = 64;

/// Calls `$self.$method::<…, How>` with the best [`Widening`] to `$output`. Adding the minimum first
/// gains only in the L1 cache, which the other kinds of store do not serve.
macro_rules! with_widening {
    ($self:ident.$method:ident::<$output:ty, $stores:ident> $arguments:tt) => {
        if const { Self::LANE == 2 && size_of::<$output>() == 4 } {
            $self.$method::<$output, $stores, Paired> $arguments
        } else if const { W < 8 && size_of::<$output>() == 4 && $stores == PLAIN }
            && $self.ids_fit_in_bytes()
        {
            $self.$method::<$output, $stores, AddFirst> $arguments
        } else {
            $self.$method::<$output, $stores, AddLast> $arguments
        }
    };
}

impl<const W: usize> Avx512<'_, W> {
    /// Writes the low bits of an id to every slot. `T` must have at least `W` bits.
    #[inline(always)]
    pub(super) fn write<T: Pod, const STORES: u8>(self, first: usize, out: &mut Out<T>) {
        with_widening!(self.write_exact::<T, STORES>(first, out));
    }

    /// See [`Unpacker::unpack_padded`](crate::bitpack::Unpacker::unpack_padded).
    #[inline(always)]
    pub(super) fn write_padded<const STORES: u8>(
        self,
        first: usize,
        len: usize,
        out: &mut Out<u32>,
    ) -> bool {
        let loadable = self.groups_for::<AddLast>().loadable();
        if len + PADDING > out.len() || first + len + PADDING > loadable {
            return false;
        }
        let start = out.as_mut_ptr();
        // SAFETY: the test above is what it requires.
        unsafe { with_widening!(self.write_padded_unchecked::<u32, STORES>(first, len, start)) };
        true
    }

    /// # Safety
    ///
    /// `T` is `u32`, and `len + PADDING` of them can be written at `start`. A vector is loadable
    /// from any of as many values, from index `first` on.
    #[inline(always)]
    unsafe fn write_padded_unchecked<T, const STORES: u8, How: Widening>(
        self,
        first: usize,
        len: usize,
        start: *mut T,
    ) {
        let groups = self.groups_for::<How>();
        let byte_mask = self.byte_mask::<T>();
        let (head, count) = head_and_groups(start.addr(), len);
        // SAFETY: the first vector covers 16 values. The groups start at a cache line, and end
        // before value `len + PADDING`, by `head_and_groups`. There is at least one if `len > 16`.
        unsafe {
            let lanes = groups.vector_at_unchecked(first);
            start.cast::<__m512i>().write_unaligned(self.ids::<T, How>(&[lanes; 4], 0, byte_mask));
            if len > 16 {
                let lines = start.add(head).cast();
                groups.for_each_unchecked(
                    first + head,
                    count,
                    &mut self.group_writer::<T, STORES, How>(lines, byte_mask),
                );
            }
        }
    }

    #[inline(always)]
    fn write_exact<T: Pod, const STORES: u8, How: Widening>(self, first: usize, out: &mut Out<T>) {
        let simd = self.simd;
        let groups = self.groups_for::<How>();
        let byte_mask = self.byte_mask::<T>();
        let per_line = 64 / size_of::<T>();
        if out.len() <= per_line || !out.address().is_multiple_of(64) {
            let ids = self.ids::<T, How>(&[groups.vector_at(first); 4], 0, byte_mask);
            if out.len() <= per_line {
                return simd.store_masked(out, ids);
            }
            out.put(0, cast_slice(&[ids]));
        }
        let (head, aligned) = out.split_at_line();
        let (body, mut tail) = aligned.split_at(aligned.len() / 64 * 64);
        // SAFETY: `body` starts a cache line, and has 64 slots for each index that `for_each`
        // yields. The fence follows the loop.
        let write_group =
            unsafe { self.group_writer::<T, STORES, How>(body.as_mut_ptr().cast(), byte_mask) };
        groups.for_each(first + head.len(), body.len() / 64, write_group);
        if STORES == NON_TEMPORAL {
            simd.avx2().sse._mm_sfence();
        }
        if tail.len() > 0 {
            let group = groups.group_at(first + head.len() + body.len());
            for part in 0..size_of::<T>() {
                let (now, later) = tail.split_at_most(per_line);
                simd.store_masked(now, self.ids::<T, How>(&group, part, byte_mask));
                tail = later;
            }
        }
    }

    /// A function that writes a group's ids, given the group's index.
    ///
    /// # Safety
    ///
    /// `lines` starts a cache line, and is writable up to the end of each group that the function
    /// gets. If the stores are non-temporal, the caller fences before the memory is used.
    #[inline(always)]
    unsafe fn group_writer<T, const STORES: u8, How: Widening>(
        self,
        lines: *mut __m512i,
        byte_mask: u64,
    ) -> impl FnMut(usize, Group) {
        #[inline(always)]
        move |index, group| {
            for part in 0..size_of::<T>() {
                let ids = self.ids::<T, How>(&group, part, byte_mask);
                // SAFETY: 64 values are `size_of::<T>()` lines. The caller guarantees the rest.
                unsafe {
                    store::<STORES>(self.simd, lines.add(size_of::<T>() * index + part), ids)
                };
            }
        }
    }
}

/// For a padded write of `len` ids at `address`: the 1 to 16 slots before the next cache line, and
/// the number of groups that cover the others.
#[inline(always)]
fn head_and_groups(address: usize, len: usize) -> (usize, usize) {
    let head = 16 - address / 4 % 16;
    (head, (len + 63 - head) / 64)
}

/// See [`Unpacker::fill_padded`](crate::bitpack::Unpacker::fill_padded).
#[inline(always)]
pub(super) fn fill_padded<const STORES: u8>(
    simd: Simd,
    id: u32,
    len: usize,
    out: &mut Out<u32>,
) -> bool {
    if len + PADDING > out.len() {
        return false;
    }
    let ids = simd._mm512_set1_epi32(id as i32);
    let (head, count) = head_and_groups(out.address(), len);
    let start = out.as_mut_ptr();
    // SAFETY: the first store covers 16 slots. The groups start at a cache line, and end before
    // slot `len + PADDING`, by `head_and_groups`.
    unsafe {
        start.cast::<__m512i>().write_unaligned(ids);
        fill_groups::<STORES>(simd, ids, start.add(head).cast(), count);
    }
    true
}

/// Writes `id` to every slot.
#[inline(always)]
pub(super) fn fill<const STORES: u8>(simd: Simd, id: u32, out: &mut Out<u32>) {
    let ids = simd._mm512_set1_epi32(id as i32);
    let (head, aligned) = out.split_at_line();
    let (body, mut tail) = aligned.split_at(aligned.len() / 64 * 64);
    simd.store_masked(head, ids);
    // SAFETY: `body` starts a cache line, and is that many groups. The fence follows.
    unsafe { fill_groups::<STORES>(simd, ids, body.as_mut_ptr().cast(), body.len() / 64) };
    if STORES == NON_TEMPORAL {
        simd.avx2().sse._mm_sfence();
    }
    while tail.len() > 0 {
        let (now, later) = tail.split_at_most(16);
        simd.store_masked(now, ids);
        tail = later;
    }
}

/// # Safety
///
/// As for [`store`], with `4 * count` lines.
#[inline(always)]
unsafe fn fill_groups<const STORES: u8>(
    simd: Simd,
    ids: __m512i,
    lines: *mut __m512i,
    count: usize,
) {
    for group in 0..count {
        for part in 0..4 {
            // SAFETY: this line is among the caller's.
            unsafe { store::<STORES>(simd, lines.add(4 * group + part), ids) };
        }
    }
}

/// # Safety
///
/// `line` is aligned and writable. If the stores are non-temporal, the caller fences before the
/// memory is used.
#[inline(always)]
unsafe fn store<const STORES: u8>(simd: Simd, line: *mut __m512i, ids: __m512i) {
    if STORES == PREFETCHING {
        simd.prefetch_after(line.addr(), 1);
    }
    // SAFETY: the caller guarantees alignment, write access and the fence. `simd` proves AVX-512.
    unsafe { if STORES == NON_TEMPORAL { _mm512_stream_si512(line, ids) } else { line.write(ids) } }
}
