//! What other readers need of a Parquet file. The Python tests let those readers judge too.

use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{BoundaryOrder, ColumnOrder};
use parquet::file::metadata::ParquetMetaData;
use runpack::export::{self, Format, Options};
use runpack::model::arrow_array::{ArrayRef, Float32Array, RecordBatch, RecordBatchIterator};
use runpack::model::{ColumnType, Currency, Dates, Model, Table, Text};

use crate::builder::{Packaging, Stored, column, samples, table};
use crate::export_checks::{Subject, check, open_parquet, written};
use crate::open;

/// From the table itself, and from its batches.
fn both_ways(table: &Table) -> [Arc<ParquetMetaData>; 2] {
    let mut generic = Vec::new();
    export::write_batches(table.reader().unwrap(), &Options::default(), &mut generic).unwrap();
    [written(table, Format::Parquet, Text::Plain).unwrap(), generic.into()]
        .map(|bytes| open_parquet(bytes).metadata().clone())
}

fn bounds(metadata: &ParquetMetaData) -> Option<[Vec<u8>; 2]> {
    assert!(matches!(metadata.file_metadata().column_order(0), ColumnOrder::TYPE_DEFINED_ORDER(_)));
    let statistics = metadata.row_group(0).column(0).statistics().unwrap();
    Some([statistics.min_bytes_opt()?.into(), statistics.max_bytes_opt()?.into()])
}

#[test]
fn reals_follow_the_type_order() {
    for (reals, expected) in [
        (vec![0.0, 2.0], Some([-0.0, 2.0])),
        (vec![-1.0, -0.0], Some([-1.0, 0.0])),
        (vec![f64::NAN, 0.0], Some([-0.0, 0.0])),
        (vec![f64::NAN, -f64::NAN], None),
    ] {
        for rows in [2, 100] {
            let ids = (0..rows).map(|row| 3 + row % 2);
            let table = open(table(
                "T",
                vec![column("r", ColumnType::Double, Stored::Reals(reals.clone()), ids)],
            ));
            for metadata in both_ways(&table) {
                assert_eq!(
                    bounds(&metadata),
                    expected.map(|both| both.map(|real: f64| real.to_le_bytes().into()))
                );
                assert_eq!(
                    metadata.row_group(0).column(0).column_index_offset().is_some(),
                    expected.is_some()
                );
            }
        }
    }
    let singles: ArrayRef = Arc::new(Float32Array::from(vec![0.0, f32::NAN]));
    let batch = RecordBatch::try_from_iter([("f", singles)]).unwrap();
    let mut bytes = Vec::new();
    let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    export::write_batches(batches, &Options::default(), &mut bytes).unwrap();
    assert_eq!(
        bounds(open_parquet(Bytes::from(bytes)).metadata()),
        Some([vec![0, 0, 0, 0x80], vec![0; 4]])
    );
}

#[test]
fn a_column_is_encoded_in_one_way_and_no_group_is_a_sliver() {
    let [metadata, _] = both_ways(&open(samples::just_over_a_group()));
    let groups = metadata.row_groups().iter();
    let groups =
        groups.map(|group| (group.num_rows(), group.column(0).dictionary_page_offset().is_some()));
    assert_eq!(Vec::from_iter(groups), [(525_288, true); 2]);
}

#[test]
fn the_boundary_order_is_that_of_the_stored_bounds() {
    // The second is cut before its last character, and then sorts before the first.
    let texts = ["a".repeat(63) + "b", "a".repeat(63) + "é"];
    let ids = (0..90_000).map(|row| 3 + row / 45_000);
    let stored = Stored::strings(&[&texts[0], &texts[1]]);
    for metadata in both_ways(&open(table("T", vec![column("s", ColumnType::String, stored, ids)])))
    {
        let index = metadata.page_index().unwrap().column_index(0, 0).unwrap();
        assert_eq!(index.get_boundary_order(), Some(BoundaryOrder::UNORDERED));
    }
}

#[test]
fn typed_columns_in_every_format() {
    let bytes = samples::typed().package(Packaging::default());
    let typed = |table: Table| table.with_types(Currency::Float, Dates::Typed);
    let Subject { table, reference } = Subject::of(&bytes);
    check(&Subject { table: typed(table), reference: typed(reference) }, Text::Plain);
    let model = Model::from_bytes(&bytes).unwrap();
    let mut options = Options::new(Format::Csv);
    let mut csv = Vec::new();
    options.currency = Currency::Float;
    options.dates = Dates::Typed;
    options.columns = Some(["day", "time", "money"].map(String::from).into());
    export::write_table(&model.tables()[0], &options, &mut csv).unwrap();
    assert_eq!(
        str::from_utf8(&csv),
        Ok("day,time,money\n2026-01-31,00:00:00.000,0.1\n2026-02-01,18:00:00.500,34.9\n,,\n")
    );
}

/// `count` different strings of `len` bytes, and so many rows that go through them again and again.
fn cycling(name: &str, count: u32, len: usize, rows: u32) -> crate::builder::ColumnSpec {
    let texts = Vec::from_iter((0..count).map(|number| format!("{number:x>len$}")));
    let stored = Stored::strings(&Vec::from_iter(texts.iter().map(String::as_str)));
    column(name, ColumnType::String, stored, (0..rows).map(|row| 3 + row % count))
}

fn metadata_of(columns: Vec<crate::builder::ColumnSpec>) -> Arc<ParquetMetaData> {
    let bytes = written(&open(table("T", columns)), Format::Parquet, Text::Plain).unwrap();
    open_parquet(bytes).metadata().clone()
}

#[test]
fn text_gets_a_dictionary_where_that_saves_bytes() {
    let metadata = metadata_of(vec![
        cycling("long, and a quarter repeats", 3000, 100, 4000),
        cycling("short, and a quarter repeats", 3000, 4, 4000),
        cycling("long, and none repeats", 4000, 100, 4000),
    ]);
    let chunks = metadata.row_group(0).columns().iter();
    let has_dictionary = chunks.map(|chunk| chunk.dictionary_page_offset().is_some());
    assert_eq!(Vec::from_iter(has_dictionary), [true, false, false]);
}

#[test]
fn a_row_group_is_cut_by_the_bytes_that_are_written() {
    // These take 21 bits a row in the model, and 64 in the file.
    let counted = Stored::Scaled { base: 0, magnitude: 1.0 };
    let key = |number: u32| {
        column(&format!("{number}"), ColumnType::Int64, counted.clone(), 3..1_000_003)
    };
    let metadata = metadata_of((0..20).map(key).collect());
    let bytes = Vec::from_iter(metadata.row_groups().iter().map(|group| group.total_byte_size()));
    assert!(bytes.len() == 2 && bytes.iter().all(|&len| len <= 128 << 20), "{bytes:?}");
}
