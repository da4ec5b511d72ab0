//! The two entry points: a model's table, whose encoding the writers exploit, and any Arrow
//! batches.

use arrow_array::RecordBatchReader;

use super::files::Sink;
use super::foreign::IntoRunpackResult;
use super::options::{Format, Options, Report};
use super::source::LoadedTable;
use super::{arrow, csv, parquet};
use crate::error::Result;
use crate::model::{Dates, Table};

/// Writes a table straight from its runs and dictionaries. Every dictionary in the file is sorted,
/// and has no repeated or unused entry.
///
/// # Errors
///
/// If a chosen column does not exist or is damaged, or `sink` fails. Part of the file may have been
/// written by then; [`to_file`](super::to_file) takes care of that.
pub fn write_table(table: &Table, options: &Options, sink: Sink<'_>) -> Result<Report> {
    options.check()?;
    let source = LoadedTable::load(table, options)?;
    let mut report = Report { notices: table.notices(&source.columns), ..Report::default() };
    if options.dates == Dates::Typed {
        report
            .notices
            .extend(source.columns.iter().filter_map(|data| data.column().untyped_notice()));
    }
    match options.format {
        Format::Parquet => parquet::write_table(&source, options, sink)?,
        Format::Arrow => arrow::write_table(&source, options, sink)?,
        Format::Csv => csv::write_table(&source, options, sink, &mut report)?,
        #[cfg(feature = "xlsx")]
        Format::Xlsx => super::xlsx::write_table(table, &source, options, sink, &mut report)?,
    }
    Ok(report)
}

/// Writes any batches, such as a query's result, with their types as they are and all their
/// columns.
///
/// # Errors
///
/// If a batch is an error, the format cannot hold one of the types, or `sink` fails.
pub fn write_batches(
    batches: impl RecordBatchReader,
    options: &Options,
    sink: Sink<'_>,
) -> Result<Report> {
    options.check()?;
    let schema = batches.schema();
    let mut report = Report::default();
    let batches = &mut batches.map(|batch| {
        let batch = batch.into_runpack()?;
        options.advance(batch.num_rows()).map(|()| batch)
    });
    match options.format {
        Format::Parquet => parquet::write_batches(&schema, batches, sink)?,
        Format::Arrow => arrow::write_batches(&schema, batches, sink)?,
        Format::Csv => csv::write_batches(&schema, batches, options, sink, &mut report)?,
        #[cfg(feature = "xlsx")]
        Format::Xlsx => super::xlsx::write_batches(&schema, batches, options, sink, &mut report)?,
    }
    Ok(report)
}
