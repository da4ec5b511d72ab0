//! A stream's chains and blocks, from its headers alone.

use std::ops::Range;

use super::block::Block;
use super::source::{SourceCursor, StreamSource};
use crate::error::{Result, fault};
use crate::util::bytes::starts_with_utf16;

const SINGLE_THREADED: &str = "This backup was created using XPress9 compression.\0";
const MULTI_THREADED: &str = "This backup was created using multithreaded XPrs9.\0";

#[derive(Clone)]
pub(crate) struct StreamLayout(Vec<ChainLayout>);

/// One chain's blocks. No chain is empty.
#[derive(Clone)]
pub(super) struct ChainLayout {
    /// Where it starts in the stream's output.
    pub(super) start: u64,
    blocks: Vec<Block>,
}

impl ChainLayout {
    pub(super) fn output(&self) -> Range<u64> {
        self.start..self.start.saturating_add(chain_len(&self.blocks))
    }

    /// The blocks that start within a part of the stream's output.
    pub(super) fn blocks_in(&self, output: Range<u64>) -> &[Block] {
        let before =
            |offset| self.blocks.partition_point(|block| self.start + block.history < offset);
        &self.blocks[before(output.start)..before(output.end)]
    }
}

impl StreamLayout {
    /// The length of either signature in bytes.
    pub(crate) const SIGNATURE_LEN: usize = 2 * SINGLE_THREADED.len();

    pub(crate) fn has_signature(bytes: &[u8]) -> bool {
        starts_with_utf16(bytes, SINGLE_THREADED) || starts_with_utf16(bytes, MULTI_THREADED)
    }

    pub(crate) fn read(source: &dyn StreamSource) -> Result<Self> {
        let chains =
            read_chains(SourceCursor::new(source)).map_err(|error| error.within("XPress9"))?;
        let mut layout = Self(Vec::new());
        for blocks in chains {
            layout.0.push(ChainLayout { start: layout.decoded_len(), blocks });
        }
        Ok(layout)
    }

    pub(super) fn chains(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn decoded_len(&self) -> u64 {
        self.0.last().map_or(0, |last| last.output().end)
    }

    /// Where each chain ends in the output.
    pub(crate) fn chain_ends(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|chain| chain.output().end)
    }

    /// Each block's range of the output.
    pub(super) fn block_outputs(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().flat_map(|chain| {
            chain.blocks.iter().map(|block| {
                chain.start.saturating_add(block.history)..chain.start.saturating_add(block.end())
            })
        })
    }

    /// The chain that produces the output byte at `offset`.
    pub(super) fn chain_at(&self, offset: u64) -> &ChainLayout {
        &self.0[self.0.partition_point(|chain| chain.output().end <= offset)]
    }
}

fn chain_len(blocks: &[Block]) -> u64 {
    blocks.last().map_or(0, Block::end)
}

fn read_chains(mut cursor: SourceCursor<'_>) -> Result<Vec<Vec<Block>>> {
    let is_whole = cursor.left() >= StreamLayout::SIGNATURE_LEN as u64;
    let signature =
        is_whole.then(|| cursor.take::<{ StreamLayout::SIGNATURE_LEN }>()).transpose()?;
    let Some(signature) = signature.filter(|signature| StreamLayout::has_signature(signature))
    else {
        return Err(fault!(Corrupt, "the stream has no known signature").at_offset(0));
    };
    let mut chains = Vec::new();
    if starts_with_utf16(&signature, SINGLE_THREADED) {
        let mut chain = Vec::new();
        while cursor.left() > 0 {
            read_chunk(&mut cursor, &mut chain)?;
        }
        chains.extend(Some(chain).filter(|chain| !chain.is_empty()));
        return Ok(chains);
    }
    let mut number = || cursor.take().map(u64::from_le_bytes);
    let main_chunks = number()?;
    let prefix_chunks = number()?;
    let prefix_groups = number()?;
    let main_groups = number()?;
    let _nominal_chunk_size = number()?;
    // Each chunk consumes input, which bounds these loops. Groups of no chunks would consume none,
    // so they are skipped.
    for (groups, chunks) in [(prefix_groups, prefix_chunks), (main_groups, main_chunks)] {
        for _ in 0..if chunks == 0 { 0 } else { groups } {
            let mut chain = Vec::new();
            (0..chunks).try_for_each(|_| read_chunk(&mut cursor, &mut chain))?;
            chains.extend(Some(chain).filter(|chain| !chain.is_empty()));
        }
    }
    // No real file shows whether bytes may follow the last group, and other readers ignore them.
    Ok(chains)
}

fn read_chunk(cursor: &mut SourceCursor<'_>, chain: &mut Vec<Block>) -> Result<()> {
    let start = cursor.offset;
    let len_before = chain_len(chain);
    let [decoded_len, payload_len] = [cursor.take()?, cursor.take()?].map(u32::from_le_bytes);
    let mut payload = cursor.part(payload_len.into())?;
    while payload.left() > 0 {
        chain.push(Block::read(&mut payload, chain)?);
    }
    let found = chain_len(chain) - len_before;
    if found != u64::from(decoded_len) {
        return Err(fault!(
            Corrupt,
            "a chunk claims {decoded_len} bytes, but its blocks make {found}"
        )
        .at_offset(start as usize));
    }
    Ok(())
}
