//! XPress9: LZ77 with Huffman codes and a list of recent offsets.
//!
//! ```text
//! stream  a signature, then one chain; or a signature, group counts, and a chain for each group
//! chain   chunks whose blocks share one history
//! chunk   u32 decoded size, u32 payload size, whole blocks
//! block   a 32-byte header, a preamble with its codes, then tokens
//! ```

mod bits;
mod block;
mod chain;
mod code;
mod preamble;
mod tokens;
mod write;

use rayon::prelude::*;

use crate::Kernel;
use crate::bytes::{Reader, starts_with_utf16};
use crate::error::{Result, check_output_length, fault};
use block::Block;

const SINGLE_THREADED: &str = "This backup was created using XPress9 compression.\0";
const MULTI_THREADED: &str = "This backup was created using multithreaded XPrs9.\0";

/// An XPress9 model stream, in either framing, whose chunk and block headers have been checked.
#[derive(Clone)]
pub struct Xpress9<'a> {
    /// None is empty.
    chains: Vec<Vec<Block<'a>>>,
    kernel: Kernel,
}

impl<'a> Xpress9<'a> {
    /// The length of either signature in bytes.
    pub(crate) const SIGNATURE_LEN: usize = 2 * SINGLE_THREADED.len();

    pub(crate) fn has_signature(bytes: &[u8]) -> bool {
        starts_with_utf16(bytes, SINGLE_THREADED) || starts_with_utf16(bytes, MULTI_THREADED)
    }

    /// Walks the headers of a stream, signature included, and decodes nothing.
    ///
    /// # Errors
    ///
    /// If the signature is unknown, or a header is cut off, damaged or at odds with another.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let chains = read_chains(bytes).map_err(|error| error.within("XPress9"))?;
        Ok(Self { chains, kernel: Kernel::current() })
    }

    /// Forces a kernel level. There is one decoder, which `avx2` compiles with BMI2 shifts.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The size of the output, as the headers claim it.
    pub fn decoded_len(&self) -> u64 {
        self.chains.iter().map(|chain| chain_len(chain)).fold(0, u64::saturating_add)
    }

    /// Decodes on the calling thread into a new `Vec` of at most `limit` bytes.
    ///
    /// # Errors
    ///
    /// If the output would pass `limit`, or as [`decode_into`](Self::decode_into).
    pub fn decode(&self, limit: u64) -> Result<Vec<u8>> {
        let mut out = super::output_buffer(self.decoded_len(), limit)?;
        self.decode_into(&mut out).map(|()| out)
    }

    /// Decodes on the calling thread into a slice of exactly [`decoded_len`](Self::decoded_len) bytes.
    ///
    /// # Errors
    ///
    /// If `out` has another length, or a block is damaged. Its content is then unspecified.
    pub fn decode_into(&self, out: &mut [u8]) -> Result<()> {
        self.split(out)?
            .into_iter()
            .try_for_each(|(blocks, out)| chain::decode(blocks, out, 1, self.kernel))
    }

    /// [`decode_into`](Self::decode_into) in the current rayon pool. Chains decode side by side, and
    /// so does the token reading of one chain's blocks.
    ///
    /// # Errors
    ///
    /// The same as `decode_into`.
    pub fn par_decode_into(&self, out: &mut [u8]) -> Result<()> {
        let decode = |(blocks, out)| {
            chain::decode(blocks, out, rayon::current_num_threads(), self.kernel).err()
        };
        self.split(out)?.into_par_iter().find_map_first(decode).map_or(Ok(()), Err)
    }

    /// Pairs each chain with its part of the output.
    fn split<'o>(&self, mut out: &'o mut [u8]) -> Result<Vec<(&[Block<'a>], &'o mut [u8])>> {
        check_output_length(self.decoded_len().try_into().unwrap_or(usize::MAX), out.len())?;
        Ok(self
            .chains
            .iter()
            .filter_map(|chain| Some((&chain[..], out.split_off_mut(..chain_len(chain) as usize)?)))
            .collect())
    }
}

impl std::fmt::Debug for Xpress9<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Xpress9")
            .field("chains", &self.chains.len())
            .field("decoded_len", &self.decoded_len())
            .finish()
    }
}

fn chain_len(blocks: &[Block<'_>]) -> u64 {
    blocks.last().map_or(0, Block::end)
}

fn read_chains(bytes: &[u8]) -> Result<Vec<Vec<Block<'_>>>> {
    if !Xpress9::has_signature(bytes) {
        return Err(fault!(Corrupt, "the stream has no known signature").at_offset(0));
    }
    let mut reader = Reader::new(bytes);
    reader.take(Xpress9::SIGNATURE_LEN as u64)?;
    let mut chains = Vec::new();
    if starts_with_utf16(bytes, SINGLE_THREADED) {
        let mut chain = Vec::new();
        while !reader.is_at_end() {
            read_chunk(&mut reader, &mut chain)?;
        }
        chains.extend(Some(chain).filter(|chain| !chain.is_empty()));
        return Ok(chains);
    }
    let (main_chunks, prefix_chunks) = (reader.u64()?, reader.u64()?);
    let (prefix_groups, main_groups) = (reader.u64()?, reader.u64()?);
    let _nominal_chunk_size = reader.u64()?;
    // Each chunk uses up input, which ends these loops. Groups of no chunks would not.
    for (groups, chunks) in [(prefix_groups, prefix_chunks), (main_groups, main_chunks)] {
        for _ in 0..if chunks == 0 { 0 } else { groups } {
            let mut chain = Vec::new();
            (0..chunks).try_for_each(|_| read_chunk(&mut reader, &mut chain))?;
            chains.extend(Some(chain).filter(|chain| !chain.is_empty()));
        }
    }
    // No real file shows whether bytes may follow the last group, and other readers ignore them.
    Ok(chains)
}

fn read_chunk<'a>(reader: &mut Reader<'a>, chain: &mut Vec<Block<'a>>) -> Result<()> {
    let (start, len_before) = (reader.offset(), chain_len(chain));
    let (decoded_len, payload_len) = (reader.u32()?, reader.u32()?);
    let mut payload = Reader::new(reader.take(payload_len.into())?);
    while !payload.is_at_end() {
        let block = Block::read(&mut payload, start + 8, chain)
            .map_err(|error| error.shifted(start + 8))?;
        chain.push(block);
    }
    let found = chain_len(chain) - len_before;
    if found != u64::from(decoded_len) {
        return Err(fault!(
            Corrupt,
            "a chunk claims {decoded_len} bytes, but its blocks make {found}"
        )
        .at_offset(start));
    }
    Ok(())
}
