//! Unpacking a segment's packed values a block at a time, into a buffer on the stack.
//!
//! Packed entries consume the values in order, so one block can serve many entries. A short entry
//! then needs no kernel call.

use std::ops::Range;

use crate::bitpack::{Block, Lane, Packed};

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
        let first = self.indices.start;
        let len = self.indices.len().min(Block::capacity::<L>());
        if len == 0 {
            return None;
        }
        self.indices.start += len;
        Some(self.block.unpack(&self.packed, first, len))
    }
}
