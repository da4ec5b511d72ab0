//! XMHybridRLE decoding against other libraries, the scalar reference and the store limit.

mod support;

use std::hint::black_box;

use rayon::prelude::*;
use runpack::Kernel;
use runpack::bitpack::{self, Packed, WIDTHS};
use runpack::xm::{self, Layout, Segment};

use support::chart::{Chart, Curves};
use support::peers::{Bitpacking, Fastlanes, Parquet, stored_values};
use support::{Race, aligned, corpus, data, fill, our_sides};

const MIN: u32 = 3;

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global().unwrap();
    let race = Race::run(|race| {
        real_segments(race);
        for (group, rows) in
            [("widths-4096", 4096), ("widths-65536", 1 << 16), ("widths-1M", 1 << 20)]
        {
            WIDTHS.into_iter().for_each(|width| against_peers(race, group, rows, width));
        }
        [2, 6, 12, 16]
            .into_iter()
            .for_each(|width| against_peers(race, "beyond-cache", 1 << 26, width));
        encoding(race);
        packing(race);
        levels(race);
        scale(race);
        if race.wants("threads") {
            threads(race);
        }
    });
    race.compare("real", "runpack", &["avx2", "parquet", "fill"]);
    race.compare("real", "C", &["runpack"]);
    for group in ["widths-4096", "widths-65536", "widths-1M", "beyond-cache"] {
        race.compare(group, "runpack", &["avx2", "bitpacking", "fastlanes", "parquet", "fill"]);
    }
    race.compare("levels", "portable", &["scalar"]);
    race.compare("levels", Kernel::current().name(), &["scalar"]);
    race.compare("narrow", "u16", &["u32"]);
    race.compare("narrow", "u8", &["u32"]);
    race.compare("encode", "runpack", &["avx2", "parquet", "bitpacking", "scalar"]);
    race.compare("pack", "runpack", &["bitpacking"]);
    race.compare("threads", "two", &["one", "fill-two"]);
    race.compare("scale", "runpack", &["fill"]);
    if let Some(path) = std::env::var_os("RUNPACK_CHART") {
        std::fs::write(path, chart(&race).svg()).unwrap();
    }
}

fn chart(race: &Race) -> Chart {
    let peers = ["parquet", "fastlanes", "bitpacking"].map(|peer| (peer, peer.to_string()));
    let ours =
        our_sides().into_iter().rev().map(|(side, level)| (side, format!("runpack, {level}")));
    let (sides, series): (Vec<_>, Vec<_>) = peers.into_iter().chain(ours).unzip();
    let curves = |(group, title): (&str, &str)| {
        let figures =
            |side| race.speeds(group, side).into_iter().map(|(_, speed)| [speed; 3]).collect();
        let figures = sides.iter().copied().chain(["fill"]).map(figures).collect();
        Curves { title: title.into(), widths: WIDTHS.into(), figures }
    };
    let machine = std::env::var("RUNPACK_MACHINE").expect("RUNPACK_MACHINE names the CPU");
    Chart {
        title: "Unpacking: billions of u32 values a second, on one thread".into(),
        conditions: vec![format!(
            "{machine}. Synthetic values, each library on its own layout. fastlanes is built for this CPU."
        )],
        series,
        limit: "plain fill".into(),
        curves: [
            ("widths-4096", "4,096 rows, in the L1 cache"),
            ("widths-1M", "1,048,576 rows, in the L3 cache"),
        ]
        .map(curves)
        .into(),
        bars: Vec::new(),
    }
}

fn real_segments(race: &mut Race) {
    let mut storage = Vec::new();
    let library = support::c_library::CLibrary::from_env();
    for real in corpus::benchmark_segments() {
        let ids = real.checked_ids();
        let layout = real.layout;
        let out = aligned(&mut storage, ids.len());
        for (side, kernel) in our_sides() {
            race.time_into(["real", &real.name, side], out, &ids, |out| {
                let segment = Segment::parse(black_box(&real.bytes), black_box(layout)).unwrap();
                segment.with_kernel(kernel).decode_into(out).unwrap();
            });
        }
        if let Some(library) = &library {
            race.time_into(["real", &real.name, "C"], out, &ids, |out| {
                library.decode(&real.bytes, layout, out)
            });
        }
        let values = stored_values(&ids, layout.min());
        let parquet = Parquet::new(&values, layout.width().unwrap());
        race.time_into(["real", &real.name, "parquet"], out, &values, |out| parquet.decode(out));
        race.time(["real", &real.name, "fill"], ids.len(), || fill(black_box(out)));
    }
}

/// Each side finds its own width, and writes into a buffer that it has used before.
fn encoding(race: &mut Race) {
    for real in corpus::benchmark_segments() {
        let ids = real.checked_ids();
        let mut bytes = Vec::new();
        for (side, kernel) in our_sides().into_iter().chain([("scalar", Kernel::SCALAR)]) {
            let encoder = xm::Encoder::new().with_kernel(kernel);
            let mut layout = real.layout;
            if race.time(["encode", &real.name, side], ids.len(), || {
                layout = encoder.encode_into(black_box(&ids), &mut bytes).unwrap()
            }) {
                assert!(Segment::parse(&bytes, layout).unwrap().decode().unwrap() == ids);
            }
        }
        let values = stored_values(&ids, *ids.iter().min().unwrap());
        let mut decoded = vec![0; ids.len()];
        let mut parquet = Parquet::new(&values, 1);
        race.time(["encode", &real.name, "parquet"], ids.len(), || {
            parquet.encode_again(black_box(&values))
        });
        parquet.decode(&mut decoded);
        assert!(decoded == values);
        let whole = &values[..values.len() / 256 * 256];
        bytes.resize(4 * whole.len(), 0);
        race.time(["encode", &real.name, "bitpacking"], whole.len(), || {
            Bitpacking::encode(black_box(whole), &mut bytes)
        });
    }
}

/// Packing alone. Both sides look at every id first: we to check the width, the peer to find it.
fn packing(race: &mut Race) {
    for width in WIDTHS {
        let case = &format!("{width:02}");
        let ids = data::packed_ids(1 << 16, width);
        let mut words = Vec::new();
        let mut unpacked = vec![0; ids.len()];
        let mut pack =
            || bitpack::pack_into(black_box(&ids), black_box(width), MIN, &mut words).unwrap();
        pack();
        race.time(["pack", case, "runpack"], ids.len(), pack);
        Packed::new(&words, width, MIN).unwrap().unpack_into(0, &mut unpacked).unwrap();
        assert!(unpacked == ids);
        let values = stored_values(&ids, MIN);
        let mut bytes = vec![0; 5 * ids.len()];
        race.time(["pack", case, "bitpacking"], ids.len(), || {
            Bitpacking::encode(black_box(&values), &mut bytes)
        });
    }
}

fn against_peers(race: &mut Race, group: &str, rows: usize, width: u32) {
    if !race.wants(group) {
        return;
    }
    let case = &format!("{width:02}");
    let ids = data::packed_ids(rows, width);
    let mut storage = Vec::new();
    let out = aligned(&mut storage, rows);
    let values = stored_values(&ids, MIN);

    let encoded = xm::encode_with(&ids, width, MIN).unwrap();
    let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
    for (side, kernel) in our_sides() {
        let segment = segment.clone().with_kernel(kernel);
        race.time_into([group, case, side], out, &ids, |out| {
            black_box(&segment).decode_into(out).unwrap()
        });
    }
    let bitpacking = Bitpacking::new(&values, width);
    race.time_into([group, case, "bitpacking"], out, &values, |out| bitpacking.decode(out));
    let fastlanes = Fastlanes::new(&values, width, MIN);
    race.time_into([group, case, "fastlanes"], out, &ids, |out| fastlanes.decode(out));
    let parquet = Parquet::new(&values, width);
    race.time_into([group, case, "parquet"], out, &values, |out| parquet.decode(out));
    race.time([group, case, "fill"], rows, || fill(black_box(out)));
}

/// The rows of one real segment, then ten and a hundred times as many.
fn scale(race: &mut Race) {
    if !race.wants("scale") {
        return;
    }
    for rows in [1 << 20, 10 << 20, 100 << 20] {
        let case = &format!("{rows} mixed");
        let ids = data::mixed_ids(rows, 6);
        let mut storage = Vec::new();
        let encoded = xm::encode(&ids).unwrap();
        let out = aligned(&mut storage, rows);
        race.time_into(["scale", case, "runpack"], out, &ids, |out| {
            Segment::parse(encoded.bytes(), encoded.layout()).unwrap().decode_into(out).unwrap();
        });
        race.time(["scale", case, "fill"], rows, || fill(black_box(out)));
    }
}

fn levels(race: &mut Race) {
    fn time<T: bitpack::Id + Default + PartialEq + TryFrom<u32>>(
        race: &mut Race,
        (group, side, rows): (&str, &str, usize),
        width: u32,
        kernel: Kernel,
    ) {
        // A minimum of 0 lets a full 8 or 16 bits fit the narrow types.
        let min = if width.is_multiple_of(8) { 0 } else { MIN };
        let ids: Vec<u32> =
            data::packed_ids(rows, width).iter().map(|id| id.wrapping_sub(MIN - min)).collect();
        let Ok(expected) = ids.iter().map(|&id| T::try_from(id)).collect::<Result<Vec<T>, _>>()
        else {
            return;
        };
        let words = bitpack::pack(&ids, width, min).unwrap();
        let packed = Packed::new(&words, width, min).unwrap().with_kernel(kernel);
        race.time_into(
            [group, &format!("{width:02}"), side],
            aligned(&mut Vec::new(), rows),
            &expected,
            |out| {
                black_box(&packed).unpack_into(0, out).unwrap();
            },
        );
    }
    for width in WIDTHS {
        Kernel::available()
            .into_iter()
            .for_each(|kernel| time::<u32>(race, ("levels", kernel.name(), 4096), width, kernel));
        time::<u32>(race, ("narrow", "u32", 1 << 16), width, Kernel::current());
        time::<u16>(race, ("narrow", "u16", 1 << 16), width, Kernel::current());
        time::<u8>(race, ("narrow", "u8", 1 << 16), width, Kernel::current());
    }
}

fn threads(race: &mut Race) {
    let mut storage = Vec::new();
    for power in [12, 16, 20, 21, 22, 23, 24, 26] {
        let rows = 1 << power;
        for (shape, ids) in
            [("packed", data::packed_ids(rows, 6)), ("mixed", data::mixed_ids(rows, 6))]
        {
            let case = &format!("2^{power} {shape}");
            let bytes = xm::encode_with(&ids, 6, MIN).unwrap().into_bytes();
            let segment = Segment::parse(&bytes, Layout::packed(rows, 6, MIN).unwrap()).unwrap();
            let out = aligned(&mut storage, rows);
            race.time_into(["threads", case, "one"], out, &ids, |out| {
                segment.decode_into(out).unwrap()
            });
            race.time_into(["threads", case, "two"], out, &ids, |out| {
                segment.par_decode_into(out).unwrap()
            });
            race.time(["threads", case, "fill-two"], rows, || {
                black_box(&mut *out).par_chunks_mut(rows / 2).for_each(fill)
            });
        }
    }
}
