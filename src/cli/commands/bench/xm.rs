//! The XMHybridRLE cases.

use runpack::bitpack::WIDTHS;
use runpack::xm::{self, Encoder, Key, Segment};

use super::figures::Case;
use super::measure::{Bench, SegmentCall};
use super::{data, engine};
use crate::cli::failure::Outcome;

const IN_L1: usize = 1 << 12;
const SMALL: usize = 1 << 16;
pub const SEGMENT: usize = 1 << 20;

pub fn built_in(bench: &mut Bench<'_>) -> Outcome {
    for width in WIDTHS {
        let case = Case {
            is_in_sweep: true,
            ..Case::new("xm", format!("sweep, width {width}"), IN_L1, 4)
        };
        let encoded = xm::encode_with(&data::packed_ids(IN_L1, width), width, 3)?;
        column(bench, case, &[Segment::parse(encoded.bytes(), encoded.layout())?])?;
    }
    let mut decode = |name: &str, title: &str, ids: fn() -> Vec<u32>, copies: usize| {
        let case = Case::new("xm", name, 0, 4).titled(title);
        if !bench.wants(&case) {
            return Ok(());
        }
        let encoded = xm::encode(&ids())?;
        let segment = Segment::parse(encoded.bytes(), encoded.layout())?;
        column(bench, Case { values: copies * segment.rows(), ..case }, &vec![segment; copies])
    };
    decode(
        "2-bit packed, in the L1 cache",
        "2-bit packed, in L1",
        || data::packed_ids(IN_L1, 2),
        1,
    )?;
    decode("6-bit packed", "6-bit packed", || data::packed_ids(SMALL, 6), 1)?;
    decode("12-bit packed", "12-bit packed", || data::packed_ids(SMALL, 12), 1)?;
    decode("16-bit packed", "16-bit packed", || data::packed_ids(SMALL, 16), 1)?;
    decode("sorted, all runs", "sorted, all runs", || data::sorted_ids(SEGMENT), 1)?;
    decode(
        "runs and 6-bit packing, one segment",
        "runs and 6-bit packing",
        || data::mixed_ids(SEGMENT, 6),
        1,
    )?;
    decode(
        "6-bit packed, 16 segments, beyond the cache",
        "6-bit, beyond the cache",
        || data::packed_ids(SEGMENT, 6),
        16,
    )?;
    narrow::<u8>(bench, 6)?;
    narrow::<u16>(bench, 12)?;
    [4, 12].into_iter().try_for_each(|width| lookup(bench, width))?;
    computing(bench)?;
    for (shape, ids) in
        [("12-bit", data::packed_ids(2 * SMALL, 12)), ("mixed", data::mixed_ids(2 * SMALL, 6))]
    {
        let encoded = xm::encode(&ids)?;
        engine::cases(bench, &Segment::parse(encoded.bytes(), encoded.layout())?, Some(shape))?;
    }
    encoding(bench, "6-bit packed", "6-bit packed", &data::packed_ids(SMALL, 6))?;
    encoding(bench, "runs and 6-bit packing", "mixed", &data::mixed_ids(4 * SMALL, 6))
}

/// Times the decoding of `segments` into one buffer.
pub fn column(bench: &mut Bench<'_>, case: Case, segments: &[Segment<'_>]) -> Outcome {
    let widths = Vec::from_iter(segments.iter().map(|segment| segment.layout().width()));
    let width = widths[0].filter(|_| widths.iter().all(|other| *other == widths[0]));
    // A short column is decoded on one thread whatever the pool.
    let blank = vec![u32::MAX; case.values];
    let is_parallel = case.values >= 2 * SEGMENT;
    bench.time(
        Case { width, is_parallel, ..case },
        blank,
        |kernel| Vec::from_iter(segments.iter().map(|segment| segment.clone().with_kernel(kernel))),
        |segments, ids| xm::par_decode_column_into(segments, ids),
    )
}

/// Times `call` on one segment of `ids`.
fn on_segment<T: Clone + PartialEq + Send>(
    bench: &mut Bench<'_>,
    (case, ids): (Case, &[u32]),
    blank: T,
    call: SegmentCall<'_, T>,
) -> Outcome {
    let encoded = xm::encode(ids)?;
    bench.time_segment(case, &Segment::parse(encoded.bytes(), encoded.layout())?, blank, call)
}

fn narrow<K: Key + Clone + Default + PartialEq + Send>(
    bench: &mut Bench<'_>,
    width: u32,
) -> Outcome {
    let case = Case::new(
        "xm",
        format!("narrow, {width} bits to u{}", 8 * size_of::<K>()),
        SMALL,
        size_of::<K>(),
    );
    on_segment(
        bench,
        (case, &data::packed_ids(SMALL, width)),
        vec![K::default(); SMALL],
        &|segment, keys| segment.decode_keys_into(3, keys),
    )
}

fn dictionary(width: u32) -> Vec<i64> {
    (0..1 << width).map(|index| index * 1000).collect()
}

fn lookup(bench: &mut Bench<'_>, width: u32) -> Outcome {
    let case = Case::new("xm", format!("lookup in {} i64", 1 << width), SMALL, 8);
    let dictionary = dictionary(width);
    on_segment(
        bench,
        (case, &data::packed_ids(SMALL, width)),
        vec![0; SMALL],
        &|segment, values| segment.lookup_into(3, &dictionary, values),
    )
}

fn computing(bench: &mut Bench<'_>) -> Outcome {
    let ids = data::mixed_ids(4 * SMALL, 6);
    let dictionary = dictionary(6);
    let case = |call| {
        let name = format!("{call} on runs and 6-bit packing; GB/s as if of u32 ids");
        let case = Case::new("xm", name, ids.len(), 4).titled(format!("{call}, mixed"));
        (Case { is_decoding: false, ..case }, &ids[..])
    };
    on_segment(bench, case("count_in"), 0, &|segment, count| {
        *count = segment.count_in(10..=30) as u128;
        Ok(())
    })?;
    on_segment(bench, case("select_in"), vec![0; ids.len() / 8], &|segment, bitmap| {
        segment.select_in(10..=30, bitmap)
    })?;
    on_segment(bench, case("sum"), 0, &|segment, sum| {
        *sum = segment.sum();
        Ok(())
    })?;
    on_segment(bench, case("lookup_into i64"), vec![0; ids.len()], &|segment, values| {
        segment.lookup_into(3, &dictionary, values)
    })
}

fn encoding(bench: &mut Bench<'_>, name: &str, title: &str, ids: &[u32]) -> Outcome {
    bench.time(
        Case {
            is_decoding: false,
            width: xm::encode(ids)?.layout().width(),
            ..Case::new("xm", format!("encoding, {name}"), ids.len(), 4)
                .titled(format!("encoding, {title}"))
        },
        Vec::new(),
        |kernel| Encoder::new().with_kernel(kernel),
        |encoder, bytes| encoder.encode_into(ids, bytes).map(drop),
    )
}
