//! A stream's chains and blocks, from its headers alone.

use rayon::prelude::*;

use super::block::Block;
use super::chain::Chain;
use super::output::Output;
use super::source::{Source, Walk};
use crate::Kernel;
use crate::bytes::starts_with_utf16;
use crate::error::{Result, fault};

const SINGLE_THREADED: &str = "This backup was created using XPress9 compression.\0";
const MULTI_THREADED: &str = "This backup was created using multithreaded XPrs9.\0";

/// No chain is empty.
#[derive(Clone)]
pub(crate) struct Layout(Vec<Vec<Block>>);

impl Layout {
    /// The length of either signature in bytes.
    pub(crate) const SIGNATURE_LEN: usize = 2 * SINGLE_THREADED.len();

    pub(crate) fn has_signature(bytes: &[u8]) -> bool {
        starts_with_utf16(bytes, SINGLE_THREADED) || starts_with_utf16(bytes, MULTI_THREADED)
    }

    pub(crate) fn read(source: &dyn Source) -> Result<Self> {
        read_chains(Walk::new(source)).map(Self).map_err(|error| error.within("XPress9"))
    }

    pub(super) fn chains(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn decoded_len(&self) -> u64 {
        self.0.iter().map(|chain| chain_len(chain)).fold(0, u64::saturating_add)
    }

    /// Fills `out` with the output from `first` on. Only the chains that hold it are decoded, and only
    /// as far as it reaches.
    pub(crate) fn decode(
        &self,
        source: &dyn Source,
        (mut first, mut out): (u64, &mut [u8]),
        threads: usize,
        kernel: Kernel,
    ) -> Result<()> {
        let mut parts = Vec::new();
        for blocks in &self.0 {
            let len = chain_len(blocks).saturating_sub(first).min(out.len() as u64);
            if let Some(own) = out.split_off_mut(..len as usize).filter(|own| !own.is_empty()) {
                let blocks = &blocks[..blocks.partition_point(|block| block.history < first + len)];
                parts.push((blocks, Output::new(blocks, first, own)));
            }
            first = first.saturating_sub(chain_len(blocks));
        }
        let decode = |(blocks, output)| Chain::decode(blocks, source, output, threads, kernel);
        if threads == 1 || source.is_sequential() {
            return parts.into_iter().try_for_each(decode);
        }
        parts.into_par_iter().find_map_first(|part| decode(part).err()).map_or(Ok(()), Err)
    }
}

fn chain_len(blocks: &[Block]) -> u64 {
    blocks.last().map_or(0, Block::end)
}

fn read_chains(mut walk: Walk<'_>) -> Result<Vec<Vec<Block>>> {
    let is_whole = walk.left() >= Layout::SIGNATURE_LEN as u64;
    let signature = is_whole.then(|| walk.take::<{ Layout::SIGNATURE_LEN }>()).transpose()?;
    let Some(signature) = signature.filter(|signature| Layout::has_signature(signature)) else {
        return Err(fault!(Corrupt, "the stream has no known signature").at_offset(0));
    };
    let mut chains = Vec::new();
    if starts_with_utf16(&signature, SINGLE_THREADED) {
        let mut chain = Vec::new();
        while walk.left() > 0 {
            read_chunk(&mut walk, &mut chain)?;
        }
        chains.extend(Some(chain).filter(|chain| !chain.is_empty()));
        return Ok(chains);
    }
    let mut number = || walk.take().map(u64::from_le_bytes);
    let (main_chunks, prefix_chunks) = (number()?, number()?);
    let (prefix_groups, main_groups, _nominal_chunk_size) = (number()?, number()?, number()?);
    // Each chunk uses up input, which ends these loops. Groups of no chunks would not.
    for (groups, chunks) in [(prefix_groups, prefix_chunks), (main_groups, main_chunks)] {
        for _ in 0..if chunks == 0 { 0 } else { groups } {
            let mut chain = Vec::new();
            (0..chunks).try_for_each(|_| read_chunk(&mut walk, &mut chain))?;
            chains.extend(Some(chain).filter(|chain| !chain.is_empty()));
        }
    }
    // No real file shows whether bytes may follow the last group, and other readers ignore them.
    Ok(chains)
}

fn read_chunk(walk: &mut Walk<'_>, chain: &mut Vec<Block>) -> Result<()> {
    let (start, len_before) = (walk.at, chain_len(chain));
    let [decoded_len, payload_len] = [walk.take()?, walk.take()?].map(u32::from_le_bytes);
    let mut payload = walk.part(payload_len.into())?;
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
