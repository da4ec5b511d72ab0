//! Unpacking a segment's packed values a block at a time, into a buffer on the stack.
//!
//! Packed entries consume the values in order, so one block can serve many entries. A short entry
//! then needs no kernel call.

use std::ops::Range;

use crate::bitpack::{Block, Packed, unpack_truncated};
use crate::simd::uninit::Out;

/// The element type of a block: `u32` for ids, or `u8` for their low bytes.
pub(super) trait Lane: bytemuck::Pod + Ord + Into<u32> {
    fn unpack(packed: &Packed<'_>, first: usize, lanes: &mut [Self]);
}

impl Lane for u32 {
    #[inline(always)]
    fn unpack(packed: &Packed<'_>, first: usize, ids: &mut [Self]) {
        packed.unpack(first, Out::new(ids));
    }
}

impl Lane for u8 {
    #[inline(always)]
    fn unpack(packed: &Packed<'_>, first: usize, bytes: &mut [Self]) {
        unpack_truncated(packed, first, bytes);
    }
}

/// Unpacks a range of values, a block at a time.
pub(super) struct Blocks<'a> {
    packed: Packed<'a>,
    indices: Range<usize>,
    block: Block,
}

impl<'a> Blocks<'a> {
    #[inline(always)]
    pub(super) fn new(packed: Packed<'a>, indices: Range<usize>) -> Self {
        Self { packed, indices, block: Block::new() }
    }

    #[inline(always)]
    pub(super) fn next_block<L: Lane>(&mut self) -> Option<&[L]> {
        let buffer: &mut [L] = bytemuck::cast_slice_mut(&mut self.block.0);
        let len = self.indices.len().min(buffer.len());
        if len == 0 {
            return None;
        }
        L::unpack(&self.packed, self.indices.start, &mut buffer[..len]);
        self.indices.start += len;
        Some(&buffer[..len])
    }
}
