//! Buffers on the stack for unpacked values. They are not zeroed, since that would take as long as
//! the unpacking.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use bytemuck::Pod;

use super::{Packed, Width, unpack_truncated};
use crate::simd::Level;
use crate::simd::uninit::Out;

/// The number of ids unpacked at a time where a result passes through the stack. A block stays in
/// the L1 cache.
pub(crate) const BLOCK: usize = 512;

/// A buffer for one block of ids.
pub(crate) type Block = Buffer<BLOCK>;

/// The element type of a buffer: `u32` for ids, or `u8` or `u16` for their low bits.
///
/// # Safety
///
/// `unpack` writes every slot.
pub(crate) unsafe trait Lane: Pod + Ord + Into<u32> {
    fn unpack(packed: &Packed<'_>, first: usize, out: &mut Out<Self>);

    fn truncate(id: u32) -> Self;
}

// SAFETY: `Unpacker::unpack` writes every slot.
unsafe impl Lane for u32 {
    #[inline(always)]
    fn unpack(packed: &Packed<'_>, first: usize, out: &mut Out<Self>) {
        packed.unpack(first, out);
    }

    #[inline(always)]
    fn truncate(id: u32) -> Self {
        id
    }
}

macro_rules! narrow_lane {
    ($($type:ty),+) => {$(
        // SAFETY: `unpack_truncated` writes every slot.
        unsafe impl Lane for $type {
            // Not inlined, or each caller's crate would compile it again for every width.
            #[inline(never)]
            fn unpack(packed: &Packed<'_>, first: usize, out: &mut Out<Self>) {
                unpack_truncated(packed, first, out);
            }

            #[inline(always)]
            fn truncate(id: u32) -> Self {
                id as Self
            }
        }
    )+};
}
narrow_lane!(u8, u16);

/// Packed ids, split into a base and what is left in the narrowest lanes.
pub(crate) struct Narrowed<'a> {
    /// These unpack to each id minus the base.
    pub(crate) lanes: Packed<'a>,
    /// 1, 2 or 4 bytes.
    pub(crate) lane_size: usize,
    pub(crate) base: u32,
}

impl<'a> Packed<'a> {
    /// The width, if adding the minimum cannot wrap. Aggregates can then work on the stored values.
    #[inline(always)]
    pub(crate) fn width_without_wrap(&self) -> Option<Width> {
        self.width.filter(|width| self.min.checked_add(width.mask()).is_some())
    }

    #[inline(always)]
    pub(crate) fn narrowed(&self) -> Narrowed<'a> {
        // The portable level reaches narrow lanes only by way of `u32`.
        match self.width_without_wrap().filter(|_| !matches!(self.kernel.0, Level::Portable)) {
            Some(width) => Narrowed {
                lanes: Self { min: 0, ..*self },
                lane_size: width.bits().div_ceil(8).next_power_of_two() as usize,
                base: self.min,
            },
            None => Narrowed { lanes: *self, lane_size: 4, base: 0 },
        }
    }
}

/// The memory of `IDS` ids, aligned for the kernels. It holds more of a narrower lane.
#[repr(align(64))]
pub(crate) struct Buffer<const IDS: usize>(MaybeUninit<[u32; IDS]>);

impl<const IDS: usize> Buffer<IDS> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(MaybeUninit::uninit())
    }

    /// How many lanes of type `L` it holds.
    #[inline(always)]
    pub(crate) const fn capacity<L: Lane>() -> usize {
        size_of::<[u32; IDS]>() / size_of::<L>()
    }

    #[inline(always)]
    pub(crate) fn slots<L: Lane>(&mut self) -> &mut Out<L> {
        let start = self.0.as_mut_ptr().cast();
        // SAFETY: the buffer has the bytes for that many lanes, and is aligned for any lane.
        Out::uninit(unsafe { std::slice::from_raw_parts_mut(start, Self::capacity::<L>()) })
    }

    /// The first `len` ids, set to zero.
    #[inline(always)]
    pub(crate) fn zeroed(&mut self, len: usize) -> &mut [u32] {
        let out = self.slots().part(0, len);
        out.fill(0);
        // SAFETY: `fill` writes every slot.
        unsafe { out.assume_written() }
    }

    /// Unpacks `len` ids from index `first` on. Those beyond the last word are unspecified.
    #[inline(always)]
    pub(crate) fn unpack<L: Lane>(
        &mut self,
        packed: &Packed<'_>,
        first: usize,
        len: usize,
    ) -> &mut [L] {
        let out = self.slots().part(0, len);
        L::unpack(packed, first, out);
        // SAFETY: `Lane::unpack` writes every slot.
        unsafe { out.assume_written() }
    }
}
