//! Reading a few rows as plain text, which decodes only the dictionary entries that they use.

use std::ops::Range;

use runpack::model::{ColumnData, ColumnType, Model, ReadOptions, TableReader, Text};

use crate::builder::{self, Stored, column, samples};
use crate::{Cell, cells, corpus};

fn expected(rows: Range<usize>) -> Vec<Cell> {
    let cell = |row| match samples::nth_string_id(row) {
        2 => Cell::Null,
        id => Cell::Bytes(samples::nth_string(id as usize - 3).into()),
    };
    rows.map(cell).collect()
}

fn reader(model: &Model, rows: Range<usize>) -> runpack::Result<TableReader> {
    let mut options = ReadOptions::default();
    options.text = Text::Plain;
    options.rows = Some(rows);
    options.batch_rows = 100;
    model.tables()[0].reader_with(&options)
}

fn rest_of(reader: &mut TableReader) -> Result<Vec<Cell>, String> {
    let mut all = Vec::new();
    for batch in reader {
        let batch = batch.map_err(|error| error.to_string())?;
        batch.column(0).to_data().validate_full().unwrap();
        all.extend(cells(batch.column(0)));
    }
    Ok(all)
}

fn load(model: &Model, rows: usize) -> ColumnData {
    let table = &model.tables()[0];
    table.load_each(table.columns().unwrap(), Some(rows), |_, data| data.unwrap()).remove(0)
}

#[test]
fn every_entry_is_found_by_its_handle() {
    let model = Model::from_bytes(&builder::model(&[samples::many_strings()])).unwrap();
    assert!(!load(&model, 376).is_deferred());
    let data = load(&model, 375);
    assert!(data.is_deferred() && data.dictionary().is_none());
    assert_eq!(cells(&data.read(0..20_000).unwrap()), expected(0..20_000));
    assert!(data.values_of(&[6003]).unwrap_err().to_string().contains("has 6000 entries"));
    assert!(data.values_of(&[]).unwrap().is_empty());

    let keyed = data.with_text(Text::Dictionary).unwrap();
    assert_eq!(keyed.dictionary().unwrap().len(), 6000);
    assert_eq!(cells(&keyed.read(5..50).unwrap()), expected(5..50));
}

#[test]
fn a_reader_of_few_rows_can_go_on_to_any() {
    let model = Model::from_bytes(&builder::model(&[samples::many_strings()])).unwrap();
    let mut reader = reader(&model, 0..5).unwrap();
    assert_eq!(rest_of(&mut reader).unwrap(), expected(0..5));
    for rows in [19_800..20_000, 3..4, 0..20_000, 7..9] {
        reader.seek(rows.clone());
        assert_eq!(rest_of(&mut reader).unwrap(), expected(rows));
    }
}

#[test]
fn many_small_reads_add_up_to_decoding_the_dictionary() {
    let model = Model::from_bytes(&samples::many_strings_with_one_damaged()).unwrap();
    let mut reader = reader(&model, 0..5).unwrap();
    // Only decoding all of the dictionary meets the damage. That pays from 376 rows on.
    let reads_that_pass = (0..1000).take_while(|_| {
        reader.seek(0..5);
        rest_of(&mut reader).is_ok()
    });
    assert_eq!(reads_that_pass.count(), 375 / 5);
}

#[test]
fn only_the_entries_of_the_rows_are_decoded() {
    let model = Model::from_bytes(&samples::many_strings_with_one_damaged()).unwrap();
    let damage = "column \"s\": its dictionary: string 1234 on page 0: it lacks its closing NUL";
    assert!(reader(&model, 0..20_000).unwrap_err().to_string().contains(damage));
    let mut few = reader(&model, 0..5).unwrap();
    assert_eq!(rest_of(&mut few).unwrap(), expected(0..5));
    let row = (0..20_000).find(|&row| samples::nth_string_id(row) == 3 + 1234).unwrap();
    for rows in [row..row + 1, 0..1000] {
        few.seek(rows);
        assert!(rest_of(&mut few).unwrap_err().contains(damage));
    }
}

#[test]
fn binaries_are_decoded_from_base64_and_a_bad_one_is_named() {
    let mut entries = vec!["aGk="; 2000];
    entries[1500] = "!";
    let binary = column("b", ColumnType::Binary, Stored::strings(&entries), [1000, 2, 1503]);
    let model = Model::from_bytes(&builder::model(&[builder::table("T", vec![binary])])).unwrap();
    let data = load(&model, 3);
    assert!(data.is_deferred());
    assert_eq!(cells(&data.read(0..2).unwrap()), [Cell::Bytes(b"hi".into()), Cell::Null]);
    assert!(data.read(0..3).unwrap_err().to_string().contains("the value of id 1503"));
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_entries_are_the_same_one_by_one() {
    let mut deferred = 0;
    for model in corpus::models().into_iter().filter_map(|path| Model::open(path).ok()) {
        for table in model.tables() {
            let loaded =
                table.load_each(table.columns().unwrap(), Some(1), |_, data| data.unwrap());
            for data in loaded.iter().filter(|data| data.is_deferred()) {
                let entries = cells(data.column().load().unwrap().dictionary().unwrap());
                let ids = Vec::from_iter(3..3 + entries.len() as u32);
                assert!(cells(&data.values_of(&ids).unwrap()) == entries, "{data:?}");
                deferred += 1;
            }
        }
    }
    assert!(deferred >= 10, "{deferred}");
}
