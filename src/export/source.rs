//! What the writers read from.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, SchemaRef};

use super::options::Options;
use crate::error::{Result, fault};
use crate::model::{ColumnData, Table, Text};
use crate::parallel::in_parallel;

/// The most bytes of text that one step of a writer may have to spell out.
const STEP_TEXT_BYTES: usize = 64 << 20;

pub(super) type Batches<'b> = &'b mut dyn Iterator<Item = Result<RecordBatch>>;

/// A table's chosen columns, loaded.
pub(super) struct Source {
    /// With text typed as it is in the file.
    pub(super) schema: SchemaRef,
    pub(super) columns: Vec<ColumnData>,
    pub(super) rows: usize,
}

impl Source {
    pub(super) fn load(table: &Table, options: &Options) -> Result<Self> {
        let columns = table.choose(options.columns.as_deref())?;
        if columns.is_empty() {
            return Err(
                fault!(InvalidArgument, "there is no column to write").in_table(table.name())
            );
        }
        // In a file, each batch of views would carry the whole dictionary.
        let fields = columns.iter().map(|column| match column.field().data_type() {
            DataType::Dictionary(_, entries) if options.text == Text::Plain => {
                column.field().with_data_type(*entries.clone())
            }
            _ => column.field(),
        });
        Ok(Self {
            schema: table.schema_of(fields),
            columns: in_parallel(&columns, |column| table.load(column))?,
            rows: table.rows()?,
        })
    }

    /// `most` rows, or fewer if so many could hold a great deal of text.
    pub(super) fn step_rows(&self, most: usize) -> usize {
        let longest_row: usize = self.columns.iter().map(longest_text).sum();
        (STEP_TEXT_BYTES / longest_row.max(1)).clamp(1, most)
    }
}

/// The bytes of the longest entry of a text or binary column, and 0 for any other.
pub(super) fn longest_text(data: &ColumnData) -> usize {
    let Some(entries) = data.dictionary() else { return 0 };
    let longest = match entries.data_type() {
        DataType::Utf8 => entries.as_string::<i32>().offsets().lengths().max(),
        DataType::LargeUtf8 => entries.as_string::<i64>().offsets().lengths().max(),
        DataType::Binary => entries.as_binary::<i32>().offsets().lengths().max(),
        DataType::LargeBinary => entries.as_binary::<i64>().offsets().lengths().max(),
        _ => None,
    };
    longest.unwrap_or(0)
}

pub(super) fn dictionary_bytes(data: &ColumnData) -> usize {
    data.dictionary().map_or(0, |entries| entries.get_buffer_memory_size())
}

/// `rows` in parts of `len`, of which the last may be shorter.
pub(super) fn steps(rows: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(len).map(move |start| start..rows.end.min(start + len))
}
