//! Excel workbooks, through `rust_xlsxwriter` in its constant-memory mode.
//!
//! A cell is a number, a date or a boolean only if Excel holds that value unchanged. Any other value
//! becomes text, and a notice counts those cells.

mod cells;
mod failures;
mod sheet_names;
mod workbook;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMillisecondType;
use arrow_schema::Schema;

use super::files::Sink;
use super::foreign::IntoRunpackResult;
use super::options::{Options, Report};
use super::source::{Batches, LoadedTable, RowSplitter, rows_for_cells, split_rows};
use crate::error::{Quoted, Result};
use crate::model::{ColumnData, ColumnType, Table};
use crate::util::parallel::in_parallel;
use cells::{ColumnKind, DAY_MILLISECONDS};
use workbook::WorkbookWriter;

const BATCH_ROWS: usize = 1 << 12;
const BATCH_CELLS: usize = 1 << 17;
const BATCH_TEXT_BYTES: usize = 32 << 20;

pub(super) fn write_batches(
    schema: &Schema,
    batches: Batches<'_>,
    options: &Options,
    sink: Sink<'_>,
    report: &mut Report,
) -> Result<()> {
    let kinds = schema.fields().iter().map(|field| ColumnKind::of(field.data_type()));
    report.notices.extend(write(schema, kinds.collect(), batches, options, sink)?);
    Ok(())
}

pub(super) fn write_table(
    table: &Table,
    source: &LoadedTable,
    options: &Options,
    sink: Sink<'_>,
    report: &mut Report,
) -> Result<()> {
    let kinds = in_parallel(&source.columns, kind_of)?;
    let schema = table.schema_of(source.columns.iter().map(|data| data.column().field()));
    let batch_rows = rows_for_cells(BATCH_CELLS, kinds.len(), BATCH_ROWS);
    let splitter = RowSplitter::new(&source.columns, batch_rows, BATCH_TEXT_BYTES);
    let mut batches = splitter.split_rows(0..source.rows).map(|rows| {
        let arrays =
            source.columns.iter().map(|data| data.read(rows.clone())).collect::<Result<_>>()?;
        options.advance(rows.len())?;
        RecordBatch::try_new(schema.clone(), arrays).into_runpack()
    });
    let notices =
        write(&schema, kinds, &mut batches, options, sink).map_err(|error| table.blame(error))?;
    report
        .notices
        .extend(notices.iter().map(|notice| format!("table {}, {notice}", Quoted(table.name()))));
    Ok(())
}

/// A column of timestamps that all lie at midnight is shown as dates.
fn kind_of(data: &ColumnData) -> Result<ColumnKind> {
    if data.column().column_type() != ColumnType::DateTime {
        return Ok(ColumnKind::of(data.column().field().data_type()));
    }
    for rows in split_rows(0..data.rows(), BATCH_ROWS) {
        let array = data.read(rows)?;
        let mut times = array.as_primitive::<TimestampMillisecondType>().iter().flatten();
        if times.any(|time| time % DAY_MILLISECONDS != 0) {
            return Ok(ColumnKind::DateTime);
        }
    }
    Ok(ColumnKind::Date)
}

/// Returns the notices.
fn write(
    schema: &Schema,
    kinds: Vec<ColumnKind>,
    batches: Batches<'_>,
    options: &Options,
    sink: Sink<'_>,
) -> Result<Vec<String>> {
    let mut writer = WorkbookWriter::new(schema, kinds)?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    writer.finish(sink, options)
}
