//! The XMHybridRLE cases.

use std::hint::black_box;

use rayon::prelude::*;
use runpack::Kernel;
use runpack::xm::{self, Encoder, Layout, Segment};

use super::data;
use super::measure::{Bench, Case, pools};
use crate::cli::failure::Outcome;

const SMALL: usize = 1 << 16;
const SEGMENT: usize = 1 << 20;

pub fn built_in(bench: &mut Bench<'_>) -> Outcome {
    let cases = [
        ("2-bit packed, in the L1 cache", data::packed_ids(4096, 2), 1),
        ("6-bit packed", data::packed_ids(SMALL, 6), 1),
        ("12-bit packed", data::packed_ids(SMALL, 12), 1),
        ("16-bit packed", data::packed_ids(SMALL, 16), 1),
        ("sorted, all runs", data::sorted_ids(SEGMENT), 1),
        ("runs and 6-bit packing, one segment", data::mixed_ids(SEGMENT, 6), 1),
        ("6-bit packed, 16 segments, beyond the cache", data::packed_ids(SEGMENT, 6), 16),
    ];
    for (name, ids, copies) in cases {
        let encoded = xm::encode(&ids)?;
        let segment = Segment::parse(encoded.bytes(), encoded.layout())?;
        column(bench, name, &vec![segment; copies])?;
    }
    encoding(bench, "encoding, 6-bit packed", &data::packed_ids(SMALL, 6))?;
    encoding(bench, "encoding, runs and 6-bit packing", &data::mixed_ids(4 * SMALL, 6))
}

fn encoding(bench: &mut Bench<'_>, name: &str, ids: &[u32]) -> Outcome {
    let at_level = |kernel| Encoder::new().with_kernel(kernel);
    let (mut case, reference) =
        (Case::new("xm", name, ids.len(), size_of::<u32>()), at_level(Kernel::SCALAR).encode(ids)?);
    for &kernel in &bench.kernels {
        let mut bytes = Vec::new();
        case.time(kernel.name(), 1, || at_level(kernel).encode_into(black_box(ids), &mut bytes))?;
        case.check(kernel, &bytes[..], reference.bytes())?;
    }
    bench.finish(case)
}

/// Times the decoding of `segments` into one buffer, beside a fill of it.
pub fn column(bench: &mut Bench<'_>, name: &str, segments: &[Segment<'_>]) -> Outcome {
    let at_level = |kernel| -> Vec<_> {
        segments.iter().map(|segment| segment.clone().with_kernel(kernel)).collect()
    };
    let rows = segments.iter().map(Segment::rows).sum();
    let (mut reference, mut ids) = (vec![0; rows], vec![0; rows]);
    xm::decode_column_into(&at_level(Kernel::SCALAR), &mut reference)?;

    let fastest = Kernel::available().pop().unwrap_or_default();
    let mut case = Case::new("xm", name, rows, size_of::<u32>());
    // A short column is decoded on one thread whatever the pool.
    for pool in pools()?.into_iter().take(if rows >= 2 * SEGMENT { usize::MAX } else { 1 }) {
        let (kernels, threads) = (&bench.kernels, pool.current_num_threads());
        pool.install(|| {
            for &kernel in kernels {
                let segments = at_level(kernel);
                ids.fill(u32::MAX);
                case.time(kernel.name(), threads, || {
                    xm::par_decode_column_into(&segments, black_box(&mut ids))
                })?;
                case.check(kernel, &ids, &reference)?;
            }
            case.time("fill", threads, || {
                match threads {
                    1 => fill(&mut ids),
                    _ => ids.par_chunks_mut(SEGMENT / 4).for_each(fill),
                }
                Ok(())
            })?;
            // Beyond the cache, stores that pass it by are faster. Decoding one run is just those.
            let run = [7_u32.to_le_bytes(), (rows as u32).to_le_bytes()].concat();
            let run =
                Segment::from_parts(&run, &[], Layout::sequence(rows, 0))?.with_kernel(fastest);
            case.time("fill", threads, || run.par_decode_into(black_box(&mut ids)))
        })?;
    }
    bench.finish(case)
}

/// Plain aligned stores, with the widest vectors that the kernels use.
fn fill(ids: &mut [u32]) {
    let (id, (head, aligned)) =
        (black_box(7), ids.split_at_mut(ids.as_ptr().align_offset(64).min(ids.len())));
    head.fill(id);
    let widest = Kernel::available().pop().unwrap_or_default();
    widest.vectorize_wide(
        #[inline(always)]
        || aligned.fill(id),
    );
    black_box(ids);
}
