//! Decoding one chain, on one thread or several.
//!
//! A block's tokens can be read with no other block, and only its copies need the earlier output.
//! So one worker at a time holds the output and writes the block whose turn it is, while the others
//! note down the tokens of later blocks. Real blocks differ severalfold in cost, so no worker waits
//! for a turn: it leaves its notes for whoever holds the output then, and takes another block.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::Scope;

use super::bits::Damage;
use super::block::Block;
use super::output::Output;
use super::source::Source;
use super::write::{Notes, decode_directly};
use crate::Kernel;
use crate::error::{Error, Result, fault};

/// Larger blocks are left until their turn, which bounds the notes. Real ones have 2 MiB.
const LARGEST_NOTED: usize = if cfg!(fuzzing) { 1 << 9 } else { 1 << 23 };

/// Playing takes about a fifth of the time and cannot be shared, so more workers would not help.
const MOST_WORKERS: usize = 8;

/// How many more blocks than workers may be under way.
const LOOKAHEAD: usize = 2;

fn damaged(block: &Block, cause: Damage) -> Error {
    fault!(Corrupt, "XPress9: a block is damaged: {cause}").at_offset(block.offset as usize)
}

fn write(block: &Block, body: &[u8], out: &mut Output<'_>, kernel: Kernel) -> Result<()> {
    out.write(block, |place| {
        decode_directly(block, body, place, kernel).map_err(|cause| damaged(block, cause))
    })
}

pub(super) struct Chain<'c> {
    blocks: &'c [Block],
    source: &'c dyn Source,
    kernel: Kernel,
    most_workers: usize,
    progress: Mutex<Progress<'c>>,
}

#[derive(Default)]
struct Progress<'c> {
    /// `None` while a worker writes to it.
    out: Option<Output<'c>>,
    /// The block that is written next, and the first that no worker has taken.
    turn: usize,
    untaken: usize,
    /// Damage waits for its block's turn too, so that the first in the stream is the one reported.
    noted: BTreeMap<usize, Result<Notes>>,
    spare: Vec<Notes>,
    spare_bodies: Vec<Vec<u8>>,
    workers: usize,
    error: Option<Error>,
}

impl<'c> Chain<'c> {
    pub(super) fn decode(
        blocks: &'c [Block],
        source: &'c dyn Source,
        out: Output<'c>,
        threads: usize,
        kernel: Kernel,
    ) -> Result<()> {
        let most_workers = threads.min(blocks.len()).min(MOST_WORKERS);
        if most_workers <= 1 {
            let mut out = out;
            let mut buffer = Vec::new();
            return blocks.iter().try_for_each(|block| {
                write(block, block.body(source, &mut buffer)?, &mut out, kernel)
            });
        }
        let progress = Mutex::new(Progress { out: Some(out), workers: 1, ..Progress::default() });
        let chain = Self { blocks, source, kernel, most_workers, progress };
        rayon::in_place_scope(|scope| chain.work(scope));
        chain.lock().error.take().map_or(Ok(()), Err)
    }

    fn lock(&self) -> MutexGuard<'_, Progress<'c>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works until nothing can be started. Whatever remains then is held up by a block that another
    /// worker has in hand, and that one looks again when it is done.
    fn work<'s>(&'s self, scope: &Scope<'s>) {
        let mut progress = self.lock();
        let mut buffer = progress.spare_bodies.pop().unwrap_or_default();
        // A block's bytes are read under the lock, and so in the stream's order.
        while progress.error.is_none() && progress.turn < self.blocks.len() {
            let turn = progress.turn;
            let untaken = progress.untaken;
            let is_ready = turn == untaken || progress.noted.contains_key(&turn);
            if let Some(mut out) = progress.out.take_if(|_| is_ready) {
                let block = &self.blocks[turn];
                progress.untaken = untaken.max(turn + 1);
                let played = if let Some(noted) = progress.noted.remove(&turn) {
                    self.share(progress, scope);
                    noted.and_then(|notes| {
                        out.write(block, |place| {
                            notes.play(place, self.kernel);
                            Ok(())
                        })?;
                        Ok(Some(notes))
                    })
                } else {
                    let body = block.body(self.source, &mut buffer);
                    self.share(progress, scope);
                    body.and_then(|body| write(block, body, &mut out, self.kernel)).map(|()| None)
                };
                progress = self.lock();
                match played {
                    Ok(notes) => progress.spare.extend(notes),
                    Err(error) => progress.error = Some(error),
                }
                progress.out = Some(out);
                progress.turn = turn + 1;
            } else if self.can_note(&progress) {
                let block = &self.blocks[untaken];
                let mut notes = progress.spare.pop().unwrap_or_default();
                progress.untaken += 1;
                let body = block.body(self.source, &mut buffer);
                self.share(progress, scope);
                let noted = body.and_then(|body| {
                    notes.take(block, body, self.kernel).map_err(|cause| damaged(block, cause))
                });
                progress = self.lock();
                progress.noted.insert(untaken, noted.map(|()| notes));
            } else {
                break;
            }
        }
        progress.spare_bodies.push(buffer);
        progress.workers -= 1;
    }

    fn can_note(&self, progress: &Progress<'_>) -> bool {
        progress.untaken - progress.turn < self.most_workers + LOOKAHEAD
            && self
                .blocks
                .get(progress.untaken)
                .is_some_and(|block| block.decoded_len <= LARGEST_NOTED)
    }

    /// Unlocks, and starts another worker if there is a block for it.
    fn share<'s>(&'s self, mut progress: MutexGuard<'_, Progress<'c>>, scope: &Scope<'s>) {
        if progress.workers < self.most_workers && self.can_note(&progress) {
            progress.workers += 1;
            drop(progress);
            scope.spawn(|scope| self.work(scope));
        }
    }
}
