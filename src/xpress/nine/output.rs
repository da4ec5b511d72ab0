//! Where a chain's blocks are written, if all of its output is wanted or only a part.

use super::block::Block;
use crate::error::{Result, try_reserve};

/// A window slides after so many times its size, which costs a copy of it.
const WINDOWS: usize = 3;

pub(super) struct Output<'o> {
    wanted: &'o mut [u8],
    /// Where `wanted` starts in the chain.
    first: u64,
    /// Unless blocks go straight to `wanted`: the latest output, and where that starts in the chain.
    window: Option<(Vec<u8>, u64)>,
}

impl<'o> Output<'o> {
    /// `blocks` are those that start before the end of what is wanted.
    pub(super) fn new(blocks: &[Block], first: u64, wanted: &'o mut [u8]) -> Self {
        let is_all =
            first == 0 && blocks.last().is_none_or(|last| last.end() == wanted.len() as u64);
        Self { wanted, first, window: (!is_all).then(Default::default) }
    }

    /// `write` gets a buffer and the block's place in it, before which lies all that it may refer to.
    pub(super) fn write(
        &mut self,
        block: &Block,
        write: impl FnOnce((&mut [u8], usize)) -> Result<()>,
    ) -> Result<()> {
        let Some((bytes, start)) = &mut self.window else {
            return write((self.wanted, block.history as usize));
        };
        let (reach, mut at) =
            (1 << block.parameters.window_bits, (block.history - *start) as usize);
        if at >= WINDOWS * reach {
            bytes.copy_within(at - reach..at, 0);
            (*start, at) = (block.history - reach as u64, reach);
        }
        let missing = (at + block.decoded_len).saturating_sub(bytes.len());
        try_reserve(bytes, missing)?;
        bytes.resize(bytes.len() + missing, 0);
        write((bytes, at))?;

        let (from, to) =
            (block.history.max(self.first), block.end().min(self.first + self.wanted.len() as u64));
        if from < to {
            let kept = &bytes[(from - *start) as usize..(to - *start) as usize];
            self.wanted[(from - self.first) as usize..][..kept.len()].copy_from_slice(kept);
        }
        Ok(())
    }
}
