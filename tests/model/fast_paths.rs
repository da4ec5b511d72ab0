//! Reading straight from the segments, against the conversion that checks each id.

use runpack::model::arrow_array::cast::AsArray;
use runpack::model::{ColumnType, Model, ReadOptions, Table, Text};

use crate::builder::{self, Catalog, Packaging, Stored, TableSpec, column, samples, table};
use crate::{Cell, cells, columns};

fn open(spec: &TableSpec) -> Table {
    Model::from_bytes(&builder::model(std::slice::from_ref(spec))).unwrap().tables()[0].clone()
}

fn read(table: &Table, options: &ReadOptions) -> Vec<Vec<Cell>> {
    let mut columns = vec![Vec::new(); table.columns().unwrap().len()];
    // Some batches are kept, so that a buffer that is used again too early would show.
    let mut kept = Vec::new();
    for (number, batch) in table.reader_with(options).unwrap().enumerate() {
        let batch = batch.unwrap();
        for (column, array) in columns.iter_mut().zip(batch.columns()) {
            array.to_data().validate_full().unwrap();
            column.extend(cells(array));
        }
        if number % 3 == 0 {
            kept.push((cells(batch.column(0)), batch));
        }
    }
    assert!(kept.iter().all(|(before, batch)| *before == cells(batch.column(0))));
    columns
}

#[test]
fn any_batch_size_range_and_text_type_gives_the_checked_values() {
    for spec in [samples::every_type(), samples::segmented(1), samples::segmented(2)] {
        let table = open(&spec);
        let checked = table.columns().unwrap().iter().zip(&spec.columns);
        let expected: Vec<_> = checked
            .map(|(column, spec)| cells(&column.load().unwrap().values_of(&spec.ids).unwrap()))
            .collect();
        for (batch_rows, text) in [(7, Text::Plain), (7, Text::Dictionary), (999, Text::Plain)] {
            let mut options = ReadOptions::default();
            options.batch_rows = batch_rows;
            options.text = text;
            assert!(read(&table, &options) == expected);
            options.rows = Some(5..usize::MAX);
            assert!(
                read(&table, &options).iter().zip(&expected).all(|(part, all)| *part == all[5..])
            );
        }
    }
}

#[test]
fn plain_text_points_into_the_dictionary() {
    let data = open(&samples::every_type())
        .column("text")
        .unwrap()
        .load()
        .unwrap()
        .with_text(Text::Plain)
        .unwrap();
    let views = data.read(0..12).unwrap();
    let entries = data.dictionary().unwrap().as_string::<i32>();
    assert_eq!(views.as_string_view().value(4), "the quick brown fox jumps");
    assert_eq!(views.as_string_view().value(4).as_ptr(), entries.value(4).as_ptr());
}

#[test]
fn metadata_that_denies_a_null_or_an_id_changes_no_value() {
    let files = |ids: [u32; 3]| {
        let stored = Stored::Scaled { base: 0, magnitude: 1.0 };
        builder::files(
            &[table("T", vec![column("n", ColumnType::Int64, stored, ids)])],
            Catalog::Sqlite,
        )
    };
    let mut lying = files([2, 3, 9]);
    // The lowest and the highest id, and the null flag.
    lying.get("0.0.0.idfmeta")[87..116]
        .copy_from_slice(&files([3, 3, 4]).get("0.0.0.idfmeta")[87..116]);
    let model = Model::from_bytes(&lying.package(Packaging::default())).unwrap();
    let info = &model.tables()[0].columns().unwrap()[0].segment_infos().unwrap()[0];
    assert_eq!((info.ids.clone(), info.has_nulls), (Some(3..=4), false));
    assert_eq!(columns(&model.tables()[0]), [[Cell::Null, Cell::Integer(3), Cell::Integer(9)]]);
}
