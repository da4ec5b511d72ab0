//! What the writers read from.

use std::ops::Range;

use arrow_array::{Array, RecordBatch};
use arrow_buffer::{ArrowNativeType, ScalarBuffer};
use arrow_schema::{DataType, SchemaRef};

use super::options::Options;
use super::texts::Texts;
use crate::error::{Result, fault};
use crate::model::{Column, ColumnData, Table, Text};

pub(super) type Batches<'b> = &'b mut dyn Iterator<Item = Result<RecordBatch>>;

/// The columns that the options name, or all, without those that they exclude.
pub(crate) fn chosen_columns<'t>(table: &'t Table, options: &Options) -> Result<Vec<&'t Column>> {
    let mut columns = table.columns_named(options.columns.as_deref())?;
    for name in &options.exclude {
        let excluded = table.columns_like(name);
        columns.retain(|column| !excluded.iter().any(|excluded| std::ptr::eq(*excluded, *column)));
    }
    Ok(columns)
}

/// A table's chosen columns, loaded.
pub(super) struct LoadedTable {
    /// With text typed as it is in the file.
    pub(super) schema: SchemaRef,
    pub(super) columns: Vec<ColumnData>,
    pub(super) rows: usize,
}

impl LoadedTable {
    pub(super) fn load(table: &Table, options: &Options) -> Result<Self> {
        let typed = |column: &Column| column.with_types(options.currency, options.dates);
        let columns = Vec::from_iter(chosen_columns(table, options)?.into_iter().map(typed));
        if columns.is_empty() {
            return Err(table.blame(fault!(InvalidArgument, "there is no column to write")));
        }
        // In a file, each batch of views would carry the whole dictionary.
        let fields = columns.iter().map(|column| match column.field().data_type() {
            DataType::Dictionary(_, entries) if options.text == Text::Plain => {
                column.field().with_data_type(*entries.clone())
            }
            _ => column.field(),
        });
        let loaded = table.load_each(&columns, None, |_, data| data);
        Ok(Self {
            schema: table.schema_of(fields),
            columns: loaded.into_iter().collect::<Result<_>>()?,
            rows: table.rows()?,
        })
    }
}

/// How many rows hold about `max_cells` cells. The result lies between 1 and `max_rows`.
pub(super) fn rows_for_cells(max_cells: usize, columns: usize, max_rows: usize) -> usize {
    (max_cells / columns.max(1)).clamp(1, max_rows)
}

/// Splits rows into batches by the text that they really hold, so that one long cell shortens only
/// the batch that it is in.
pub(super) struct RowSplitter<'d> {
    max_rows: usize,
    max_bytes: usize,
    /// The columns that have a cell long enough to matter.
    long: Vec<(&'d ColumnData, Texts<'d>)>,
}

impl<'d> RowSplitter<'d> {
    /// A batch has `max_rows` rows, unless those hold too much text. The limit lies between one and
    /// two times `max_bytes`.
    pub(super) fn new(
        columns: impl IntoIterator<Item = &'d ColumnData>,
        max_rows: usize,
        max_bytes: usize,
    ) -> Self {
        let texts = columns.into_iter().filter_map(|data| Some((data, Texts::of(data)?)));
        let mut texts = Vec::from_iter(texts.map(|(data, texts)| (texts.longest(), (data, texts))));
        texts.sort_by_cached_key(|(longest, _)| *longest);
        let mut row_bytes = 0;
        let long = texts.into_iter().filter_map(|(longest, column)| {
            row_bytes += longest;
            (row_bytes > max_bytes / max_rows).then_some(column)
        });
        Self { max_rows, max_bytes, long: long.collect() }
    }

    pub(super) fn split_rows(&self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        split_rows(rows, self.max_rows).flat_map(|rows| self.split_by_bytes(rows))
    }

    fn split_by_bytes(&self, rows: Range<usize>) -> Vec<Range<usize>> {
        let mut lengths = vec![0; if self.long.is_empty() { 0 } else { rows.len() }];
        for (data, texts) in &self.long {
            // An error here is reported later, when the rows are read.
            let ids = data.ids(rows.clone()).unwrap_or_default();
            lengths.iter_mut().zip(ids).for_each(|(length, id)| *length += texts.len_of_id(id));
        }
        let mut parts = Vec::new();
        let mut start = rows.start;
        let mut bytes = 0;
        for (row, length) in rows.clone().zip(lengths) {
            if bytes + length > self.max_bytes && row > start {
                parts.push(start..row);
                start = row;
                bytes = 0;
            }
            bytes += length;
        }
        parts.push(start..rows.end);
        parts
    }
}

/// The bytes of the text in some rows.
pub(super) fn text_bytes(data: &ColumnData, texts: Texts<'_>, rows: Range<usize>) -> Result<usize> {
    Ok(data.ids(rows)?.into_iter().map(|id| texts.len_of_id(id)).sum())
}

/// The values of a primitive array as integers of their size.
pub(super) fn words<T: ArrowNativeType>(array: &dyn Array) -> ScalarBuffer<T> {
    let data = array.to_data();
    ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
}

pub(super) fn dictionary_bytes(data: &ColumnData) -> usize {
    data.dictionary().map_or(0, |entries| entries.get_buffer_memory_size())
}

/// `rows` in parts of `len`, of which the last may be shorter.
pub(super) fn split_rows(rows: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(len).map(move |start| start..rows.end.min(start + len))
}
