//! Writing one block's output: straight from its bits, or from tokens that were noted down earlier.

use super::bits::Damage;
use super::block::Block;
use super::tokens;
use crate::Kernel;
use crate::xpress::copy::copy_match;

pub(super) fn decode_directly(
    block: &Block,
    body: &[u8],
    (out, start): (&mut [u8], usize),
    kernel: Kernel,
) -> Result<(), Damage> {
    kernel.vectorize(
        #[inline(always)]
        move || {
            tokens::read(
                block,
                body,
                out,
                start,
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
pub(super) struct Notes {
    literals: Vec<u8>,
    literal_count: usize,
    /// For each match: the number of literals before it, its offset and its length.
    matches: Vec<[u32; 3]>,
}

impl Notes {
    /// Short stretches of literals are copied at this fixed size.
    const WIDE: usize = 32;

    pub(super) fn take(
        &mut self,
        block: &Block,
        body: &[u8],
        kernel: Kernel,
    ) -> Result<(), Damage> {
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
                    body,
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

    pub(super) fn play(&self, (out, start): (&mut [u8], usize), kernel: Kernel) {
        let literals = &self.literals[..];
        let matches = &self.matches[..];
        let literal_count = self.literal_count;
        kernel.vectorize(
            #[inline(always)]
            move || {
                let mut at = start;
                let mut used = 0;
                for &[literals_before, offset, len] in matches {
                    let count = literals_before as usize - used;
                    match (
                        literals[used..].first_chunk::<{ Self::WIDE }>(),
                        out[at..].first_chunk_mut(),
                    ) {
                        (Some(wide), Some(out)) if count <= Self::WIDE => *out = *wide,
                        _ => out[at..][..count].copy_from_slice(&literals[used..][..count]),
                    }
                    at += count;
                    used += count;
                    copy_match(out, at, offset as usize, len as usize);
                    at += len as usize;
                }
                out[at..][..literal_count - used].copy_from_slice(&literals[used..literal_count]);
            },
        );
    }
}
