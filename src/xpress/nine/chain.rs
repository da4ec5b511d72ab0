//! Decoding one chain, on one thread or several.
//!
//! A block's tokens can be read with no other block, and only its copies need the earlier output.
//! So each worker takes the next block, notes down its tokens, waits for the block's turn, and
//! plays them. A block whose turn has already come is decoded straight into the output.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

use rayon::prelude::*;

use super::bits::Damage;
use super::block::Block;
use super::tokens;
use crate::Kernel;
use crate::error::{Result, fault};
use crate::xpress::copy::copy_match;

/// Larger blocks wait for their turn, which bounds a worker's notes. Real ones have 2 MiB.
const LARGEST_NOTED: usize = 1 << 23;

/// Playing takes about a fifth of the time and cannot be shared, so more workers would only wait.
const MOST_WORKERS: usize = 8;

struct Output<'o> {
    bytes: &'o mut [u8],
    /// The block that is written next.
    turn: usize,
    outcome: Result<()>,
}

pub(super) fn decode(
    blocks: &[Block<'_>],
    out: &mut [u8],
    threads: usize,
    kernel: Kernel,
) -> Result<()> {
    let (next, turn_passed) = (AtomicUsize::new(0), Condvar::new());
    let output = Mutex::new(Output { bytes: out, turn: 0, outcome: Ok(()) });
    // A worker waits only for blocks that running workers have taken, so this cannot deadlock in a
    // busy pool.
    let work = |_| {
        let mut notes = Notes::default();
        while let number = next.fetch_add(1, Ordering::Relaxed)
            && let Some(block) = blocks.get(number)
        {
            let has_turn = output.try_lock().is_ok_and(|output| output.turn == number);
            let noted = (!has_turn && block.decoded_len <= LARGEST_NOTED)
                .then(|| notes.take(block, kernel));
            let Ok(mut output) = output
                .lock()
                .and_then(|output| turn_passed.wait_while(output, |output| output.turn < number))
            else {
                return;
            };
            if output.outcome.is_ok() {
                let done = match noted {
                    Some(noted) => noted.map(|()| notes.play(block, output.bytes, kernel)),
                    None => decode_directly(block, output.bytes, kernel),
                };
                output.outcome = done.map_err(|cause| {
                    fault!(Corrupt, "XPress9: a block is damaged: {cause}").at_offset(block.offset)
                });
            }
            output.turn += 1;
            turn_passed.notify_all();
            if output.outcome.is_err() {
                return;
            }
        }
    };
    match threads.min(blocks.len()).min(MOST_WORKERS) {
        ..=1 => work(0),
        workers => (0..workers).into_par_iter().with_max_len(1).for_each(work),
    }
    output.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

fn decode_directly(block: &Block<'_>, out: &mut [u8], kernel: Kernel) -> Result<(), Damage> {
    kernel.vectorize(
        #[inline(always)]
        move || {
            tokens::read(
                block,
                out,
                block.history as usize,
                #[inline(always)]
                |out, at, offset, len| {
                    copy_match(out, at, offset, len);
                    at + len
                },
            )
            .map(drop)
        },
    )
}

/// A block's tokens, read ahead of its turn.
#[derive(Default)]
struct Notes {
    literals: Vec<u8>,
    literal_count: usize,
    /// For each match: the number of literals before it, its offset and its length.
    matches: Vec<[u32; 3]>,
}

impl Notes {
    /// Short stretches of literals are copied at this fixed size.
    const WIDE: usize = 32;

    fn take(&mut self, block: &Block<'_>, kernel: Kernel) -> Result<(), Damage> {
        // Each literal takes a bit at the least. The slack covers reading a little past the end.
        let room = block.decoded_len.min(block.body_bits + 256) + Self::WIDE;
        if self.literals.len() < room {
            self.literals = vec![0; room];
        }
        self.matches.clear();
        let Self { literals, matches, .. } = self;
        self.literal_count = kernel.vectorize(
            #[inline(always)]
            move || {
                tokens::read(
                    block,
                    literals,
                    0,
                    #[inline(always)]
                    |_, literals_before, offset, len| {
                        matches.push([literals_before as u32, offset as u32, len as u32]);
                        literals_before
                    },
                )
            },
        )?;
        Ok(())
    }

    fn play(&self, block: &Block<'_>, out: &mut [u8], kernel: Kernel) {
        let (literals, matches, literal_count) =
            (&self.literals[..], &self.matches[..], self.literal_count);
        kernel.vectorize(
            #[inline(always)]
            move || {
                let (mut at, mut used) = (block.history as usize, 0);
                for &[literals_before, offset, len] in matches {
                    let count = literals_before as usize - used;
                    match (
                        literals[used..].first_chunk::<{ Self::WIDE }>(),
                        out[at..].first_chunk_mut(),
                    ) {
                        (Some(wide), Some(out)) if count <= Self::WIDE => *out = *wide,
                        _ => out[at..][..count].copy_from_slice(&literals[used..][..count]),
                    }
                    (at, used) = (at + count, used + count);
                    copy_match(out, at, offset as usize, len as usize);
                    at += len as usize;
                }
                out[at..][..literal_count - used].copy_from_slice(&literals[used..literal_count]);
            },
        );
    }
}
