use std::io::Cursor;

use fastrand::Rng;
use parquet::column::page::Page;
use parquet::file::reader::{FileReader, SerializedFileReader};
use runpack::export::Format;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_schema::DataType;
use runpack::model::{ColumnType, Model, Table, Text};

use crate::builder::{self, Catalog, Packaging, Stored, TableSpec, column, samples, table};
use crate::export_checks::{Subject, check, open_parquet, written};
use crate::open;

fn check_both(model: &[u8]) {
    let subject = Subject::of(model);
    [Text::Dictionary, Text::Plain].into_iter().for_each(|text| check(&subject, text));
}

/// The dictionary page of the first column in each row group.
fn dictionary_pages(table: &Table, text: Text) -> Vec<Option<Vec<u8>>> {
    let file = SerializedFileReader::new(written(table, Format::Parquet, text).unwrap()).unwrap();
    let page = |group| match file
        .get_row_group(group)
        .unwrap()
        .get_column_page_reader(0)
        .unwrap()
        .next()
    {
        Some(Ok(Page::DictionaryPage { buf, .. })) => Some(buf.to_vec()),
        _ => None,
    };
    (0..file.num_row_groups()).map(page).collect()
}

#[test]
fn every_type_and_shape_equals_the_generic_writers() {
    let mut repeated = samples::every_type();
    repeated.columns.iter_mut().for_each(|column| column.ids = column.ids.repeat(4000));
    repeated.partitions = vec![vec![30_001, 17_999]];
    for table in [samples::every_type(), repeated].into_iter().chain((0..8).map(samples::segmented))
    {
        check_both(&builder::model(&[table]));
    }
}

#[test]
fn every_index_width_and_ids_far_apart() {
    let mut rng = Rng::with_seed(1);
    for (bits, step) in (1..=17).map(|bits| (bits, 1)).chain([(9, 1 << 22), (30, 1)]) {
        let rows = 500 + (3 << bits.min(17));
        let ids = (0..rows).map(|row| {
            if row % 300 < 70 { 2 + row / 300 % 2 } else { 3 + rng.u32(..1 << bits) * step }
        });
        let stored = Stored::Scaled { base: -9, magnitude: 1.0 };
        let model =
            builder::model(&[table("T", vec![column("n", ColumnType::Int64, stored, ids)])]);
        check(&Subject::of(&model), Text::Plain);
    }
}

#[test]
fn long_text_gets_short_bounds() {
    let texts =
        ["a".repeat(63) + "é", "\u{10FFFF}".repeat(40), "z".repeat(62) + "\u{7F}\u{7F}\u{7F}"];
    for text in &texts {
        let only = column("s", ColumnType::String, Stored::strings(&[text]), [3; 5]);
        check_both(&builder::model(&[table("T", vec![only])]));
    }
}

/// Its bounds are -0 and +0, as Parquet asks and pyarrow writes, though one of those is no cell.
#[test]
fn a_column_of_one_zero() {
    for zero in [0.0, -0.0] {
        let only = column("r", ColumnType::Double, Stored::Reals(vec![2.5, zero]), [4; 5]);
        check_both(&builder::model(&[table("T", vec![only])]));
    }
}

#[test]
fn a_page_of_only_nan_and_nulls() {
    let only = column("r", ColumnType::Double, Stored::Reals(vec![2.5, f64::NAN]), [4, 2, 4]);
    check_both(&builder::model(&[table("T", vec![only])]));
}

#[test]
fn columns_whose_segments_end_at_different_rows() {
    let cut = |segments: Vec<usize>| {
        builder::files(
            &[TableSpec { partitions: vec![segments], ..samples::segmented(3) }],
            Catalog::Sqlite,
        )
    };
    let mut files = cut(vec![5000, 731]);
    let mut other = cut(vec![1, 2999, 2731]);
    for name in ["0.2.0.idf", "0.2.0.idfmeta", "0.7.0.idf", "0.7.0.idfmeta"] {
        *files.get(name) = other.get(name).clone();
    }
    let bytes = files.package(Packaging::default());
    check_both(&bytes);
    let model = Model::from_bytes(&bytes).unwrap();
    let csv = |table: &Table| written(table, Format::Csv, Text::Plain).unwrap();
    assert!(csv(&model.tables()[0]) == csv(&open(samples::segmented(3))));
}

#[test]
fn damage_is_an_error_in_every_format() {
    for (index, id) in
        (0..8).flat_map(|index| [(index, 0), (index, 1)]).chain([(1, 403), (2, 12), (7, 5)])
    {
        let mut spec = samples::segmented(1);
        spec.columns[index].ids[4000] = id;
        let name = spec.columns[index].name.clone();
        let table = open(spec);
        for format in [Format::Parquet, Format::Arrow, Format::Csv] {
            let error = written(&table, format, Text::Dictionary).unwrap_err();
            assert_eq!(error.column(), Some(name.as_str()));
            assert!(error.to_string().contains(&format!("a row holds the id {id}")), "{error}");
        }
    }
}

#[test]
fn a_dictionary_is_sorted_with_no_repeated_or_unused_entry() {
    let stored = Stored::strings(&["pear", "unused", "fig", "pear", "Plum"]);
    let fruit = open(table("T", vec![column("s", ColumnType::String, stored, [3, 5, 6, 7, 2])]));
    assert_eq!(
        dictionary_pages(&fruit, Text::Dictionary),
        [Some(b"\x04\0\0\0Plum\x03\0\0\0fig\x04\0\0\0pear".to_vec())]
    );
    let arrow = |text| {
        let file = Cursor::new(written(&fruit, Format::Arrow, text).unwrap());
        arrow_ipc::reader::FileReader::try_new(file, None)
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .column(0)
            .clone()
    };
    let entries = arrow(Text::Dictionary).as_any_dictionary().values().clone();
    assert_eq!(
        Vec::from_iter(entries.as_string::<i32>().iter().flatten()),
        ["Plum", "fig", "pear"]
    );

    assert_eq!(arrow(Text::Plain).data_type(), &DataType::Utf8);
    let plain = open_parquet(written(&fruit, Format::Parquet, Text::Plain).unwrap());
    assert_eq!(plain.schema().field(0).data_type(), &DataType::Utf8);
}

#[test]
fn text_that_is_alike_for_long_is_sorted_too() {
    let texts = [
        "id-0123456789abz",
        "id-0123456789ab",
        "id-0123456789abc",
        "id-\0",
        "id-",
        "id-0123456789abz",
    ];
    let alike =
        open(table("T", vec![column("s", ColumnType::String, Stored::strings(&texts), 3..9)]));
    let sorted = std::collections::BTreeSet::from(texts).into_iter();
    let page =
        sorted.flat_map(|text| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat());
    assert_eq!(dictionary_pages(&alike, Text::Dictionary), [Some(page.collect())]);
}

#[test]
fn a_chunk_holds_only_its_own_entries_or_is_plain() {
    let ids = (0..1 << 20).map(|row| 3 + row / 1000 % 2).chain([5; 10]).collect::<Vec<_>>();
    let two_groups = open(table(
        "T",
        vec![column("n", ColumnType::Int64, Stored::Integers(vec![9, -1, 4]), ids)],
    ));
    let page = |values: &[i64]| Some(values.iter().flat_map(|value| value.to_le_bytes()).collect());
    assert_eq!(dictionary_pages(&two_groups, Text::Plain), [page(&[-1, 9]), page(&[-1, 4, 9])]);

    let keys = column("n", ColumnType::Int64, Stored::Scaled { base: 0, magnitude: 1.0 }, 3..5000);
    assert_eq!(dictionary_pages(&open(table("T", vec![keys])), Text::Plain), [None]);
}

#[test]
fn one_long_cell_shrinks_only_its_own_batch() {
    let long = "x".repeat(30 << 20);
    let ids = (0..100_000).map(|row| if row == 50_000 { 4 } else { 3 });
    let table = open(table(
        "t",
        vec![column("c", ColumnType::String, Stored::strings(&["a", &long]), ids)],
    ));
    let file = Cursor::new(written(&table, Format::Arrow, Text::Plain).unwrap());
    let batches = arrow_ipc::reader::FileReader::try_new(file, None).unwrap();
    let rows = Vec::from_iter(batches.map(|batch| batch.unwrap().num_rows()));
    assert!(rows.len() < 20 && rows.iter().sum::<usize>() == 100_000, "{rows:?}");
}

#[test]
fn long_binaries_get_short_bounds() {
    // In base64: 69 bytes of which the 64th is below 255, is 255, and of which all are 255.
    for digits in ["AAAA".repeat(23), "AAAA".repeat(20) + &"////".repeat(3), "////".repeat(23)] {
        let only = column("b", ColumnType::Binary, Stored::strings(&[&digits]), [3; 5]);
        check_both(&builder::model(&[table("T", vec![only])]));
    }
}
