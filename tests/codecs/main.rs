//! The codecs, at every kernel level that the machine has. These need no feature.

mod allocations;
mod bitpack;
mod kernel;
#[cfg(unix)]
mod page_ends;
mod sparse;
mod xm_aggregate;
mod xm_compute;
mod xm_decode;
mod xm_encode;
mod xm_id_set;
mod xm_layout;
mod xm_owned;
mod xm_parse;
mod xm_smallest;
mod zero_rle;

use proptest::test_runner::{Config, RngSeed};
use runpack_test_support::{codec_checks, compute_checks, corpus, xm_cases, xm_checks};

/// The same cases on every run.
fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(20_261_218),
        failure_persistence: None,
        ..Config::default()
    }
}

fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<u8> =
        text.chars().filter_map(|digit| digit.to_digit(16)).map(|digit| digit as u8).collect();
    digits.chunks(2).map(|pair| pair[0] << 4 | pair[1]).collect()
}
