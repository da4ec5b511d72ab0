//! Packed values through a block on the stack.
//!
//! Packed entries use up the values in order, so a block can span many of them. Short entries then
//! cost no kernel call of their own.

use std::ops::Range;

use super::{Entry, Segment};
use crate::bitpack::{BLOCK, Block, Packed};
use crate::uninit::Out;

impl Segment<'_> {
    /// Hands `on_run` each run that has rows, and returns the numbers of all the packed values.
    #[inline(always)]
    pub(super) fn visit_runs(&self, mut on_run: impl FnMut(u32, usize)) -> Range<usize> {
        let (mut end, mut packed_rows) = (0, 0);
        for entry in self.entries() {
            match entry {
                Entry::Run { rows: 0, .. } => {}
                Entry::Run { id, rows } => on_run(id, rows),
                Entry::Packed { first, rows } => {
                    (end, packed_rows) = (first + rows, packed_rows + rows)
                }
            }
        }
        end - packed_rows..end
    }
}

/// Unpacks a range of values, a block at a time.
pub(super) struct Blocks<'a> {
    packed: Packed<'a>,
    numbers: Range<usize>,
    block: Block,
}

impl<'a> Blocks<'a> {
    #[inline(always)]
    pub(super) fn new(packed: Packed<'a>, numbers: Range<usize>) -> Self {
        Self { packed, numbers, block: Block::new() }
    }

    #[inline(always)]
    pub(super) fn next_block(&mut self) -> Option<&[u32]> {
        let ids = &mut self.block.0[..self.numbers.len().min(BLOCK)];
        if ids.is_empty() {
            return None;
        }
        self.packed.unpack(self.numbers.start, Out::new(ids));
        self.numbers.start += ids.len();
        Some(ids)
    }
}
