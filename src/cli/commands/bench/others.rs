//! The zero-RLE and sparse-matrix cases.

use runpack::sparse::{Columns, Stream};
use runpack::zero_rle::Batch;

use super::data;
use super::figures::Case;
use super::measure::Bench;
use crate::cli::failure::Outcome;

pub fn zero_rle(bench: &mut Bench<'_>) -> Outcome {
    let (rows, bytes, offsets) = data::market_rows(20_000);
    let case = Case::new("zero-rle", "20,000 rows of 66 bytes; a value is a byte", rows.len(), 1)
        .titled("20,000 rows of 66 bytes");
    let batch = Batch::new(&bytes, &offsets)?;
    bench.time(
        Case { is_parallel: true, ..case },
        vec![0xFF; rows.len()],
        |kernel| batch.with_kernel(kernel),
        |batch, out| batch.par_decode_into(data::MARKET_ROW, out),
    )
}

pub fn sparse(bench: &mut Bench<'_>) -> Outcome {
    for (name, bytes) in [
        ("scattered singles", data::scattered_singles(100_000)),
        ("runs of small steps", data::small_steps(100_000)),
    ] {
        let writes = Stream::new(&bytes).decode()?.0.x.len();
        bench.time(
            Case::new("sparse", format!("{name}; a value is x, y and value"), writes, 24)
                .titled(name),
            Columns::default(),
            |kernel| Stream::new(&bytes).with_kernel(kernel),
            |stream, columns| stream.decode_into(columns).map(drop),
        )?;
    }
    Ok(())
}
