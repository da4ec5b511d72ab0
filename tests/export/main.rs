//! The `export` module.

#[path = "../support/builder.rs"]
mod builder;
#[path = "../support/export_checks.rs"]
mod export_checks;

mod files;
mod formats;
mod readers;
mod spelling;

use runpack::model::{Model, Table};

fn open(table: builder::TableSpec) -> Table {
    Model::from_bytes(&builder::model(&[table])).unwrap().tables()[0].clone()
}
