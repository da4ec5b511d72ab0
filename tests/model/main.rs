//! Models, from built files and from real ones.

mod catalogs;
mod changed_files;
mod containers;
mod corpus_models;
mod description;
mod dictionaries;
mod dictionary_subsets;
mod discover;
mod fast_paths;
mod faults;
mod lazy;
mod output_types;
mod projects;
mod reading;
mod sizes;
mod sweep;
#[cfg(unix)]
mod symbolic_links;
mod tmdl;
mod unusual_models;
mod value_encoding;
mod verify;
mod xpress;

use runpack::model::Table;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_array::types::{
    Decimal128Type, Float64Type, Int64Type, TimestampMillisecondType,
};
use runpack::model::arrow_array::{Array, ArrayRef};
use runpack::model::arrow_schema::DataType;
use runpack_test_support::{builder, corpus, damage, described, model_checks};

/// A cell as its type stores it. Decimals are times 10,000, and dates milliseconds since 1970.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Cell {
    Null,
    Integer(i64),
    /// The bits, so that NaN equals itself.
    Real(u64),
    Flag(bool),
    Bytes(Vec<u8>),
}

fn cell(array: &ArrayRef, row: usize) -> Cell {
    match array.data_type() {
        _ if array.is_null(row) => Cell::Null,
        DataType::Int64 => Cell::Integer(array.as_primitive::<Int64Type>().value(row)),
        DataType::Decimal128(19, 4) => {
            Cell::Integer(array.as_primitive::<Decimal128Type>().value(row).try_into().unwrap())
        }
        DataType::Timestamp(_, None) => {
            Cell::Integer(array.as_primitive::<TimestampMillisecondType>().value(row))
        }
        DataType::Float64 => Cell::Real(array.as_primitive::<Float64Type>().value(row).to_bits()),
        DataType::Boolean => Cell::Flag(array.as_boolean().value(row)),
        DataType::Utf8 => Cell::Bytes(array.as_string::<i32>().value(row).into()),
        DataType::Binary => Cell::Bytes(array.as_binary::<i32>().value(row).into()),
        DataType::Utf8View => Cell::Bytes(array.as_string_view().value(row).into()),
        DataType::BinaryView => Cell::Bytes(array.as_binary_view().value(row).into()),
        _ => {
            let dictionary = array.as_dictionary::<runpack::model::arrow_array::types::Int32Type>();
            cell(dictionary.values(), dictionary.key(row).unwrap())
        }
    }
}

fn cells(array: &ArrayRef) -> Vec<Cell> {
    (0..array.len()).map(|row| cell(array, row)).collect()
}

/// Every cell of each column.
fn columns(table: &Table) -> Vec<Vec<Cell>> {
    let mut columns = vec![Vec::new(); table.columns().unwrap().len()];
    for batch in table.reader().unwrap() {
        columns
            .iter_mut()
            .zip(batch.unwrap().columns())
            .for_each(|(column, array)| column.extend(cells(array)));
    }
    columns
}
