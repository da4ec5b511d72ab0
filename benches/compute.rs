//! Computing on a segment, against decoding it first and against other libraries.

mod support;

use std::hint::black_box;
use std::ops::RangeInclusive;

use runpack::Kernel;
use runpack::xm::{self, IdSet, Segment};

use support::peers::{Bitpacking, Parquet, stored_values};
use support::{Race, aligned, corpus, data, fill, our_sides};

fn main() {
    let race = Race::run(|race| {
        for real in corpus::benchmark_segments() {
            let segment = Segment::parse(&real.bytes, real.layout).unwrap();
            let ids = real.checked_ids();
            filters(race, &real.name, &segment, &ids);
            cursor(race, &real.name, &segment, &ids);
            lookup(race, &real.name, &segment, &ids);
        }
        two_bit_count(race);
        small_dictionaries(race);
        take(race);
        values(race);
    });
    race.compare("count", "runpack", &["avx2", "decode first"]);
    race.compare("two-bit", "count_in", &["bitpacking"]);
    race.compare("select", "runpack", &["avx2", "decode first"]);
    race.compare("set", Kernel::current().name(), &["avx2", "portable"]);
    race.compare("cursor", "one batch buffer", &["decode_into"]);
    race.compare("cursor", "whole buffer", &["decode_into"]);
    race.compare("lookup", "runpack", &["avx2", "parquet"]);
    race.compare("small-lookup", "runpack", &["avx2", "portable", "fill"]);
    race.compare("take", "runpack", &["avx2", "array"]);
    race.compare("values", "runpack", &["avx2", "two passes"]);
}

fn filters(race: &mut Race, name: &str, segment: &Segment<'_>, ids: &[u32]) {
    // The lower half of the ids that occur, less the lowest where there are enough.
    let (min, max) = segment.min_max().unwrap();
    let range = min + u32::from(max - min > 3)..=min + (max - min) / 2;
    let rows = ids.len();
    let mut storage = Vec::new();
    let decoded = aligned(&mut storage, rows.next_multiple_of(32));

    let count = ids.iter().filter(|id| range.contains(id)).count();
    for (side, kernel) in our_sides() {
        let segment = segment.clone().with_kernel(kernel);
        race.time(["count", name, side], rows, || {
            assert_eq!(black_box(&segment).count_in(range.clone()), count)
        });
    }
    race.time(["count", name, "decode first"], rows, || {
        segment.decode_into(&mut decoded[..rows]).unwrap();
        assert_eq!(count_decoded(black_box(&decoded[..rows]), &range), count);
    });

    let set: IdSet = (min..=max).step_by(3).take(1 << 16).collect();
    let mut found = vec![0; rows.div_ceil(8)];
    let mut reference = vec![0; rows.div_ceil(8)];
    segment.clone().with_kernel(Kernel::SCALAR).select_in_set(&set, &mut reference).unwrap();
    for kernel in Kernel::available().into_iter().skip(1) {
        let segment = segment.clone().with_kernel(kernel);
        let select = || segment.select_in_set(&set, black_box(&mut found)).unwrap();
        assert!(!race.time(["set", name, kernel.name()], rows, select) || found == reference);
    }

    let byte =
        |ids: &[u32]| ids.iter().rev().fold(0, |byte, id| byte << 1 | u8::from(range.contains(id)));
    let expected: Vec<u8> = ids.chunks(8).map(byte).collect();
    let mut bitmap = vec![0; decoded.len() / 8];
    for (side, kernel) in our_sides() {
        let segment = segment.clone().with_kernel(kernel);
        let select =
            || black_box(&segment).select_in(range.clone(), &mut bitmap[..expected.len()]).unwrap();
        assert!(!race.time(["select", name, side], rows, select) || bitmap.starts_with(&expected));
        bitmap.fill(0);
    }
    let decode_first = || {
        segment.decode_into(&mut decoded[..rows]).unwrap();
        select_decoded(black_box(decoded), &range, &mut bitmap);
    };
    assert!(
        !race.time(["select", name, "decode first"], rows, decode_first)
            || bitmap.starts_with(&expected)
    );
}

fn count_decoded(ids: &[u32], range: &RangeInclusive<u32>) -> usize {
    let low = *range.start();
    let span = range.end() - range.start();
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || ids.iter().map(|id| u32::from(id.wrapping_sub(low) <= span)).sum::<u32>() as usize,
    )
}

fn select_decoded(ids: &[u32], range: &RangeInclusive<u32>, bitmap: &mut [u8]) {
    let low = *range.start();
    let span = range.end() - range.start();
    #[cfg(target_arch = "x86_64")]
    if let Some(simd @ pulp::x86::V4 { avx512f, .. }) = pulp::x86::V4::try_new() {
        let [low, span] = [low, span].map(|lane| bytemuck::cast([lane; 16]));
        return simd.vectorize(
            #[inline(always)]
            || {
                for (&ids, bits) in ids.as_chunks::<16>().0.iter().zip(bitmap.as_chunks_mut().0) {
                    let from_low = avx512f._mm512_sub_epi32(bytemuck::cast(ids), low);
                    *bits = avx512f._mm512_cmple_epu32_mask(from_low, span).to_le_bytes();
                }
            },
        );
    }
    let groups = ids.as_chunks::<32>().0.iter().zip(bitmap.as_chunks_mut::<4>().0);
    #[cfg(target_arch = "x86_64")]
    if let Some(simd @ pulp::x86::V3 { avx, avx2, .. }) = pulp::x86::V3::try_new() {
        let signed = |value: u32| avx._mm256_set1_epi32((value ^ 1 << 31) as i32);
        return simd.vectorize(
            #[inline(always)]
            || {
                for (ids, bits) in groups {
                    let [a, b, c, d] = bytemuck::cast(*ids);
                    let outside = |ids| {
                        avx2._mm256_cmpgt_epi32(
                            avx2._mm256_sub_epi32(ids, signed(low)),
                            signed(span),
                        )
                    };
                    let halves = (
                        avx2._mm256_packs_epi32(outside(a), outside(b)),
                        avx2._mm256_packs_epi32(outside(c), outside(d)),
                    );
                    let order = bytemuck::cast([0, 4, 1, 5, 2, 6, 3, 7]);
                    let bytes = avx2._mm256_permutevar8x32_epi32(
                        avx2._mm256_packs_epi16(halves.0, halves.1),
                        order,
                    );
                    *bits = (!avx2._mm256_movemask_epi8(bytes)).to_le_bytes();
                }
            },
        );
    }
    for (ids, bits) in groups {
        *bits = ids
            .iter()
            .rev()
            .fold(0_u32, |mask, id| mask << 1 | u32::from(id.wrapping_sub(low) <= span))
            .to_le_bytes();
    }
}

fn cursor(race: &mut Race, name: &str, segment: &Segment<'_>, ids: &[u32]) {
    let mut storage = Vec::new();
    let out = aligned(&mut storage, ids.len());
    race.time_into(["cursor", name, "decode_into"], out, ids, |out| {
        segment.decode_into(out).unwrap()
    });
    // This also checks the batches. An engine reuses one small buffer, as below.
    race.time_into(["cursor", name, "whole buffer"], out, ids, |out| {
        let mut cursor = segment.cursor();
        out.chunks_mut(1024).for_each(|batch| assert_eq!(cursor.read(batch), batch.len()));
    });
    race.time(["cursor", name, "one batch buffer"], ids.len(), || {
        let mut cursor = segment.cursor();
        while cursor.read(black_box(&mut out[..1024])) > 0 {}
    });
}

fn lookup(race: &mut Race, name: &str, segment: &Segment<'_>, ids: &[u32]) {
    let (min, max) = segment.min_max().unwrap();
    // Ids this far apart are values themselves, and have no dictionary.
    if !race.wants("lookup") || max - min > 1 << 24 {
        return;
    }
    let dictionary: Vec<i64> = (min..=max).map(|id| i64::from(id) * 1_000_003).collect();
    let expected: Vec<i64> = ids.iter().map(|id| dictionary[(id - min) as usize]).collect();
    let mut storage = Vec::new();
    let out = aligned(&mut storage, ids.len());
    for (side, kernel) in our_sides() {
        let segment = segment.clone().with_kernel(kernel);
        race.time_into(["lookup", name, side], out, &expected, |out| {
            segment.lookup_into(min, &dictionary, out).unwrap()
        });
    }
    let parquet = Parquet::new(&stored_values(ids, min), segment.layout().width().unwrap());
    race.time_into(["lookup", name, "parquet"], out, &expected, |out| {
        parquet.lookup(&dictionary, out)
    });
}

fn two_bit_count(race: &mut Race) {
    let ids = data::packed_ids(1 << 20, 2);
    let encoded = xm::encode(&ids).unwrap();
    let values = stored_values(&ids, 3);
    let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
    let count = ids.iter().filter(|&&id| id == 4).count();
    race.time(["two-bit", "2^20", "count_in"], ids.len(), || {
        assert_eq!(segment.count_in(black_box(4..=4)), count)
    });
    let bitpacking = Bitpacking::new(&values, 2);
    race.time_into(
        ["two-bit", "2^20", "bitpacking"],
        aligned(&mut Vec::new(), ids.len()),
        &values,
        |out| bitpacking.decode(out),
    );
}

/// 4,096 packed rows through dictionaries of `i64` that fit in registers.
fn small_dictionaries(race: &mut Race) {
    for entries in [2, 3, 4, 6, 8, 12, 16] {
        let ids: Vec<u32> = data::packed_ids(4096, 16).iter().map(|id| 3 + id % entries).collect();
        let dictionary: Vec<i64> = (0..entries).map(|index| i64::from(index) * 1_000_003).collect();
        let expected: Vec<i64> = ids.iter().map(|&id| dictionary[id as usize - 3]).collect();
        let encoded = xm::encode(&ids).unwrap();
        let mut storage = Vec::new();
        let case = &format!("{entries:02} entries");
        let out = aligned(&mut storage, ids.len());
        for (side, kernel) in our_sides().into_iter().chain([("portable", Kernel::PORTABLE)]) {
            let segment =
                Segment::parse(encoded.bytes(), encoded.layout()).unwrap().with_kernel(kernel);
            race.time_into(["small-lookup", case, side], out, &expected, |out| {
                black_box(&segment).lookup_into(3, black_box(&dictionary), out).unwrap()
            });
        }
        race.time(["small-lookup", case, "fill"], ids.len(), || {
            fill(black_box(bytemuck::cast_slice_mut(out)))
        });
    }
}

/// 20,000 random rows among 131,072 at width 12, against indexing an array of `u32`.
fn take(race: &mut Race) {
    let packed = data::packed_ids(1 << 17, 12);
    let mut with_runs = packed.clone();
    with_runs.chunks_mut(100).skip(1).step_by(2).for_each(|run| run.fill(run[0]));
    let mut rng = fastrand::Rng::with_seed(1);
    let random = Vec::from_iter((0..20_000).map(|_| rng.u32(..1 << 17)));
    let mut sorted = random.clone();
    sorted.sort_unstable();
    for (case, ids, rows) in [
        ("packed", &packed, &random),
        ("runs of 100", &with_runs, &random),
        ("runs of 100, sorted rows", &with_runs, &sorted),
    ] {
        let encoded = xm::encode(ids).unwrap();
        let expected = Vec::from_iter(rows.iter().map(|&row| ids[row as usize]));
        let out = &mut vec![0; rows.len()];
        for (side, kernel) in our_sides() {
            let segment =
                Segment::parse(encoded.bytes(), encoded.layout()).unwrap().with_kernel(kernel);
            race.time_into(["take", case, side], out, &expected, |out| {
                black_box(&segment).take_u32_into(rows, out).unwrap()
            });
        }
        race.time_into(["take", case, "array"], out, &expected, |out| {
            out.iter_mut().zip(black_box(rows)).for_each(|(id, &row)| *id = ids[row as usize])
        });
    }
}

/// Values of 12 bits into `i64`, against decoding the ids and then adding the base.
fn values(race: &mut Race) {
    for rows in [2048, 1 << 16] {
        let case = &format!("{rows} rows");
        let expected =
            Vec::from_iter(data::packed_ids(rows, 12).iter().map(|&id| i64::from(id) - 99));
        let (encoded, base) = xm::encode_values(&expected).unwrap();
        let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
        let mut storage = Vec::new();
        let out = aligned(&mut storage, rows);
        for (side, kernel) in our_sides() {
            let segment = segment.clone().with_kernel(kernel);
            race.time_into(["values", case, side], out, &expected, |out| {
                black_box(&segment).decode_values_into(base, out).unwrap()
            });
        }
        let mut storage = Vec::new();
        let ids = aligned(&mut storage, rows);
        race.time_into(["values", case, "two passes"], out, &expected, |out| {
            black_box(&segment).decode_into(ids).unwrap();
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || out.iter_mut().zip(&*ids).for_each(|(value, &id)| *value = base + i64::from(id)),
            )
        });
    }
}
