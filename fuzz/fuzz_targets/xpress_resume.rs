//! Are any parts of a stream, decoded from checkpoints, the bytes that it was made of?
#![no_main]

use runpack_test_support::builder::xpress_writer;
use xpress_writer::{multi_threaded, single_threaded, xpress9_chain_within};

const WINDOW_BITS: u8 = 16;
/// Enough for the window to slide twice.
const MOST_BYTES: usize = 6 << WINDOW_BITS;
const MOST_BLOCKS: usize = 48;

/// A literal, and then a copy of so many bytes from so far back.
type Step = (u8, u16, u16);
/// Whether it starts a round of its own, and its two ends.
type Part = (bool, u32, u32);

fn data_of(steps: &[Step]) -> Vec<u8> {
    let mut data = vec![0];
    for &(literal, len, distance) in steps {
        data.push(literal);
        let distance = (usize::from(distance) + 1).min(data.len());
        let end = MOST_BYTES.min(data.len() + usize::from(len));
        while data.len() < end {
            let from = data.len() - distance;
            data.extend_from_within(from..from + distance.min(end - data.len()));
        }
    }
    data
}

fn stream_of(data: &[u8], chains: usize, block_len: usize) -> Vec<u8> {
    let chain_len = data.len().div_ceil(chains);
    if chains == 1 || data.len() < 64 {
        return single_threaded(&xpress9_chain_within(WINDOW_BITS, data, block_len, 4));
    }
    let chain = |part: &[u8]| xpress9_chain_within(WINDOW_BITS, part, part.len().div_ceil(3), 2);
    let chains = Vec::from_iter(data.chunks(chain_len).map(chain));
    multi_threaded([3, 0, 0, chains.len() as u64], &chains.concat())
}

libfuzzer_sys::fuzz_target!(|input: (u8, u16, u32, [Part; 8], Vec<Step>)| {
    let (chains, block_len, spacing, parts, steps) = input;
    let data = data_of(&steps);
    let block_len = usize::from(block_len).max(data.len().div_ceil(MOST_BLOCKS));
    let stream = stream_of(&data, 1 + usize::from(chains % 3), block_len);
    let mut rounds = vec![Vec::new()];
    for (starts_round, one_end, other_end) in parts {
        if starts_round {
            rounds.push(Vec::new());
        }
        let [a, b] = [one_end, other_end].map(|end| end as usize % (data.len() + 1));
        rounds.last_mut().unwrap().push(a.min(b)..a.max(b));
    }
    let spacing = 1 + u64::from(spacing) % data.len() as u64;
    runpack::xpress::check_parts(&stream, &data, spacing, &rounds);
});
