//! Decoding only the requested ranges of a stream, in *passes* that each start at a chain's start
//! or at a checkpoint.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::chain::ChainDecoder;
use super::checkpoints::{Checkpoints, Window};
use super::layout::{ChainLayout, StreamLayout};
use super::output::{Output, Request, SlidingWindow};
use super::source::StreamSource;
use crate::Kernel;
use crate::error::Result;

/// Consecutive blocks that are decoded together, and the ranges that are requested from them.
struct Pass<'r, 'o> {
    chain: &'r ChainLayout,
    /// Where its first block starts in the stream's output.
    start: u64,
    window: &'r [u8],
    requests: Vec<Request<'o>>,
}

/// A stream, and how it is decoded.
#[derive(Clone, Copy)]
pub(crate) struct RangeDecoder<'d> {
    pub(crate) layout: &'d StreamLayout,
    pub(crate) source: &'d dyn StreamSource,
    pub(crate) checkpoints: &'d Checkpoints,
    pub(crate) threads: usize,
    pub(crate) kernel: Kernel,
}

impl RangeDecoder<'_> {
    /// Fills each request, which must lie within the output. Neighbouring requests share a pass,
    /// and passes run in parallel.
    pub(crate) fn decode(self, requests: Vec<Request<'_>>) -> Result<()> {
        let known = self.checkpoints.known();
        let passes = plan(self.layout, &known, requests);
        if self.threads == 1 || self.source.is_sequential() {
            return passes.into_iter().try_for_each(|pass| self.run(pass));
        }
        let passes = passes.into_par_iter().with_max_len(1);
        passes.find_map_first(|pass| self.run(pass).err()).map_or(Ok(()), Err)
    }

    fn run(self, Pass { chain, start, window, mut requests }: Pass<'_, '_>) -> Result<()> {
        let end = requests.iter().map(Request::end).max().unwrap_or(start);
        let blocks = chain.blocks_in(start..end);
        let is_whole = matches!(&requests[..], [only] if (only.start..end) == chain.output());
        let output = match requests.pop_if(|_| is_whole) {
            Some(only) => Output::Whole(only.bytes),
            None => Output::Parts(SlidingWindow::new(
                chain.start,
                blocks,
                window,
                requests,
                self.checkpoints,
            )?),
        };
        ChainDecoder::decode(blocks, self.source, output, self.threads, self.kernel)
    }
}

/// Splits the requests at each checkpoint, and gives each part to the pass that starts at the last
/// checkpoint before it.
fn plan<'r, 'o>(
    layout: &'r StreamLayout,
    checkpoints: &'r BTreeMap<u64, Window>,
    requests: Vec<Request<'o>>,
) -> Vec<Pass<'r, 'o>> {
    let mut passes = BTreeMap::new();
    for mut part in requests {
        while !part.bytes.is_empty() {
            let chain = layout.chain_at(part.start);
            let (start, window) = match checkpoints.range(chain.start..=part.start).next_back() {
                Some((&start, window)) => (start, &window[..]),
                None => (chain.start, &[][..]),
            };
            let chain_end = chain.output().end;
            let next_checkpoint = checkpoints.range(part.start + 1..chain_end).next();
            let front = part.take_until(next_checkpoint.map_or(chain_end, |(&start, _)| start));
            let pass =
                passes.entry(start).or_insert(Pass { chain, start, window, requests: Vec::new() });
            pass.requests.push(front);
        }
    }
    passes.into_values().collect()
}
