//! Holding parts that are decoded from places to resume against the whole output. A test and a fuzz
//! target share this.

use std::ops::Range;

use super::{Decoder, Places, Wanted, Xpress9};
use crate::Kernel;

/// Reads each round's ranges together, with the places that the rounds before it left. `whole` is
/// the stream's output.
pub fn check_parts(stream: &[u8], whole: &[u8], spacing: u64, rounds: &[Vec<Range<usize>>]) {
    let layout = Xpress9::parse(stream).unwrap().layout;
    let places = Places::every(spacing);
    for (round, ranges) in rounds.iter().enumerate() {
        let mut parts = Vec::from_iter(ranges.iter().map(|range| vec![0xA5; range.len()]));
        let wanted = ranges.iter().zip(&mut parts);
        let wanted = wanted.map(|(range, bytes)| Wanted { start: range.start as u64, bytes });
        let decoder = Decoder {
            layout: &layout,
            source: &stream,
            places: &places,
            threads: 1 + round % 3,
            kernel: Kernel::current(),
        };
        decoder.decode(wanted.collect()).unwrap();
        for (range, part) in ranges.iter().zip(parts) {
            assert!(part == whole[range.clone()], "{range:?} in round {round}");
        }
        assert!(places.known().len() as u64 <= whole.len() as u64 / spacing + 2);
    }
}
