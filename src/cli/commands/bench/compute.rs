//! The cases that compute on a segment without expanding it.

use std::hint::black_box;

use runpack::Kernel;
use runpack::xm::{self, Segment};

use super::data;
use super::measure::{Bench, Case};
use crate::cli::failure::Outcome;

pub fn built_in(bench: &mut Bench<'_>) -> Outcome {
    let encoded = xm::encode(&data::mixed_ids(1 << 18, 6))?;
    let segment = Segment::parse(encoded.bytes(), encoded.layout())?;
    let (rows, dictionary): (_, Vec<i64>) =
        (segment.rows(), (0..64).map(|place| place * 1000).collect());

    time(bench, "count_in", &segment, 0, |segment, count| {
        *count = segment.count_in(10..=30);
        Ok(())
    })?;
    time(bench, "select_in", &segment, vec![0; rows / 8], |segment, bitmap| {
        segment.select_in(10..=30, bitmap)
    })?;
    time(bench, "sum", &segment, 0, |segment, sum| {
        *sum = segment.sum();
        Ok(())
    })?;
    time(bench, "lookup_into i64", &segment, vec![0; rows], |segment, values| {
        segment.lookup_into(3, &dictionary, values)
    })
}

fn time<T: Clone + PartialEq>(
    bench: &mut Bench<'_>,
    name: &str,
    segment: &Segment<'_>,
    blank: T,
    call: impl Fn(&Segment<'_>, &mut T) -> runpack::Result<()>,
) -> Outcome {
    let mut reference = blank.clone();
    call(&segment.clone().with_kernel(Kernel::SCALAR), &mut reference)?;
    let mut case = Case::new(
        "xm",
        format!("{name} on runs and 6-bit packing; GB/s as if of u32 ids"),
        segment.rows(),
        4,
    );
    for &kernel in &bench.kernels {
        let (segment, mut result) = (segment.clone().with_kernel(kernel), blank.clone());
        case.time(kernel.name(), 1, || call(black_box(&segment), black_box(&mut result)))?;
        case.check(kernel, &result, &reference)?;
    }
    bench.finish(case)
}
