//! The `export` module.

mod csv_cells;
mod files;
mod formats;
mod readers;

use runpack::model::{Model, Table};
use runpack_test_support::{builder, export_checks};

fn open(table: builder::TableSpec) -> Table {
    Model::from_bytes(&builder::model(&[table])).unwrap().tables()[0].clone()
}
