//! usage: seeds FOLDER. Saves valid inputs of full length for each target, in a folder of its name.
//!
//! `arbitrary` reads a target's tuple field by field. Numbers are little-endian, a slice at the end
//! takes the rest, and each item of a `Vec` follows a byte of 1.

#[allow(dead_code, reason = "the benchmarks use the rest")]
#[path = "../src/cli/commands/bench/data.rs"]
mod data;

use std::path::PathBuf;

use builder::{bytes, xpress_writer};
use fastrand::Rng;
use runpack_test_support::{builder, xm_cases};
use xm_cases::{Case, random_bytes};

const SEEDS: u8 = 45;

type Maker = fn(u8, &mut Rng) -> Vec<u8>;

const MAKERS: [(&str, Maker); 17] = [
    ("description", |number, rng| bytes![number, edits(number / 5, rng)]),
    ("export", |number, rng| bytes![number, random_bytes(rng, 3), items(rng.usize(..60), 2, rng)]),
    ("model_file", |number, rng| bytes![number, number / 2, edits(number / 16, rng)]),
    ("model_parts", |number, rng| bytes![number, edits(number / 6, rng)]),
    ("sparse_bytes", sparse_stream),
    ("sparse_round_trip", |_, rng| items(100, 27, rng)),
    ("sqlite", |number, rng| bytes![usize::from(number), edits(number / 17, rng)]),
    ("tmdl", |number, rng| bytes![1_u8, edits(number / 4, rng)]),
    ("xm_bytes", segment),
    ("xm_compute", |number, rng| bytes![number, entries(number, rng)]),
    ("xm_encode", |number, rng| bytes![number, rng.u8(..), 3_u32, items(200, 5, rng)]),
    ("xm_round_trip", |number, rng| bytes![number, 3_u32, items(100, 5, rng)]),
    ("xm_valid", entries),
    ("xpress", compressed),
    ("xpress_resume", |number, rng| {
        bytes![number, random_bytes(rng, 78), items(number.into(), 5, rng)]
    }),
    ("zero_rle_bytes", packed_rows),
    ("zero_rle_round_trip", |number, _| data::market_rows(usize::from(number) + 1).0),
];

fn main() -> std::io::Result<()> {
    let corpus = PathBuf::from(std::env::args_os().nth(1).expect("a folder"));
    for (target, make) in MAKERS {
        let folder = corpus.join(target);
        std::fs::create_dir_all(&folder)?;
        for number in 0..SEEDS {
            let seed = make(number, &mut Rng::with_seed(number.into()));
            std::fs::write(folder.join(format!("seed-{number}")), seed)?;
        }
    }
    Ok(())
}

/// A `Vec` of random items that have so many bytes.
fn items(count: usize, size: usize, rng: &mut Rng) -> Vec<u8> {
    (0..count).flat_map(|_| bytes![1_u8, random_bytes(rng, size)]).collect()
}

/// Each overwrites one byte of the valid file that the target starts from.
fn edits(count: u8, rng: &mut Rng) -> Vec<u8> {
    (0..count)
        .flat_map(|_| bytes![1_u8, random_bytes(rng, 2), u8::MAX, items(1, 1, rng), 0_u8])
        .collect()
}

/// The arguments of [`Case::new`].
fn entries(kind: u8, rng: &mut Rng) -> Vec<u8> {
    bytes![kind, 3_u32, random_bytes(rng, 8), items(usize::from(kind) + 1, 3, rng)]
}

fn segment(kind: u8, rng: &mut Rng) -> Vec<u8> {
    let entries = Vec::from_iter((0..10).map(|_| (rng.bool(), rng.u16(..200))));
    let case = Case::new(kind, 3, &entries, rng.u64(..));
    let form: u8 = if case.layout.width().is_some() { 0 } else { 2 };
    let width = case.layout.width().unwrap_or(0) as u8;
    let rows = (case.ids.len() as u16).to_le_bytes().to_vec();
    bytes![form, width, rows, 3_u32, 0_u8, case.bytes]
}

fn sparse_stream(number: u8, _: &mut Rng) -> Vec<u8> {
    let make = if number.is_multiple_of(2) { data::scattered_singles } else { data::small_steps };
    make(8 * usize::from(number))
}

fn packed_rows(number: u8, _: &mut Rng) -> Vec<u8> {
    const SEPARATOR: u8 = 0xEE;
    let (_, packed, offsets) = data::market_rows(2 * usize::from(number) + 1);
    let rows = Vec::from_iter(offsets.windows(2).map(|ends| &packed[ends[0]..ends[1]]));
    bytes![data::MARKET_ROW as u8, SEPARATOR, rows.join(&SEPARATOR)]
}

fn compressed(form: u8, rng: &mut Rng) -> Vec<u8> {
    let plain = data::market_rows(usize::from(form) + 1).0;
    let len = (plain.len() as u16).to_le_bytes().to_vec();
    match form % 4 {
        0 => bytes![form, random_bytes(rng, 4), xpress_writer::xpress8(&plain)],
        // One chain of one chunk.
        1 => bytes![form, vec![1, 0, 0, 0], xpress_writer::xpress9_chain(&plain, plain.len(), 0)],
        _ => bytes![form, len, random_bytes(rng, 2), plain],
    }
}
