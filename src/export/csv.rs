//! CSV in which null and the empty string stay distinct, and text stays text in a spreadsheet.
//!
//! Each distinct value of a table's column is formatted once, and rows are assembled by copying.

mod cells;
mod decimals;
mod lines;

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use arrow_schema::{DataType, FieldRef, Schema, SchemaRef};
use rayon::prelude::*;

use super::files::Sink;
use super::options::{Options, Report};
use super::source::{Batches, LoadedTable, RowSplitter, rows_for_cells, split_rows};
use super::texts::Texts;
use crate::error::Result;
use crate::model::{ColumnData, NULL_ID, TABLE_NAME_KEY};
use crate::util::parallel::{in_parallel, in_waves};
use cells::{Cell, CellStyle, Cells, has_special};
use lines::Lines;

/// The most that one task assembles. Its text stays in the L2 cache.
const TASK_ROWS: usize = 1024;
const TASK_CELLS: usize = 1 << 17;
const TASK_TEXT_BYTES: usize = 8 << 20;

/// A column with more ids or more text than this gets no table of cells, and is formatted as it is
/// read. A larger table would miss the cache, and only the reading path prefetches each row's text.
const MAX_TABULATED_IDS: u32 = 1 << 19;
const MAX_TABULATED_BYTES: usize = 1 << 20;

/// The style of each column, given how many decimals its times have.
fn styles(decimals: &[usize], options: &Options) -> Vec<CellStyle> {
    let Options { delimiter, exact, decimal_comma, .. } = *options;
    let style = |(index, &column_decimals): (usize, &usize)| CellStyle {
        end: if index + 1 == decimals.len() { b'\n' } else { delimiter },
        delimiter,
        exact,
        decimal_comma,
        quotes_nulls: decimals.len() == 1,
        decimals: column_decimals,
    };
    decimals.iter().enumerate().map(style).collect()
}

fn write_header(
    schema: &Schema,
    options: &Options,
    sink: Sink<'_>,
    report: &mut Report,
) -> Result<()> {
    if options.bom {
        sink.write_all("\u{FEFF}".as_bytes())?;
    }
    let name =
        |field: &FieldRef| Arc::new(StringArray::from(vec![field.name().as_str()])) as ArrayRef;
    let names = Vec::from_iter(schema.fields().iter().map(name));
    format_arrays(&names, schema, &styles(&vec![0; names.len()], options))?.write(sink, report)
}

/// The notice for a file of one column with nulls, if that column can also hold empty text.
fn lone_nulls(schema: &Schema) -> Option<String> {
    let [only] = &schema.fields()[..] else { return None };
    let values = match only.data_type() {
        DataType::Dictionary(_, entries) => entries,
        other => other,
    };
    (values.is_string() || values.is_binary()).then(|| {
        format!(
            "column \"{}\" is alone in its CSV, so a null is written as \"\", like an empty string; readers drop blank lines",
            only.name()
        )
    })
}

fn format_arrays(arrays: &[ArrayRef], schema: &Schema, styles: &[CellStyle]) -> Result<Lines> {
    let mut columns = Vec::new();
    for ((array, field), style) in arrays.iter().zip(schema.fields()).zip(styles) {
        let in_column =
            |error: crate::Error| error.within(format_args!("column \"{}\"", field.name()));
        columns.push(Cells::of(array, style).map_err(in_column)?);
    }
    let mut lines = Lines::default();
    lines.join(&Vec::from_iter(columns.iter().map(|column| (&column.text[..], &column.cells[..]))));
    Ok(lines)
}

pub(super) fn write_batches(
    schema: &SchemaRef,
    batches: Batches<'_>,
    options: &Options,
    sink: Sink<'_>,
    report: &mut Report,
) -> Result<()> {
    let (decimals, batches) = decimals::of_batches(schema, batches)?;
    let styles = styles(&decimals, options);
    let mut notice = lone_nulls(schema);
    write_header(schema, options, sink, report)?;
    for batch in batches {
        let batch = batch?;
        report.notices.extend(notice.take_if(|_| batch.column(0).logical_null_count() > 0));
        let tasks: Vec<_> = split_rows(0..batch.num_rows(), TASK_ROWS).collect();
        let format = |rows: &Range<usize>| {
            format_arrays(batch.slice(rows.start, rows.len()).columns(), schema, &styles)
        };
        in_parallel(&tasks, format)?.iter().try_for_each(|lines| lines.write(sink, report))?;
    }
    Ok(())
}

pub(super) fn write_table(
    source: &LoadedTable,
    options: &Options,
    sink: Sink<'_>,
    report: &mut Report,
) -> Result<()> {
    let styles = styles(&in_parallel(&source.columns, decimals::of_column)?, options);
    let has_nulls = |_: &String| {
        source.columns[0].segments().any(|(_, segment)| segment.count_in(..=NULL_ID) > 0)
    };
    let notice = lone_nulls(&source.schema).filter(has_nulls);
    report.notices.extend(
        notice.map(|notice| {
            format!("table \"{}\", {notice}", source.schema.metadata()[TABLE_NAME_KEY])
        }),
    );
    let columns: Vec<_> = source
        .columns
        .par_iter()
        .zip(&styles)
        .map(|(data, style)| CsvColumn::new(data, style))
        .collect();
    write_header(&source.schema, options, sink, report)?;

    let task_rows = rows_for_cells(TASK_CELLS, columns.len(), TASK_ROWS);
    let splitter = RowSplitter::new(&source.columns, task_rows, TASK_TEXT_BYTES);
    let write = |tasks: &[Task]| {
        for task in tasks {
            task.lines.write(sink, report)?;
        }
        match tasks.iter().map(|task| task.rows).sum() {
            0 => Ok(()),
            rows => options.advance(rows),
        }
    };
    in_waves(
        splitter.split_rows(0..source.rows),
        |task: &mut Task, rows| task.fill(&columns, rows),
        write,
    )
}

struct CsvColumn<'d> {
    data: &'d ColumnData,
    style: &'d CellStyle,
    /// The formatted cell of each id, from null on.
    table: Option<Cells>,
    /// Whether it is text in which nothing needs quotes.
    is_plain: bool,
}

impl<'d> CsvColumn<'d> {
    /// An entry that cannot be formatted only rules out the table, and is no error, since perhaps
    /// no row holds it.
    fn new(data: &'d ColumnData, style: &'d CellStyle) -> Self {
        let tabulate = || {
            let highest = data.column().id_bounds().ok()?.map_or(NULL_ID, |ids| *ids.end());
            let pays = highest <= MAX_TABULATED_IDS
                && highest as usize <= 8 + data.rows() / 2
                && Texts::of(data).is_none_or(|texts| texts.bytes.len() <= MAX_TABULATED_BYTES);
            let ids: Vec<u32> = pays.then(|| (NULL_ID..=highest).collect())?;
            Cells::of(&data.values_of(&ids).ok()?, style).ok()
        };
        let is_plain =
            Texts::of(data).is_some_and(|texts| !has_special(texts.bytes, style.delimiter));
        Self { data, style, table: tabulate(), is_plain }
    }

    /// Finds each row's cell in the table, if all are there.
    fn look_up(&self, rows: Range<usize>, cells: &mut Vec<Cell>) -> Option<&[u8]> {
        let table = self.table.as_ref()?;
        cells.clear();
        for (_, slice) in self.data.slices(rows).ok()? {
            slice.lookup_onto(NULL_ID, &table.cells, cells).ok()?;
        }
        Some(&table.text)
    }
}

/// One task's buffers, which are reused.
#[derive(Default)]
struct Task {
    rows: usize,
    columns: Vec<Cells>,
    lines: Lines,
}

impl Task {
    fn fill(&mut self, columns: &[CsvColumn<'_>], rows: Range<usize>) -> Result<()> {
        self.rows = rows.len();
        self.columns.resize_with(columns.len(), Cells::default);
        let mut parts = Vec::new();
        for (column, buffer) in columns.iter().zip(&mut self.columns) {
            let table_text = column.look_up(rows.clone(), &mut buffer.cells);
            if table_text.is_none() {
                buffer
                    .format(&column.data.read(rows.clone())?, column.style, column.is_plain)
                    .map_err(|error| column.data.column().blame(error))?;
            }
            parts.push((table_text.unwrap_or(&buffer.text), &buffer.cells[..]));
        }
        self.lines.join(&parts);
        Ok(())
    }
}
