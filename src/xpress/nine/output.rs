//! Where a run of blocks is written: straight to the caller's bytes, or through a window that slides.

use std::cmp::Reverse;

use super::block::Block;
use super::places::Places;
use crate::error::{Result, fault};

/// A window slides after so many times its size, which costs a copy of it.
const WINDOWS: usize = 3;

/// A part of a stream's output, and where it goes.
pub(crate) struct Wanted<'o> {
    pub(crate) start: u64,
    pub(crate) bytes: &'o mut [u8],
}

impl<'o> Wanted<'o> {
    pub(super) fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// Splits off what lies before `end`, which is not before the start.
    pub(super) fn take_until(&mut self, end: u64) -> Self {
        let len = end.min(self.end()) - self.start;
        let (front, rest) = std::mem::take(&mut self.bytes).split_at_mut(len as usize);
        let front = Self { start: self.start, bytes: front };
        *self = Self { start: front.end(), bytes: rest };
        front
    }
}

pub(super) enum Output<'o> {
    /// All of a chain.
    Whole(&'o mut [u8]),
    Parts(Sliding<'o>),
}

impl Output<'_> {
    /// `write` gets a buffer and the block's place in it, before which lies all that it may refer to.
    pub(super) fn write(
        &mut self,
        block: &Block,
        write: impl FnOnce((&mut [u8], usize)) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Whole(bytes) => write((bytes, block.history as usize)),
            Self::Parts(sliding) => {
                let at = sliding.make_room(block);
                write((&mut sliding.bytes, at))?;
                sliding.hand_out(block);
                Ok(())
            }
        }
    }
}

/// The latest output of a chain, from which the wanted parts are copied.
pub(super) struct Sliding<'o> {
    bytes: Vec<u8>,
    /// How many of `bytes` come before the next block.
    filled: usize,
    /// Where the chain starts in the stream's output.
    chain_start: u64,
    /// The parts that no block has reached yet. The next one comes last.
    ahead: Vec<Wanted<'o>>,
    /// What is left of those that one has. Parts may overlap.
    begun: Vec<Wanted<'o>>,
    places: &'o Places,
}

impl<'o> Sliding<'o> {
    /// `window` comes before the first of `blocks`, and no part of `wanted` does.
    pub(super) fn new(
        chain_start: u64,
        blocks: &[Block],
        window: &[u8],
        mut wanted: Vec<Wanted<'o>>,
        places: &'o Places,
    ) -> Result<Self> {
        let room = |block: &Block| {
            let before = window.len() as u64 + (block.history - blocks[0].history);
            before.min((WINDOWS * block.reach()) as u64) as usize + block.decoded_len
        };
        let len = blocks.iter().map(room).max().unwrap_or(window.len());
        // A block's size is only a claim, and these pages cost nothing until they are written.
        let mut bytes = bytemuck::allocation::try_zeroed_vec(len).map_err(|()| {
            fault!(LimitExceeded, "not enough memory for {len} bytes of the image")
        })?;
        bytes[..window.len()].copy_from_slice(window);
        wanted.sort_by_key(|part| Reverse(part.start));
        Ok(Self {
            bytes,
            filled: window.len(),
            chain_start,
            ahead: wanted,
            begun: Vec::new(),
            places,
        })
    }

    /// Returns where the block goes.
    fn make_room(&mut self, block: &Block) -> usize {
        let reach = block.reach();
        if self.filled >= WINDOWS * reach {
            self.bytes.copy_within(self.filled - reach..self.filled, 0);
            self.filled = reach;
        }
        self.filled
    }

    /// Copies what is wanted of the block that was just written, and offers the window before it.
    fn hand_out(&mut self, block: &Block) {
        let output = self.chain_start + block.history..self.chain_start + block.end();
        let (before, written) = self.bytes.split_at(self.filled);
        while let Some(part) = self.ahead.pop_if(|part| part.start < output.end) {
            self.begun.push(part);
        }
        self.begun.retain_mut(|part| {
            let own = part.take_until(output.end);
            let from = (own.start - output.start) as usize;
            own.bytes.copy_from_slice(&written[from..][..own.bytes.len()]);
            !part.bytes.is_empty()
        });
        let window = &before[before.len().saturating_sub(block.reach())..];
        let ends_run = self.ahead.is_empty() && self.begun.is_empty();
        self.places.offer(output, window, ends_run);
        self.filled += block.decoded_len;
    }
}
