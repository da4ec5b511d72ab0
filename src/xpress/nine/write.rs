//! Writing one block's output: straight from its bits, or by replaying a token buffer.

use super::bits::Damage;
use super::block::Block;
use super::tokens;
use crate::Kernel;
use crate::util::alloc::{try_reserve, try_zeroed};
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

    /// Empties the buffer, and allocates all that `block` can need, so that [`fill`](Self::fill)
    /// allocates nothing. Pages that are never written cost no memory.
    pub(super) fn prepare(&mut self, block: &Block) -> crate::Result<()> {
        // Each token takes at least one bit. The slack covers reading a little past the end.
        let max_tokens = block.body_bits + 256;
        let max_literals = block.decoded_len.min(max_tokens) + Self::WIDE;
        if self.literals.len() < max_literals {
            self.literals = try_zeroed(max_literals)?;
        }
        let max_matches = max_tokens.min(block.decoded_len / block.parameters.min_recent_match);
        self.matches.clear();
        if self.matches.capacity() < max_matches {
            self.matches = Vec::new();
            try_reserve(&mut self.matches, max_matches)?;
        }
        Ok(())
    }

    /// Decodes the block that the buffer was [prepared](Self::prepare) for.
    pub(super) fn fill(
        &mut self,
        block: &Block,
        body: &[u8],
        kernel: Kernel,
    ) -> Result<(), Damage> {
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
