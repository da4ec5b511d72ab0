//! Packed values through a block on the stack.
//!
//! Packed entries use up the values in order, so a block can span many of them. Short entries then
//! cost no kernel call of their own.

use std::ops::Range;

use super::{Entry, Segment};
use crate::bitpack::{Block, Packed, unpack_truncated};
use crate::simd::uninit::Out;

impl Segment<'_> {
    /// Hands `on_run` each run that has rows, and returns the numbers of all the packed values.
    #[inline(always)]
    pub(super) fn visit_runs(&self, mut on_run: impl FnMut(u32, usize)) -> Range<usize> {
        let mut end = 0;
        let mut packed_rows = 0;
        for entry in self.entries() {
            match entry {
                Entry::Run { rows: 0, .. } => {}
                Entry::Run { id, rows } => on_run(id, rows),
                Entry::Packed { first, rows } => {
                    end = first + rows;
                    packed_rows += rows;
                }
            }
        }
        end - packed_rows..end
    }
}

/// What a block holds: ids, or their low bytes.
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
    numbers: Range<usize>,
    block: Block,
}

impl<'a> Blocks<'a> {
    #[inline(always)]
    pub(super) fn new(packed: Packed<'a>, numbers: Range<usize>) -> Self {
        Self { packed, numbers, block: Block::new() }
    }

    #[inline(always)]
    pub(super) fn next_block<L: Lane>(&mut self) -> Option<&[L]> {
        let room: &mut [L] = bytemuck::cast_slice_mut(&mut self.block.0);
        let len = self.numbers.len().min(room.len());
        if len == 0 {
            return None;
        }
        L::unpack(&self.packed, self.numbers.start, &mut room[..len]);
        self.numbers.start += len;
        Some(&room[..len])
    }
}
