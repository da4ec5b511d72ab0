//! `lineitem` from TPC-H's generator: the size and the decode speed of its integer columns, and
//! queries on them. This is no TPC result.
//!
//! `RUNPACK_TPCH_SCALE` is the scale factor, 1 by default. `RUNPACK_TPCH_COLUMNS` names a folder to
//! which the columns are saved, for `tpch_peers.py`.

mod support;
mod tpch {
    pub mod queries;
}

use std::hint::black_box;
use std::path::Path;

use runpack::xm::{Encoder, OwnedSegment};
use tpchgen::generators::{LineItem, LineItemGenerator};

use support::peers::{Bitpacking, Fastlanes, Parquet, stored_values};
use support::{Race, aligned};
use tpch::queries;

const SEGMENT_ROWS: usize = 1 << 20;

type Field = fn(&LineItem<'_>) -> i64;

/// Prices and rates are in hundredths, and dates in days. The flag is an index into a dictionary, and
/// serves only as a key.
const FIELDS: [(&str, Field); 12] = [
    ("orderkey", |item| item.l_orderkey),
    ("partkey", |item| item.l_partkey),
    ("suppkey", |item| item.l_suppkey),
    ("linenumber", |item| item.l_linenumber.into()),
    ("quantity", |item| item.l_quantity),
    ("extendedprice", |item| item.l_extendedprice.0),
    ("discount", |item| item.l_discount.0),
    ("tax", |item| item.l_tax.0),
    ("shipdate", |item| item.l_shipdate.to_unix_epoch().into()),
    ("commitdate", |item| item.l_commitdate.to_unix_epoch().into()),
    ("receiptdate", |item| item.l_receiptdate.to_unix_epoch().into()),
    ("returnflag", |item| "ANR".find(item.l_returnflag).expect("one of three flags") as i64),
];

struct Column {
    name: &'static str,
    values: Vec<u32>,
    segments: Vec<OwnedSegment>,
}

fn main() {
    let scale =
        std::env::var("RUNPACK_TPCH_SCALE").map_or(1.0, |scale| scale.parse().expect("a number"));
    let mut columns = generate(scale);
    let return_flag = columns.pop().expect("the flag is the last field");
    if let Some(folder) = std::env::var_os("RUNPACK_TPCH_COLUMNS") {
        save(&columns, Path::new(&folder));
    }
    let race = Race::run(|race| {
        columns.iter().for_each(|column| decoding(race, column));
        queries::race_all(race, &columns, &return_flag);
    });
    print_sizes(&columns);
    race.compare("decode", "runpack", &["parquet", "fastlanes", "bitpacking"]);
    race.compare("query-6", "runpack", &["avx2", "narrow arrays", "u32 arrays"]);
    race.compare("aggregate", "runpack", &["avx2", "narrow arrays"]);
    race.compare("set", "runpack", &["avx2", "bitset"]);
    for (batch, rows_a_second) in race.speeds("query-6", "runpack") {
        let milliseconds = 1e3 * columns[0].values.len() as f64 / rows_a_second;
        println!("Query 6 in {batch} takes {milliseconds:.2} ms.");
    }
}

fn generate(scale: f64) -> Vec<Column> {
    let mut values = FIELDS.map(|_| Vec::new());
    for item in LineItemGenerator::new(scale, 1, 1).iter() {
        for (values, (_, field)) in values.iter_mut().zip(FIELDS) {
            values
                .push(u32::try_from(field(&item)).expect("the scale keeps values within 32 bits"));
        }
    }
    let column = |(values, (name, _)): (Vec<u32>, (&'static str, Field))| {
        let segment = |values| {
            let encoded = Encoder::new().encode(values).unwrap();
            let layout = encoded.layout();
            OwnedSegment::parse(encoded.into_bytes(), layout).unwrap()
        };
        Column { name, segments: values.chunks(SEGMENT_ROWS).map(segment).collect(), values }
    };
    values.into_iter().zip(FIELDS).map(column).collect()
}

fn save(columns: &[Column], folder: &Path) {
    std::fs::create_dir_all(folder).unwrap();
    for column in columns {
        let bytes = Vec::from_iter(column.values.iter().flat_map(|value| value.to_le_bytes()));
        std::fs::write(folder.join(format!("{}.u32", column.name)), bytes).unwrap();
    }
}

/// One segment's values in each other library's layout, above the same minimum. Each has the fewest
/// bits that hold them.
struct Peers {
    min: u32,
    parquet: Parquet,
    fastlanes: Fastlanes,
    bitpacking: Bitpacking,
}

impl Peers {
    fn of(column: &Column) -> Vec<Self> {
        let of_segment = |values: &[u32]| {
            let min = *values.iter().min().unwrap();
            let mut stored = stored_values(values, min);
            let width = stored.iter().max().unwrap().max(&1).ilog2() + 1;
            let parquet = Parquet::new(&stored, width);
            stored.resize(stored.len().next_multiple_of(1024), 0);
            Self {
                min,
                parquet,
                fastlanes: Fastlanes::new(&stored, width, min),
                bitpacking: Bitpacking::new(&stored, width),
            }
        };
        column.values.chunks(SEGMENT_ROWS).map(of_segment).collect()
    }
}

fn print_sizes(columns: &[Column]) {
    println!("\n| bits a row | runpack | smallest | parquet | fastlanes | bitpacking |");
    println!("|---|{}", "---:|".repeat(5));
    let print = |name: &str, bytes: [usize; 5]| {
        let bits = bytes
            .map(|bytes| format!("{:.1}", 8.0 * bytes as f64 / columns[0].values.len() as f64));
        println!("| {name} | {} |", bits.join(" | "));
    };
    let mut totals = [0; 5];
    for column in columns {
        let smallest = |values| Encoder::new().smallest().encode(values).unwrap().bytes().len();
        let peers = Peers::of(column);
        let bytes = [
            column.segments.iter().map(|part| part.segment().byte_len()).sum(),
            column.values.chunks(SEGMENT_ROWS).map(smallest).sum(),
            peers.iter().map(|part| part.parquet.byte_len()).sum(),
            peers.iter().map(|part| part.fastlanes.byte_len()).sum(),
            peers.iter().map(|part| part.bitpacking.byte_len()).sum(),
        ];
        print(column.name, bytes);
        totals.iter_mut().zip(bytes).for_each(|(total, bytes)| *total += bytes);
    }
    print("all", totals);
}

/// Each side decodes one segment after another into the same buffer.
fn decoding(race: &mut Race, column: &Column) {
    if !race.wants("decode") {
        return;
    }
    let peers = Peers::of(column);
    let mut storage = Vec::new();
    let out = aligned(&mut storage, SEGMENT_ROWS);
    // `decode` is given a segment's number and its rows, and returns what is left to add to each value.
    let mut time = |side: &str, decode: &dyn Fn(usize, usize, &mut [u32]) -> u32| {
        let segments = || column.values.chunks(SEGMENT_ROWS).enumerate();
        for (number, values) in segments() {
            let min = decode(number, values.len(), out);
            assert!(
                values.iter().zip(&*out).all(|(value, stored)| *value == stored + min),
                "{side}"
            );
        }
        race.time(["decode", column.name, side], column.values.len(), || {
            for (number, values) in segments() {
                decode(number, values.len(), black_box(out));
            }
        });
    };
    time("runpack", &|number, rows, out| {
        column.segments[number].segment().decode_into(&mut out[..rows]).unwrap();
        0
    });
    time("fastlanes", &|number, _, out| {
        peers[number].fastlanes.decode(out);
        0
    });
    time("bitpacking", &|number, _, out| {
        peers[number].bitpacking.decode(out);
        peers[number].min
    });
    time("parquet", &|number, rows, out| {
        peers[number].parquet.decode(&mut out[..rows]);
        peers[number].min
    });
}
