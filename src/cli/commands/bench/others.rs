//! The zero-RLE and sparse-matrix cases.

use std::hint::black_box;

use runpack::Kernel;
use runpack::sparse::{Columns, Stream};
use runpack::zero_rle::Batch;

use super::data;
use super::measure::{Bench, Case, pools};
use crate::cli::failure::Outcome;

pub fn zero_rle(bench: &mut Bench<'_>) -> Outcome {
    let (rows, bytes, offsets) = data::market_rows(20_000);
    let mut out = vec![0; rows.len()];
    let mut case =
        Case::new("zero-rle", "20,000 rows of 66 bytes; a value is a byte", rows.len(), 1);
    for pool in pools()? {
        for &kernel in &bench.kernels {
            let batch = Batch::new(&bytes, &offsets)?.with_kernel(kernel);
            out.fill(0xFF);
            let pass = || batch.par_decode_into(data::MARKET_ROW, black_box(&mut out));
            pool.install(|| case.time(kernel.name(), pool.current_num_threads(), pass))?;
            case.check(kernel, &out, &rows)?;
        }
    }
    bench.finish(case)
}

pub fn sparse(bench: &mut Bench<'_>) -> Outcome {
    for (name, bytes) in [
        ("scattered singles", data::scattered_singles(100_000)),
        ("runs of small steps", data::small_steps(100_000)),
    ] {
        let reference = Stream::new(&bytes).with_kernel(Kernel::SCALAR).decode()?.0;
        let mut case = Case::new(
            "sparse",
            format!("{name}; a value is x, y and value"),
            reference.x.len(),
            24,
        );
        for &kernel in &bench.kernels {
            let (stream, mut columns) =
                (Stream::new(&bytes).with_kernel(kernel), Columns::default());
            case.time(kernel.name(), 1, || stream.decode_into(&mut columns))?;
            case.check(kernel, &columns, &reference)?;
        }
        bench.finish(case)?;
    }
    Ok(())
}
