//! Decoding only the requested ranges of a stream, in *passes* that each start at a chain's start
//! or at a checkpoint.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::block::Block;
use super::chain::{ChainDecoder, LOOKAHEAD, MAX_BUFFERED_BLOCK};
use super::checkpoints::{Checkpoint, Checkpoints};
use super::layout::{ChainLayout, StreamLayout};
use super::output::{Output, Request, SlidingWindow};
use super::source::StreamSource;
use super::token_pool::TokenPool;
use crate::Kernel;
use crate::error::Result;

/// The memory for the sliding windows of the passes that run at once, and the same again for token
/// buffers. A call that asks for over four times as much output may use a quarter of that for each.
const MIN_BUDGET_BYTES: usize = 72 << 20;

/// Consecutive blocks that are decoded together, and the ranges that are requested from them.
struct Pass<'r, 'o> {
    chain: &'r ChainLayout,
    /// Where its first block starts in the stream's output.
    start: u64,
    window: &'r [u8],
    requests: Vec<Request<'o>>,
}

impl<'r> Pass<'r, '_> {
    fn blocks(&self) -> &'r [Block] {
        let end = self.requests.iter().map(Request::end).max().unwrap_or(self.start);
        self.chain.blocks_in(self.start..end)
    }

    /// Whether one request takes all of the chain, which is then decoded straight into it.
    fn is_whole(&self) -> bool {
        matches!(&self.requests[..], [only] if (only.start..only.end()) == self.chain.output())
    }

    fn window_bytes(&self) -> usize {
        if self.is_whole() { 0 } else { SlidingWindow::max_bytes(self.blocks()) }
    }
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
    /// and passes run in parallel as far as the memory budget allows.
    pub(crate) fn decode(self, requests: Vec<Request<'_>>) -> Result<()> {
        let requested: usize = requests.iter().map(|request| request.bytes.len()).sum();
        let budget = MIN_BUDGET_BYTES.max(requested / 4);
        let known = self.checkpoints.known();
        let passes = plan(self.layout, &known, requests);

        let block_lens = passes.iter().flat_map(Pass::blocks).map(|block| block.decoded_len);
        let block_len = block_lens.max().unwrap_or(0).min(MAX_BUFFERED_BLOCK);
        let pool = TokenPool::new(budget, block_len, self.threads * (1 + LOOKAHEAD));
        let window_bytes = passes.iter().map(Pass::window_bytes).max().unwrap_or(0);
        let at_once = (budget / window_bytes.max(1)).min(self.threads).min(passes.len());
        if at_once <= 1 || self.source.is_sequential() {
            return passes.into_iter().try_for_each(|pass| self.run(pass, &pool));
        }
        self.run_in_parallel(passes, at_once, &pool)
    }

    /// Runs `at_once` passes at a time, and returns the error of the earliest that fails.
    fn run_in_parallel(
        self,
        passes: Vec<Pass<'_, '_>>,
        at_once: usize,
        pool: &TokenPool,
    ) -> Result<()> {
        let queue = Mutex::new(passes.into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let run_until_error = |_| {
            let failure = std::iter::from_fn(next).find_map(|pass| {
                let start = pass.start;
                self.run(pass, pool).err().map(|error| (start, error))
            });
            // All earlier passes have been taken, so the rest cannot change the result.
            std::iter::from_fn(next).for_each(drop);
            failure
        };
        let failures = (0..at_once).into_par_iter().with_max_len(1).filter_map(run_until_error);
        failures.min_by_key(|(start, _)| *start).map_or(Ok(()), |(_, error)| Err(error))
    }

    fn run(self, pass: Pass<'_, '_>, pool: &TokenPool) -> Result<()> {
        let blocks = pass.blocks();
        let is_whole = pass.is_whole();
        let Pass { chain, window, mut requests, .. } = pass;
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
        ChainDecoder::decode(blocks, self.source, pool, output, self.threads, self.kernel)
    }
}

/// Splits the requests at each checkpoint, and gives each part to the pass that starts at the last
/// checkpoint before it.
fn plan<'r, 'o>(
    layout: &'r StreamLayout,
    checkpoints: &'r BTreeMap<u64, Arc<Checkpoint>>,
    requests: Vec<Request<'o>>,
) -> Vec<Pass<'r, 'o>> {
    let mut passes = BTreeMap::new();
    for mut part in requests {
        while !part.bytes.is_empty() {
            let chain = layout.chain_at(part.start);
            let (start, window) = match checkpoints.range(chain.start..=part.start).next_back() {
                Some((&start, checkpoint)) => (start, &checkpoint.window[..]),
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
