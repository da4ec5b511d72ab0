//! Decoding only what is wanted of a stream, in runs that each start at a chain's start or at a place.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::chain::Chain;
use super::layout::{ChainLayout, Layout};
use super::output::{Output, Sliding, Wanted};
use super::places::{Places, Window};
use super::source::Source;
use crate::Kernel;
use crate::error::Result;

/// Blocks that follow each other, and what is wanted of them.
struct Run<'r, 'o> {
    chain: &'r ChainLayout,
    /// Where its first block starts in the stream's output.
    start: u64,
    window: &'r [u8],
    wanted: Vec<Wanted<'o>>,
}

/// A stream, and how it is decoded.
#[derive(Clone, Copy)]
pub(crate) struct Decoder<'d> {
    pub(crate) layout: &'d Layout,
    pub(crate) source: &'d dyn Source,
    pub(crate) places: &'d Places,
    pub(crate) threads: usize,
    pub(crate) kernel: Kernel,
}

impl Decoder<'_> {
    /// Fills each part, which lies within the output. Neighbours share a run, and runs go side by side.
    pub(crate) fn decode(self, wanted: Vec<Wanted<'_>>) -> Result<()> {
        let known = self.places.known();
        let runs = plan(self.layout, &known, wanted);
        if self.threads == 1 || self.source.is_sequential() {
            return runs.into_iter().try_for_each(|run| self.run(run));
        }
        let runs = runs.into_par_iter().with_max_len(1);
        runs.find_map_first(|run| self.run(run).err()).map_or(Ok(()), Err)
    }

    fn run(self, Run { chain, start, window, mut wanted }: Run<'_, '_>) -> Result<()> {
        let end = wanted.iter().map(Wanted::end).max().unwrap_or(start);
        let blocks = chain.blocks_in(start..end);
        let is_whole = matches!(&wanted[..], [only] if (only.start..end) == chain.output());
        let output = match wanted.pop_if(|_| is_whole) {
            Some(only) => Output::Whole(only.bytes),
            None => Output::Parts(Sliding::new(chain.start, blocks, window, wanted, self.places)?),
        };
        Chain::decode(blocks, self.source, output, self.threads, self.kernel)
    }
}

/// Cuts the parts at each place, and gives each piece to the run from the last place before it.
fn plan<'r, 'o>(
    layout: &'r Layout,
    places: &'r BTreeMap<u64, Window>,
    wanted: Vec<Wanted<'o>>,
) -> Vec<Run<'r, 'o>> {
    let mut runs = BTreeMap::new();
    for mut part in wanted {
        while !part.bytes.is_empty() {
            let chain = layout.chain_at(part.start);
            let (start, window) = match places.range(chain.start..=part.start).next_back() {
                Some((&start, window)) => (start, &window[..]),
                None => (chain.start, &[][..]),
            };
            let chain_end = chain.output().end;
            let next_place = places.range(part.start + 1..chain_end).next();
            let piece = part.take_until(next_place.map_or(chain_end, |(&start, _)| start));
            let run = runs.entry(start).or_insert(Run { chain, start, window, wanted: Vec::new() });
            run.wanted.push(piece);
        }
    }
    runs.into_values().collect()
}
