//! Writing one block's output: straight from its bits, or by replaying a token buffer.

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
                |out, position, offset, len| {
                    copy_match(out, position, offset, len);
                    position + len
                },
            )
            .map(drop)
        },
    )
}

/// A block's tokens, decoded before the earlier output is available.
#[derive(Default)]
pub(super) struct TokenBuffer {
    literals: Vec<u8>,
    literal_count: usize,
    /// For each match: the number of literals before it, its offset and its length.
    matches: Vec<[u32; 3]>,
}

impl TokenBuffer {
    /// Short runs of literals are copied at this fixed size.
    const WIDE: usize = 32;

    pub(super) fn fill(
        &mut self,
        block: &Block,
        body: &[u8],
        kernel: Kernel,
    ) -> Result<(), Damage> {
        // Each literal takes at least one bit. The slack covers reading a little past the end.
        let capacity = block.decoded_len.min(block.body_bits + 256) + Self::WIDE;
        if self.literals.len() < capacity {
            self.literals = vec![0; capacity];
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

    pub(super) fn replay(&self, (out, start): (&mut [u8], usize), kernel: Kernel) {
        let literals = &self.literals[..];
        let matches = &self.matches[..];
        let literal_count = self.literal_count;
        kernel.vectorize(
            #[inline(always)]
            move || {
                let mut position = start;
                let mut used = 0;
                for &[literals_before, offset, len] in matches {
                    let count = literals_before as usize - used;
                    match (
                        literals[used..].first_chunk::<{ Self::WIDE }>(),
                        out[position..].first_chunk_mut(),
                    ) {
                        (Some(wide), Some(out)) if count <= Self::WIDE => *out = *wide,
                        _ => out[position..][..count].copy_from_slice(&literals[used..][..count]),
                    }
                    position += count;
                    used += count;
                    copy_match(out, position, offset as usize, len as usize);
                    position += len as usize;
                }
                out[position..][..literal_count - used]
                    .copy_from_slice(&literals[used..literal_count]);
            },
        );
    }
}
