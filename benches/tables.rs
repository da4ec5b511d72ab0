//! Whole tables into Arrow on one thread, against filling as many bytes of one batch's buffer.
//!
//! And value-encoded doubles against integers, and the real models' text dictionaries against the
//! scalar loop.
//!
//! `RUNPACK_LARGE_MODEL` and `RUNPACK_TEXT_MODEL` name models, whose largest tables are read.
//! `RUNPACK_DISTINCT_MODEL` names a file to which the built model of distinct strings is saved.

mod support;

use std::path::Path;

use runpack::Kernel;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_array::{Array, RecordBatch};
use runpack::model::arrow_schema::DataType;
use runpack::model::{Column, ColumnType, Model, Options, ReadOptions, Table, Text};
use runpack_test_support::builder;
use support::{Race, corpus, data};

/// The bytes that reading a batch writes. Dictionaries are shared, and do not count.
fn written_bytes(batch: &RecordBatch) -> usize {
    let bits = |array: &dyn Array| {
        let value_bits = match array.data_type() {
            DataType::Boolean => 1,
            DataType::Dictionary(..) => 32,
            other => 8 * other.primitive_width().unwrap_or(16),
        };
        array.len() * (value_bits + usize::from(array.nulls().is_some()))
    };
    batch.columns().iter().map(|array| bits(array) / 8).sum()
}

fn read(race: &mut Race, case: &str, table: &Table, text: Text) {
    let mut options = ReadOptions::default();
    options.text = text;
    let batches = || table.reader_with(&options).unwrap().map(Result::unwrap);
    let rows = table.rows().unwrap();
    let columns = table.columns().unwrap().len();
    let sizes: Vec<usize> = batches().map(|batch| written_bytes(&batch) / 4).collect();
    race.time(["arrow", case, "runpack"], rows * columns, || {
        assert_eq!(batches().map(|batch| batch.num_rows()).sum::<usize>(), rows)
    });
    let mut storage = Vec::new();
    let buffer = support::aligned(&mut storage, *sizes.iter().max().unwrap());
    race.time(["arrow", case, "fill"], rows * columns, || {
        sizes.iter().for_each(|&len| support::fill(std::hint::black_box(&mut buffer[..len])))
    });
}

/// Value-encoded columns of the same 30-bit ids. A batch stays in the L2 cache.
fn value_encoded(race: &mut Race) {
    const ROWS: usize = 1 << 20;
    let ids = data::packed_ids(ROWS, 30);
    for (side, column_type, magnitude) in [
        ("integers", ColumnType::Int64, 1.0),
        ("whole doubles", ColumnType::Double, 1.0),
        ("hundredths", ColumnType::Double, 100.0),
        ("dates", ColumnType::DateTime, 1e5),
    ] {
        let stored = builder::Stored::Scaled { base: 1000, magnitude };
        let column = builder::column("c", column_type, stored, ids.clone());
        let model =
            Model::from_bytes(&builder::model(&[builder::table("T", vec![column])])).unwrap();
        let data = model.tables()[0].column("c").unwrap().load().unwrap();
        assert!(*data.read(0..ROWS).unwrap() == *data.values_of(&ids).unwrap());
        race.time(["value-encoded", "30 bits", side], ROWS, || {
            for start in (0..ROWS).step_by(8192) {
                std::hint::black_box(data.read(start..start + 8192).unwrap());
            }
        });
    }
}

/// Loads the text columns with a dictionary of 8 kB or more. Shorter ones are mostly not compressed.
fn dictionaries(race: &mut Race, path: &Path) {
    let mut judged = None;
    for (side, kernel) in [("scalar", Kernel::SCALAR), ("runpack", Kernel::current())] {
        let mut options = Options::default();
        options.kernel = kernel;
        let Ok(model) = Model::open_with(path, &options) else { return };
        let load = |column: &Column| column.load().unwrap().dictionary().cloned();
        let bytes = |column: &Column| {
            load(column).map_or(0, |entries| {
                entries.as_string_opt::<i32>().map_or(0, |text| text.values().len())
            })
        };
        let columns = model.tables().iter().flat_map(|table| table.columns().unwrap());
        let columns = Vec::from_iter(columns.filter(|column| bytes(column) >= 1 << 13));
        let pass = || Vec::from_iter(columns.iter().copied().map(load));
        assert!(*judged.get_or_insert_with(pass) == pass());
        if !columns.is_empty() {
            let name = path.file_name().unwrap().to_string_lossy();
            race.time(
                ["dictionaries", &name, side],
                columns.iter().copied().map(bytes).sum(),
                pass,
            );
        }
    }
}

fn main() {
    let distinct = builder::model(&[builder::samples::distinct_strings(2_000_000)]);
    if let Some(path) = std::env::var_os("RUNPACK_DISTINCT_MODEL") {
        std::fs::write(path, &distinct).unwrap();
    }
    let mut models = vec![("distinct strings", Model::from_bytes(&distinct).unwrap())];
    for (name, variable) in [("large", "RUNPACK_LARGE_MODEL"), ("text", "RUNPACK_TEXT_MODEL")] {
        models.extend(std::env::var_os(variable).map(|path| (name, Model::open(path).unwrap())));
    }
    let real = if corpus::is_present() { corpus::models() } else { Vec::new() };
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let race = Race::run(|race| {
            for (name, model) in &models {
                let table =
                    model.tables().iter().max_by_key(|table| table.rows().unwrap()).unwrap();
                read(race, &format!("{name}, dictionary text"), table, Text::Dictionary);
                read(race, &format!("{name}, plain text"), table, Text::Plain);
            }
            value_encoded(race);
            real.iter().for_each(|path| dictionaries(race, path));
        });
        race.compare("arrow", "runpack", &["fill"]);
        for side in ["whole doubles", "hundredths", "dates"] {
            race.compare("value-encoded", side, &["integers"]);
        }
        race.compare("dictionaries", "runpack", &["scalar"]);
    });
}
