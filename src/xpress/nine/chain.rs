//! Decoding one chain, on one thread or several.
//!
//! Entropy decoding of a block needs no other block. Only its match copies need the earlier output.
//! So one worker at a time holds the output and writes the next block, while the others decode
//! later blocks into token buffers. Real blocks differ severalfold in cost, so no worker waits for
//! its block's turn. It leaves the token buffer for whichever worker holds the output then to
//! replay, and takes another block.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::Scope;

use super::bits::Damage;
use super::block::Block;
use super::output::Output;
use super::source::StreamSource;
use super::token_pool::TokenPool;
use super::write::{TokenBuffer, decode_directly};
use crate::Kernel;
use crate::error::{Error, Result, fault};

/// Larger blocks are not decoded ahead, which bounds the token buffers. Real blocks have 2 MiB.
pub(super) const MAX_BUFFERED_BLOCK: usize = if cfg!(fuzzing) { 1 << 9 } else { 1 << 23 };

/// Replaying takes about a fifth of the time and is serial, so more workers would not help.
const MAX_WORKERS: usize = 8;

/// How many more blocks than workers may be in flight.
pub(super) const LOOKAHEAD: usize = 2;

fn damaged(block: &Block, cause: Damage) -> Error {
    fault!(Corrupt, "XPress9: a block is damaged: {cause}").at_offset(block.offset as usize)
}

fn write(block: &Block, body: &[u8], out: &mut Output<'_>, kernel: Kernel) -> Result<()> {
    out.write(block, |target| {
        decode_directly(block, body, target, kernel).map_err(|cause| damaged(block, cause))
    })
}

pub(super) struct ChainDecoder<'c> {
    blocks: &'c [Block],
    source: &'c dyn StreamSource,
    pool: &'c TokenPool,
    kernel: Kernel,
    max_workers: usize,
    progress: Mutex<Progress<'c>>,
}

#[derive(Default)]
struct Progress<'c> {
    /// `None` while a worker writes to it.
    out: Option<Output<'c>>,
    /// `turn` is the block that is written next, and `untaken` the first that no worker has taken.
    turn: usize,
    untaken: usize,
    /// The blocks that were decoded ahead. An error waits for its block's turn too, so that the
    /// first one in the stream is reported.
    buffered: BTreeMap<usize, Result<TokenBuffer>>,

    spare_bodies: Vec<Vec<u8>>,
    workers: usize,
    error: Option<Error>,
}

impl<'c> ChainDecoder<'c> {
    pub(super) fn decode(
        blocks: &'c [Block],
        source: &'c dyn StreamSource,
        pool: &'c TokenPool,
        out: Output<'c>,
        threads: usize,
        kernel: Kernel,
    ) -> Result<()> {
        let max_workers = threads.min(blocks.len()).min(MAX_WORKERS);
        if max_workers <= 1 {
            let mut out = out;
            let mut buffer = Vec::new();
            return blocks.iter().try_for_each(|block| {
                write(block, block.body(source, &mut buffer)?, &mut out, kernel)
            });
        }
        let progress = Mutex::new(Progress { out: Some(out), workers: 1, ..Progress::default() });
        let chain = Self { blocks, source, pool, kernel, max_workers, progress };
        rayon::in_place_scope(|scope| chain.work(scope));
        chain.lock().error.take().map_or(Ok(()), Err)
    }

    fn lock(&self) -> MutexGuard<'_, Progress<'c>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works until nothing more can be started. Whatever remains then waits for a block that
    /// another worker is decoding, and that worker looks again when it is done.
    fn work<'s>(&'s self, scope: &Scope<'s>) {
        let mut progress = self.lock();
        let mut buffer = progress.spare_bodies.pop().unwrap_or_default();
        // A block's bytes are read under the lock, and so in the stream's order.
        while progress.error.is_none() && progress.turn < self.blocks.len() {
            let turn = progress.turn;
            let untaken = progress.untaken;
            let is_ready = turn == untaken || progress.buffered.contains_key(&turn);
            if let Some(mut out) = progress.out.take_if(|_| is_ready) {
                let block = &self.blocks[turn];
                progress.untaken = untaken.max(turn + 1);
                let written = if let Some(buffered) = progress.buffered.remove(&turn) {
                    self.unlock_and_spawn(progress, scope);
                    buffered.and_then(|tokens| {
                        out.write(block, |target| {
                            tokens.replay(target, self.kernel);
                            Ok(())
                        })?;
                        self.pool.give_back(tokens);
                        Ok(())
                    })
                } else {
                    let body = block.body(self.source, &mut buffer);
                    self.unlock_and_spawn(progress, scope);
                    body.and_then(|body| write(block, body, &mut out, self.kernel))
                };
                progress = self.lock();
                if let Err(error) = written {
                    progress.error = Some(error);
                }
                progress.out = Some(out);
                progress.turn = turn + 1;
            } else if self.can_decode_ahead(&progress)
                && let Some(mut tokens) = self.pool.take()
            {
                let block = &self.blocks[untaken];
                progress.untaken += 1;
                let body = block.body(self.source, &mut buffer);
                self.unlock_and_spawn(progress, scope);
                let buffered = body.and_then(|body| {
                    tokens.prepare(block)?;
                    tokens.fill(block, body, self.kernel).map_err(|cause| damaged(block, cause))
                });
                progress = self.lock();
                progress.buffered.insert(untaken, buffered.map(|()| tokens));
            } else {
                break;
            }
        }
        progress.spare_bodies.push(buffer);
        progress.workers -= 1;
    }

    fn can_decode_ahead(&self, progress: &Progress<'_>) -> bool {
        progress.untaken - progress.turn < self.max_workers + LOOKAHEAD
            && self
                .blocks
                .get(progress.untaken)
                .is_some_and(|block| block.decoded_len <= MAX_BUFFERED_BLOCK)
    }

    /// Unlocks, and starts another worker if there is a block and a token buffer for it.
    fn unlock_and_spawn<'s>(
        &'s self,
        mut progress: MutexGuard<'_, Progress<'c>>,
        scope: &Scope<'s>,
    ) {
        if progress.workers < self.max_workers
            && self.can_decode_ahead(&progress)
            && !self.pool.is_empty()
        {
            progress.workers += 1;
            drop(progress);
            scope.spawn(|scope| self.work(scope));
        }
    }
}
