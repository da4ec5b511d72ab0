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
use super::write::{Notes, decode_directly};
use crate::Kernel;
use crate::error::{Error, Result, fault};

/// Larger blocks are left until their turn, which bounds the notes. Real ones have 2 MiB.
const LARGEST_NOTED: usize = if cfg!(fuzzing) { 1 << 9 } else { 1 << 23 };

/// Playing takes about a fifth of the time and cannot be shared, so more workers would not help.
const MOST_WORKERS: usize = 8;

/// How many more blocks than workers may be under way.
const LOOKAHEAD: usize = 2;

pub(super) fn decode(
    blocks: &[Block<'_>],
    out: &mut [u8],
    threads: usize,
    kernel: Kernel,
) -> Result<()> {
    let most_workers = threads.min(blocks.len()).min(MOST_WORKERS);
    if most_workers <= 1 {
        return blocks.iter().try_for_each(|block| {
            decode_directly(block, out, kernel).map_err(|cause| damaged(block, cause))
        });
    }
    let progress = Mutex::new(Progress { out: Some(out), workers: 1, ..Progress::default() });
    let chain = Chain { blocks, kernel, most_workers, progress };
    rayon::in_place_scope(|scope| chain.work(scope));
    chain.lock().error.take().map_or(Ok(()), Err)
}

fn damaged(block: &Block<'_>, cause: Damage) -> Error {
    fault!(Corrupt, "XPress9: a block is damaged: {cause}").at_offset(block.offset)
}

struct Chain<'c> {
    blocks: &'c [Block<'c>],
    kernel: Kernel,
    most_workers: usize,
    progress: Mutex<Progress<'c>>,
}

#[derive(Default)]
struct Progress<'c> {
    /// `None` while a worker writes to it.
    out: Option<&'c mut [u8]>,
    /// The block that is written next, and the first that no worker has taken.
    turn: usize,
    untaken: usize,
    /// Damage waits for its block's turn too, so that the first in the stream is the one reported.
    noted: BTreeMap<usize, Result<Notes, Damage>>,
    spare: Vec<Notes>,
    workers: usize,
    error: Option<Error>,
}

impl<'c> Chain<'c> {
    fn lock(&self) -> MutexGuard<'_, Progress<'c>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works until nothing can be started. Whatever remains then is held up by a block that another
    /// worker has in hand, and that one looks again when it is done.
    fn work<'s>(&'s self, scope: &Scope<'s>) {
        let mut progress = self.lock();
        while progress.error.is_none() && progress.turn < self.blocks.len() {
            let (turn, untaken) = (progress.turn, progress.untaken);
            let is_ready = turn == untaken || progress.noted.contains_key(&turn);
            if let Some(out) = progress.out.take_if(|_| is_ready) {
                let (block, noted) = (&self.blocks[turn], progress.noted.remove(&turn));
                progress.untaken = untaken.max(turn + 1);
                self.share(progress, scope);
                let played = match noted {
                    Some(noted) => {
                        noted.inspect(|notes| notes.play(block, out, self.kernel)).map(Some)
                    }
                    None => decode_directly(block, out, self.kernel).map(|()| None),
                };
                progress = self.lock();
                match played {
                    Ok(notes) => progress.spare.extend(notes),
                    Err(cause) => progress.error = Some(damaged(block, cause)),
                }
                (progress.out, progress.turn) = (Some(out), turn + 1);
            } else if self.can_note(&progress) {
                let mut notes = progress.spare.pop().unwrap_or_default();
                progress.untaken += 1;
                self.share(progress, scope);
                let noted = notes.take(&self.blocks[untaken], self.kernel).map(|()| notes);
                progress = self.lock();
                progress.noted.insert(untaken, noted);
            } else {
                break;
            }
        }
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
