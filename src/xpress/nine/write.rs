//! Writing one block's output: straight from its bits, or from tokens that were noted down earlier.

use super::bits::Damage;
use super::block::Block;
use super::{steps, tokens};
use crate::Kernel;
use crate::xpress::copy::copy_match;

/// Short stretches of literals are copied at this fixed size.
const WIDE: usize = 32;

#[derive(Clone, Copy, Default)]
pub(super) struct Match {
    /// How many of the literals come before it.
    pub(super) literals_before: u32,
    pub(super) offset: u32,
    pub(super) len: u32,
}

/// Writes the block from `start` on. The window's bytes lie before that.
pub(super) fn decode_directly(
    block: &Block,
    body: &[u8],
    (out, start): (&mut [u8], usize),
    kernel: Kernel,
) -> Result<(), Damage> {
    let mut at = start;
    let on_batch = |literals: &[u8], count, matches: &[Match]| {
        at = play(literals, count, matches, (out, at), kernel)
    };
    if read_in_steps(block, body, kernel, &mut { on_batch }).is_some() {
        return Ok(());
    }
    let on_match = |out: &mut [u8], at, offset, len| {
        copy_match(out, at, offset, len);
        at + len
    };
    tokens::read(block, body, out, start, on_match).map(drop)
}

type OnBatch<'b> = &'b mut dyn FnMut(&[u8], usize, &[Match]);

fn read_in_steps(block: &Block, body: &[u8], kernel: Kernel, on_batch: OnBatch<'_>) -> Option<()> {
    if kernel.is_scalar() {
        return None;
    }
    kernel.vectorize(
        #[inline(always)]
        move || steps::read(block, body, on_batch),
    )
}

/// A block's tokens, read ahead of its turn.
#[derive(Default)]
pub(super) struct Notes {
    literals: Vec<u8>,
    matches: Vec<Match>,
}

impl Notes {
    pub(super) fn take(
        &mut self,
        block: &Block,
        body: &[u8],
        kernel: Kernel,
    ) -> Result<(), Damage> {
        let Self { literals, matches } = self;
        literals.clear();
        matches.clear();
        let on_batch = |own: &[u8], count, noted: &[Match]| {
            let earlier = literals.len() as u32;
            matches.extend(
                noted
                    .iter()
                    .map(|own| Match { literals_before: earlier + own.literals_before, ..*own }),
            );
            literals.extend_from_slice(&own[..count]);
        };
        if read_in_steps(block, body, kernel, &mut { on_batch }).is_some() {
            return Ok(());
        }
        // Each literal takes a bit at the least. The slack covers reading a little past the end.
        literals.resize(block.decoded_len.min(block.body_bits + 256), 0);
        matches.clear();
        let count = tokens::read(block, body, literals, 0, |_, literals_before, offset, len| {
            let [literals_before, offset, len] =
                [literals_before, offset, len].map(|field| field as u32);
            matches.push(Match { literals_before, offset, len });
            literals_before as usize
        })?;
        literals.truncate(count);
        Ok(())
    }

    pub(super) fn play(&self, out: (&mut [u8], usize), kernel: Kernel) {
        play(&self.literals, self.literals.len(), &self.matches, out, kernel);
    }
}

/// Writes the first `count` literals and the matches among them, and returns where they end.
fn play(
    literals: &[u8],
    count: usize,
    matches: &[Match],
    (out, start): (&mut [u8], usize),
    kernel: Kernel,
) -> usize {
    kernel.vectorize(
        #[inline(always)]
        move || {
            let (out, mut at, mut used) = (out, start, 0);
            for &Match { literals_before, offset, len } in matches {
                let run = literals_before as usize - used;
                match (literals.get(used..used + WIDE), out.get_mut(at..at + WIDE)) {
                    (Some(wide), Some(out)) if run <= WIDE => out.copy_from_slice(wide),
                    _ => copy_run(&literals[used..][..run], &mut out[at..]),
                }
                (at, used) = (at + run, used + run);
                copy_match(out, at, offset as usize, len as usize);
                at += len as usize;
            }
            copy_run(&literals[used..count], &mut out[at..]);
            at + count - used
        },
    )
}

/// Apart, or the compiler merges it with the copy of fixed size into one call.
#[inline(never)]
fn copy_run(literals: &[u8], out: &mut [u8]) {
    out[..literals.len()].copy_from_slice(literals);
}
