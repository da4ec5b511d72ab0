//! Buffers on the stack for unpacked values. They are not zeroed, since that would take as long as
//! the unpacking.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use bytemuck::Pod;

use super::{Packed, unpack_truncated};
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
}

// SAFETY: `Unpacker::unpack` writes every slot.
unsafe impl Lane for u32 {
    #[inline(always)]
    fn unpack(packed: &Packed<'_>, first: usize, out: &mut Out<Self>) {
        packed.unpack(first, out);
    }
}

// SAFETY: `unpack_truncated` writes every slot.
unsafe impl Lane for u16 {
    // Not inlined, or each caller's crate would compile it again for every width.
    #[inline(never)]
    fn unpack(packed: &Packed<'_>, first: usize, out: &mut Out<Self>) {
        unpack_truncated(packed, first, out);
    }
}

// SAFETY: `unpack_truncated` writes every slot.
unsafe impl Lane for u8 {
    #[inline(never)]
    fn unpack(packed: &Packed<'_>, first: usize, out: &mut Out<Self>) {
        unpack_truncated(packed, first, out);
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
