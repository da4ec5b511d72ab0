//! Where a pass over blocks writes: straight to the caller's buffer, or to a sliding window.

use std::cmp::Reverse;

use super::block::Block;
use super::checkpoints::Checkpoints;
use crate::error::Result;
use crate::util::alloc::try_zeroed;

/// The buffer slides once it holds this many windows. Each slide copies one window.
const WINDOWS: usize = 3;

/// A requested range of a stream's output, and the buffer that it goes to.
pub(crate) struct Request<'o> {
    pub(crate) start: u64,
    pub(crate) bytes: &'o mut [u8],
}

impl<'o> Request<'o> {
    pub(super) fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// Splits off the part before `end`, which must not be less than `start`.
    pub(super) fn take_until(&mut self, end: u64) -> Self {
        let len = end.min(self.end()) - self.start;
        let (front, rest) = std::mem::take(&mut self.bytes).split_at_mut(len as usize);
        let front = Self { start: self.start, bytes: front };
        *self = Self { start: front.end(), bytes: rest };
        front
    }
}

pub(super) enum Output<'o> {
    /// The caller's buffer, which takes a whole chain.
    Whole(&'o mut [u8]),
    Parts(SlidingWindow<'o>),
}

impl Output<'_> {
    /// Calls `write` with a buffer and the offset in it at which the block goes. All that the
    /// block's matches may refer to lies before that offset.
    pub(super) fn write(
        &mut self,
        block: &Block,
        write: impl FnOnce((&mut [u8], usize)) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Whole(bytes) => write((bytes, block.history as usize)),
            Self::Parts(sliding) => {
                let offset = sliding.slide(block);
                write((&mut sliding.bytes, offset))?;
                sliding.copy_out(block);
                Ok(())
            }
        }
    }
}

/// The latest output of a chain, from which the requested ranges are copied.
pub(super) struct SlidingWindow<'o> {
    bytes: Vec<u8>,
    /// How many of `bytes` come before the next block.
    filled: usize,
    /// Where the chain starts in the stream's output.
    chain_start: u64,
    /// The ranges that no block has reached yet, in descending order.
    ahead: Vec<Request<'o>>,
    /// The remainders of the ranges that a block has reached. Ranges may overlap.
    begun: Vec<Request<'o>>,
    checkpoints: &'o Checkpoints,
}

impl<'o> SlidingWindow<'o> {
    /// `window` is the output just before the first of `blocks`. No range of `requests` starts
    /// before that block.
    pub(super) fn new(
        chain_start: u64,
        blocks: &[Block],
        window: &[u8],
        mut requests: Vec<Request<'o>>,
        checkpoints: &'o Checkpoints,
    ) -> Result<Self> {
        let capacity_for = |block: &Block| {
            let before = window.len() as u64 + (block.history - blocks[0].history);
            before.min((WINDOWS * block.window_size()) as u64) as usize + block.decoded_len
        };
        let len = blocks.iter().map(capacity_for).max().unwrap_or(window.len());
        // A block's size is only a claim. Zeroed pages cost no memory until they are written.
        let mut bytes = try_zeroed(len).map_err(|error| error.within("decompressing the image"))?;
        bytes[..window.len()].copy_from_slice(window);
        requests.sort_by_key(|part| Reverse(part.start));
        Ok(Self {
            bytes,
            filled: window.len(),
            chain_start,
            ahead: requests,
            begun: Vec::new(),
            checkpoints,
        })
    }

    /// The most memory that a window takes while it slides over `blocks`.
    pub(super) fn max_bytes(blocks: &[Block]) -> usize {
        blocks
            .iter()
            .map(|block| WINDOWS * block.window_size() + block.decoded_len)
            .max()
            .unwrap_or(0)
    }

    /// Slides the window if that is due, and returns the offset at which the block goes.
    fn slide(&mut self, block: &Block) -> usize {
        let window_size = block.window_size();
        if self.filled >= WINDOWS * window_size {
            self.bytes.copy_within(self.filled - window_size..self.filled, 0);
            self.filled = window_size;
        }
        self.filled
    }

    /// Copies the requested bytes out of the block that was just written, and offers the window
    /// before it as a checkpoint.
    fn copy_out(&mut self, block: &Block) {
        let output = self.chain_start + block.history..self.chain_start + block.end();
        let (before, written) = self.bytes.split_at(self.filled);
        while let Some(part) = self.ahead.pop_if(|part| part.start < output.end) {
            self.begun.push(part);
        }
        self.begun.retain_mut(|part| {
            let in_block = part.take_until(output.end);
            let from = (in_block.start - output.start) as usize;
            in_block.bytes.copy_from_slice(&written[from..][..in_block.bytes.len()]);
            !part.bytes.is_empty()
        });
        let window = &before[before.len().saturating_sub(block.window_size())..];
        let ends_pass = self.ahead.is_empty() && self.begun.is_empty();
        self.checkpoints.offer(output.start, window, ends_pass);
        self.filled += block.decoded_len;
    }
}
