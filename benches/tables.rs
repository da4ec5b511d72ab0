//! Whole tables into Arrow on one thread, against filling as many bytes of one batch's buffer.
//!
//! `RUNPACK_LARGE_MODEL` names a model, whose largest table is read. `RUNPACK_DISTINCT_MODEL` names a
//! file to which the built model of distinct strings is saved, for `export_peer.py`.

#[path = "../tests/support/builder.rs"]
mod builder;
mod support;

use runpack::model::arrow_array::{Array, RecordBatch};
use runpack::model::arrow_schema::DataType;
use runpack::model::{Model, ReadOptions, Table, Text};
use support::Race;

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
    let (rows, columns) = (table.rows().unwrap(), table.columns().unwrap().len());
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

fn main() {
    let distinct = builder::model(&[builder::samples::distinct_strings(2_000_000)]);
    if let Some(path) = std::env::var_os("RUNPACK_DISTINCT_MODEL") {
        std::fs::write(path, &distinct).unwrap();
    }
    let mut models = vec![("distinct strings", Model::from_bytes(&distinct).unwrap())];
    models.extend(
        std::env::var_os("RUNPACK_LARGE_MODEL").map(|path| ("large", Model::open(path).unwrap())),
    );
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let race = Race::run(|race| {
            for (name, model) in &models {
                let table =
                    model.tables().iter().max_by_key(|table| table.rows().unwrap()).unwrap();
                read(race, &format!("{name}, dictionary text"), table, Text::Dictionary);
                read(race, &format!("{name}, plain text"), table, Text::Plain);
            }
        });
        race.compare("arrow", "runpack", &["fill"]);
    });
}
