//! CSV in which null and the empty string stay distinct, and text stays text in a spreadsheet.

use arrow_cast::display::{ArrayFormatter, FormatOptions};
use rayon::prelude::*;
use runpack::model::arrow_array::RecordBatch;
use runpack::model::arrow_schema::{DataType, SchemaRef};

use super::Batches;
use crate::failure::{Failure, Outcome};
use crate::output::Sink;

/// The rows that one task formats.
const TASK_ROWS: usize = 1024;

/// Returns how many cells were guarded against running as a formula.
pub fn write(
    schema: &SchemaRef,
    batches: Batches<'_>,
    exact: bool,
    sink: Sink<'_>,
) -> Outcome<usize> {
    let mut header = Lines::new(exact);
    for (index, field) in schema.fields().iter().enumerate() {
        header.separate(index);
        header.cell(field.name(), true);
    }
    writeln!(sink, "{}", header.text)?;
    let mut guarded = header.guarded;
    for batch in batches {
        let batch = batch?;
        let format = |start: usize| {
            format_rows(&batch.slice(start, TASK_ROWS.min(batch.num_rows() - start)), exact)
        };
        for lines in (0..batch.num_rows())
            .into_par_iter()
            .step_by(TASK_ROWS)
            .map(format)
            .collect::<Outcome<Vec<_>>>()?
        {
            sink.write_all(lines.text.as_bytes())?;
            guarded += lines.guarded;
        }
    }
    Ok(guarded)
}

fn format_rows(batch: &RecordBatch, exact: bool) -> Outcome<Lines> {
    let options = FormatOptions::new().with_display_error(false);
    let mut columns = Vec::new();
    for (array, field) in batch.columns().iter().zip(batch.schema_ref().fields()) {
        columns.push((
            ArrayFormatter::try_new(array, &options)?,
            array.logical_nulls(),
            is_text(field.data_type()),
            field.name(),
        ));
    }
    let (mut lines, mut value) = (Lines::new(exact), String::new());
    for row in 0..batch.num_rows() {
        for (index, (formatter, nulls, is_text, name)) in columns.iter().enumerate() {
            lines.separate(index);
            if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                value.clear();
                formatter
                    .value(row)
                    .write(&mut value)
                    .map_err(|error| Failure::input(format_args!("column \"{name}\": {error}")))?;
                lines.cell(&value, *is_text);
            }
        }
        lines.text.push('\n');
    }
    Ok(lines)
}

fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, entries) => is_text(entries),
        other => matches!(other, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View),
    }
}

struct Lines {
    text: String,
    exact: bool,
    guarded: usize,
}

impl Lines {
    fn new(exact: bool) -> Self {
        Self { text: String::new(), exact, guarded: 0 }
    }

    fn separate(&mut self, column: usize) {
        if column > 0 {
            self.text.push(',');
        }
    }

    fn cell(&mut self, value: &str, is_text: bool) {
        let guard = if is_text && !self.exact && is_formula(value) { "'" } else { "" };
        self.guarded += guard.len();
        // Semicolons and tabs separate cells in some locales, and could start a formula there.
        if value.is_empty()
            || value.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t'))
        {
            self.text.extend(["\"", guard, &value.replace('"', "\"\""), "\""]);
        } else {
            self.text.extend([guard, value]);
        }
    }
}

/// Spreadsheets skip leading blanks, and some take the full-width signs too.
fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}
