//! Zero-RLE and sparse-matrix coding against the scalar reference. No other Rust library reads them.

mod support;

use std::hint::black_box;

use runpack::Kernel;
use runpack::sparse::{Columns, Stream};
use runpack::zero_rle::{Batch, Encoder, Row};

use support::{Race, data};

fn main() {
    let race = Race::run(|race| {
        for scale in [1, 10] {
            zero_rle(race, 20_000 * scale);
            zero_rle_encoding(race, 20_000 * scale);
            sparse(race, "singles", &data::scattered_singles(100_000 * scale));
            sparse(race, "small steps", &data::small_steps(100_000 * scale));
        }
    });
    for group in ["zero-rle", "sparse"] {
        race.compare(group, "portable", &["scalar"]);
        race.compare(group, Kernel::current().name(), &["avx2", "scalar"]);
    }
    race.compare("encode", Kernel::current().name(), &["decoding", "avx2", "portable", "scalar"]);
}

fn zero_rle(race: &mut Race, count: usize) {
    let (rows, bytes, offsets) = data::market_rows(count);
    let mut out = vec![0; rows.len()];
    for kernel in Kernel::available() {
        race.time_into(
            ["zero-rle", &format!("batch of {count}"), kernel.name()],
            &mut out,
            &rows,
            |out| {
                let batch = Batch::new(black_box(&bytes), &offsets).unwrap().with_kernel(kernel);
                batch.decode_into(black_box(data::MARKET_ROW), out).unwrap();
            },
        );
        race.time_into(
            ["zero-rle", &format!("{count} single rows"), kernel.name()],
            &mut out,
            &rows,
            |out| {
                for (ends, row) in
                    offsets.windows(2).zip(out.chunks_mut(black_box(data::MARKET_ROW)))
                {
                    Row::new(&bytes[ends[0]..ends[1]])
                        .with_kernel(kernel)
                        .decode_into(row)
                        .unwrap();
                }
            },
        );
    }
}

/// Against decoding the same bytes: a row at a time, and as one long row.
fn zero_rle_encoding(race: &mut Race, count: usize) {
    let rows = data::market_rows(count).0;
    for (case, size) in [("single rows", data::MARKET_ROW), ("rows as one", rows.len())] {
        let case = &format!("{count} {case}");
        let encode = |kernel, packed: &mut Vec<u8>, ends: &mut Vec<usize>| {
            let encoder = Encoder::new().with_kernel(kernel);
            packed.clear();
            ends.truncate(1);
            for row in rows.chunks(black_box(size)) {
                encoder.encode_onto(row, true, packed).unwrap();
                ends.push(packed.len());
            }
        };
        let mut expected = Vec::new();
        let mut offsets = vec![0];
        encode(Kernel::SCALAR, &mut expected, &mut offsets);
        for kernel in Kernel::available() {
            let mut packed = Vec::new();
            let pass = || encode(kernel, &mut packed, &mut offsets);
            assert!(
                !race.time(["encode", case, kernel.name()], rows.len(), pass) || packed == expected
            );
        }
        race.time_into(["encode", case, "decoding"], &mut vec![0; rows.len()], &rows, |out| {
            for (ends, row) in offsets.windows(2).zip(out.chunks_mut(black_box(size))) {
                Row::new(&expected[ends[0]..ends[1]]).decode_into(row).unwrap();
            }
        });
    }
}

fn sparse(race: &mut Race, shape: &str, bytes: &[u8]) {
    let expected = Stream::new(bytes).with_kernel(Kernel::SCALAR).decode().unwrap().0;
    let writes = expected.x.len();
    for kernel in Kernel::available() {
        let stream = Stream::new(bytes).with_kernel(kernel);
        let mut columns = Columns::default();
        let name = ["sparse", &format!("{writes} {shape}"), kernel.name()];
        if race.time(name, writes, || black_box(&stream).decode_into(&mut columns).unwrap()) {
            assert!(columns == expected, "{name:?} gave a wrong result");
        }
    }
}
