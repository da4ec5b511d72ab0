//! Checks ranges that are decoded from checkpoints against the whole output. A test and a fuzz
//! target share this.

use std::ops::Range;

use super::{Checkpoints, RangeDecoder, Request, Xpress9};
use crate::Kernel;

/// Decodes each round's ranges together, using the checkpoints that earlier rounds left. `whole` is
/// the stream's output.
pub fn check_parts(stream: &[u8], whole: &[u8], spacing: u64, rounds: &[Vec<Range<usize>>]) {
    let layout = Xpress9::parse(stream).unwrap().layout;
    let checkpoints = Checkpoints::every(spacing, Some(&layout));
    for (round, ranges) in rounds.iter().enumerate() {
        let mut parts = Vec::from_iter(ranges.iter().map(|range| vec![0xA5; range.len()]));
        let requests = ranges.iter().zip(&mut parts);
        let requests = requests.map(|(range, bytes)| Request { start: range.start as u64, bytes });
        let decoder = RangeDecoder {
            layout: &layout,
            source: &stream,
            checkpoints: &checkpoints,
            threads: 1 + round % 3,
            kernel: Kernel::current(),
        };
        decoder.decode(requests.collect()).unwrap();
        for (range, part) in ranges.iter().zip(parts) {
            assert!(part == whole[range.clone()], "{range:?} in round {round}");
        }
        assert!(checkpoints.known().len() as u64 <= whole.len() as u64 / spacing + 2);
    }
}
