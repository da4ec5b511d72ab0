//! Writing rows to a workbook's sheets.

use std::collections::BTreeMap;

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use super::cells::{Cell, Cells, ColumnKind, Loss};
use super::failures::{WatchedSink, catching_panics, from_xlsx};
use super::sheet_names::sheet_name;
use crate::error::{Error, Quoted, Result, fault};
use crate::export::files::Sink;
use crate::export::options::Options;
use crate::model::TABLE_NAME_KEY;

const MAX_COLUMNS: usize = 16_384;
/// The rows of a sheet below its header.
const SHEET_ROWS: usize = 1_048_575;
/// In UTF-16 code units.
const MAX_CELL_LEN: usize = 32_767;

/// In characters. Excel shows a number or a date as `####` if its column is too narrow.
const WIDTHS: std::ops::RangeInclusive<usize> = 8..=50;
/// For thousands separators, and a margin.
const WIDTH_SLACK: usize = 3;

/// At least the XML around a row, or around a cell's text.
const TAG_BYTES: u64 = 80;
/// A sheet of 4 GiB needs zip64, which some older programs cannot open. The margin covers the
/// sheet's other parts.
const MAX_BYTES_WITHOUT_ZIP64: u64 = 4_000_000_000;

pub(super) struct WorkbookWriter {
    workbook: Workbook,
    table: String,
    columns: Vec<SheetColumn>,
    /// The rows so far, in all sheets.
    rows: usize,
    /// An upper bound on the size of each sheet's XML.
    sheet_bytes: Vec<u64>,
}

struct SheetColumn {
    name: String,
    kind: ColumnKind,
    /// The length of its longest text so far.
    width: usize,
    /// How many cells could not keep their type, by cause.
    losses: BTreeMap<Loss, usize>,
}

impl WorkbookWriter {
    pub(super) fn new(schema: &Schema, kinds: Vec<ColumnKind>) -> Result<Self> {
        if kinds.len() > MAX_COLUMNS {
            return Err(fault!(
                Unsupported,
                "it has {} columns, but Excel holds at most {MAX_COLUMNS}; choose fewer, or write Parquet",
                kinds.len()
            ));
        }
        let columns = schema.fields().iter().zip(kinds).map(|(field, kind)| SheetColumn {
            name: field.name().clone(),
            kind,
            width: field.name().chars().count(),
            losses: BTreeMap::new(),
        });
        let mut writer = Self {
            workbook: Workbook::new(),
            table: schema.metadata().get(TABLE_NAME_KEY).map_or("Sheet1", String::as_str).into(),
            columns: columns.collect(),
            rows: 0,
            sheet_bytes: Vec::new(),
        };
        catching_panics(|| writer.add_sheet())?;
        Ok(writer)
    }

    fn add_sheet(&mut self) -> Result<()> {
        let name = sheet_name(&self.table, self.sheet_bytes.len() + 1);
        let sheet = self.workbook.add_worksheet_with_constant_memory().map_err(from_xlsx)?;
        sheet.set_name(name).and_then(|sheet| sheet.set_freeze_panes(1, 0)).map_err(from_xlsx)?;
        let header = Format::new().set_bold().set_num_format("@");
        let mut bytes = TAG_BYTES;
        for (index, column) in (0..).zip(&self.columns) {
            // A cell that is written without a format gets its column's.
            if let Some(number_format) = column.kind.number_format() {
                let format = Format::new().set_num_format(number_format);
                sheet.set_column_format(index, &format).map_err(from_xlsx)?;
            }
            let written = sheet.write_string_with_format(0, index, &column.name, &header);
            written.map_err(|error| column.blame(error, &column.name))?;
            bytes += xml_bytes(column.name.as_bytes());
        }
        self.sheet_bytes.push(bytes);
        Ok(())
    }

    pub(super) fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let arrays = batch.columns().iter().zip(&self.columns);
        let arrays = arrays.map(|(array, column)| {
            Cells::new(array, column.kind).map_err(|error| column.locate(error))
        });
        let arrays = arrays.collect::<Result<Vec<_>>>()?;
        let mut text = Vec::new();
        catching_panics(|| {
            (0..batch.num_rows()).try_for_each(|row| self.write_row(&arrays, row, &mut text))
        })
    }

    /// Writes the row at `index` of the arrays. `text` is a buffer.
    fn write_row(&mut self, arrays: &[Cells<'_>], index: usize, text: &mut Vec<u8>) -> Result<()> {
        let number = self.rows / SHEET_ROWS;
        if number == self.sheet_bytes.len() {
            self.add_sheet()?;
        }
        let sheet = &mut self.workbook.worksheets_mut()[number];
        let row = (1 + self.rows % SHEET_ROWS) as u32;
        let mut bytes = TAG_BYTES;
        for ((position, column), cells) in (0..).zip(&mut self.columns).zip(arrays) {
            let cell =
                cells.get(index, text).map_err(|error| column.locate(error).at_row(self.rows))?;
            column
                .write(sheet, (row, position), cell, text)
                .map_err(|error| error.at_row(self.rows))?;
            bytes += xml_bytes(text);
        }
        self.sheet_bytes[number] += bytes;
        self.rows += 1;
        Ok(())
    }

    /// Compresses the sheets into `sink`, and returns the notices.
    pub(super) fn finish(mut self, sink: Sink<'_>, options: &Options) -> Result<Vec<String>> {
        for sheet in self.workbook.worksheets_mut() {
            for (index, column) in (0..).zip(&self.columns) {
                let width = (column.width + WIDTH_SLACK).clamp(*WIDTHS.start(), *WIDTHS.end());
                sheet.set_column_width(index, width as f64).map_err(from_xlsx)?;
            }
        }
        let is_large = self.sheet_bytes.iter().any(|&bytes| bytes > MAX_BYTES_WITHOUT_ZIP64);
        self.workbook.use_zip_large_file(is_large);
        let mut sink = WatchedSink { sink, options, failure: None };
        let saved = catching_panics(|| self.workbook.save_to_writer(&mut sink).map_err(from_xlsx));
        sink.failure.map_or(saved, Err)?;
        Ok(self.notices())
    }

    fn notices(&self) -> Vec<String> {
        let mut notices = Vec::new();
        if let sheets @ 2.. = self.sheet_bytes.len() {
            notices.push(format!(
                "{} rows are spread over {sheets} sheets, since a sheet holds {SHEET_ROWS} below its header",
                self.rows
            ));
        }
        for column in &self.columns {
            for (loss, count) in &column.losses {
                let cells = if *count == 1 { "cell" } else { "cells" };
                notices.push(format!(
                    "column {}: {count} {cells} {}",
                    Quoted(&column.name),
                    loss.explanation()
                ));
            }
        }
        notices
    }
}

impl SheetColumn {
    fn write(
        &mut self,
        sheet: &mut Worksheet,
        (row, column): (u32, u16),
        cell: Cell,
        text: &[u8],
    ) -> Result<()> {
        let text = String::from_utf8_lossy(text);
        let with_format = |number_format| Format::new().set_num_format(number_format);
        // A timestamp at midnight is shown as its date alone.
        let shown_len = match cell {
            Cell::Number(_) if self.kind == ColumnKind::Date => "yyyy-mm-dd".len(),
            _ => text.len(),
        };
        self.width = self.width.max(shown_len);
        let written = match cell {
            Cell::Blank => return Ok(()),
            Cell::Number(number) => sheet.write_number(row, column, number),
            Cell::Milliseconds(serial) => {
                let format =
                    with_format(format!("{}.000", self.kind.number_format().unwrap_or_default()));
                sheet.write_number_with_format(row, column, serial, &format)
            }
            Cell::Boolean(flag) => sheet.write_boolean(row, column, flag),
            Cell::Text => sheet.write_string(row, column, &*text),
            Cell::Lossy(loss) => {
                *self.losses.entry(loss).or_default() += 1;
                sheet.write_string_with_format(row, column, &*text, &with_format("@".into()))
            }
        };
        written.map(drop).map_err(|error| self.blame(error, &text))
    }

    /// Our error for a failure to write a cell with this text.
    fn blame(&self, error: XlsxError, text: &str) -> Error {
        self.locate(match error {
            XlsxError::MaxStringLengthExceeded => fault!(
                Unsupported,
                "a cell has {} characters, but Excel holds at most {MAX_CELL_LEN}; leave the column out, or write Parquet",
                text.encode_utf16().count()
            ),
            other => from_xlsx(other),
        })
    }

    fn locate(&self, error: Error) -> Error {
        error.within(format_args!("column {}", Quoted(&self.name)))
    }
}

/// An upper bound on the XML of a cell with this text. An escape adds up to 6 bytes, and the byte
/// 0xEF starts the two characters that XML forbids.
fn xml_bytes(text: &[u8]) -> u64 {
    let escapes =
        text.iter().filter(|byte| matches!(byte, ..b' ' | b'&' | b'<' | b'>' | b'_' | 0xEF));
    TAG_BYTES + (text.len() + 6 * escapes.count()) as u64
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, RecordBatch, StringArray, Time32SecondArray};

    use super::{ColumnKind, Options, WorkbookWriter};

    /// Whether a sheet gets zip64 rests on this bound.
    #[test]
    fn a_sheet_is_no_larger_than_its_bound() {
        const ROWS: usize = 2000;
        let texts = [" a", "&&&&&&&&&", "\u{1}\r\u{FFFF}\u{1}\u{1}", "_x0041__x0041_"];
        let mut arrays = Vec::from_iter(
            texts.map(|text| Arc::new(StringArray::from(vec![text; ROWS])) as ArrayRef),
        );
        arrays.push(Arc::new(Time32SecondArray::from(vec![1; ROWS])));
        for array in arrays {
            let kind = ColumnKind::of(array.data_type());
            let batch = RecordBatch::try_from_iter([("c", array)]).unwrap();
            let mut writer = WorkbookWriter::new(batch.schema_ref(), vec![kind]).unwrap();
            writer.write(&batch).unwrap();
            let bound = writer.sheet_bytes[0];
            let mut bytes = Vec::new();
            writer.finish(&mut bytes, &Options::default()).unwrap();
            let mut package = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
            let size = package.by_name("xl/worksheets/sheet1.xml").unwrap().size();
            assert!((bound / 4..=bound).contains(&size), "{size} against {bound}");
        }
    }
}
