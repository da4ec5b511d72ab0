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
mod checkpoints;
#[cfg(any(test, fuzzing))]
mod checks;
mod code;
mod layout;
mod output;
mod passes;
mod preamble;
mod source;
#[cfg(test)]
mod tests;
mod token_pool;
mod tokens;
mod write;

pub(crate) use checkpoints::Checkpoints;
#[cfg(fuzzing)]
pub use checks::check_parts;
pub(crate) use layout::StreamLayout;
pub(crate) use output::Request;
pub(crate) use passes::RangeDecoder;
pub(crate) use source::StreamSource;

use crate::Kernel;
use crate::error::{Result, check_output_length};

/// An XPress9 model stream, in either framing, whose chunk and block headers have been checked.
#[derive(Clone)]
pub struct Xpress9<'a> {
    bytes: &'a [u8],
    layout: StreamLayout,
    kernel: Kernel,
}

impl<'a> Xpress9<'a> {
    /// Walks the headers of a stream, signature included, and decodes nothing.
    ///
    /// # Errors
    ///
    /// If the signature is unknown, or a header is truncated, damaged or inconsistent with another.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        Ok(Self { bytes, layout: StreamLayout::read(&bytes)?, kernel: Kernel::current() })
    }

    /// Forces a kernel level. All share one decoder, which a level only compiles for its instructions.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The size of the output, as the headers claim it.
    pub fn decoded_len(&self) -> u64 {
        self.layout.decoded_len()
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
        self.decode_on(1, out)
    }

    /// [`decode_into`](Self::decode_into) in the current rayon pool. Chains are decoded in
    /// parallel, and so are the tokens of one chain's blocks.
    ///
    /// # Errors
    ///
    /// The same as `decode_into`.
    pub fn par_decode_into(&self, out: &mut [u8]) -> Result<()> {
        self.decode_on(rayon::current_num_threads(), out)
    }

    /// Decodes only as much of the output as `out` holds.
    #[cfg(feature = "cli")]
    pub(crate) fn par_decode_start(&self, out: &mut [u8]) -> Result<()> {
        self.decode_start(rayon::current_num_threads(), out)
    }

    fn decode_on(&self, threads: usize, out: &mut [u8]) -> Result<()> {
        check_output_length(self.decoded_len().try_into().unwrap_or(usize::MAX), out.len())?;
        self.decode_start(threads, out)
    }

    fn decode_start(&self, threads: usize, out: &mut [u8]) -> Result<()> {
        let decoder = RangeDecoder {
            layout: &self.layout,
            source: &self.bytes,
            checkpoints: &Checkpoints::none(),
            threads,
            kernel: self.kernel,
        };
        decoder.decode(vec![Request { start: 0, bytes: out }])
    }
}

impl std::fmt::Debug for Xpress9<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Xpress9")
            .field("chains", &self.layout.chains())
            .field("decoded_len", &self.decoded_len())
            .finish()
    }
}
