//! Arrow IPC files.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, DictionaryArray, Int32Array, RecordBatch};
use arrow_buffer::BooleanBuffer;
use arrow_ipc::writer::FileWriter;
use arrow_schema::{DataType, SchemaRef};

use super::distinct::{Distinct, NO_PLACE, Sorter, Used};
use super::files::Sink;
use super::foreign::Ours;
use super::options::Options;
use super::source::{Batches, Source, steps};
use crate::error::Result;
use crate::model::{ColumnData, Text};
use crate::parallel::in_parallel;

const BATCH_ROWS: usize = 1 << 14;

pub(super) fn write_batches(
    schema: &SchemaRef,
    batches: Batches<'_>,
    sink: Sink<'_>,
) -> Result<()> {
    let mut writer = FileWriter::try_new(sink, schema).ours()?;
    for batch in batches {
        writer.write(&batch?).ours()?;
    }
    writer.finish().ours()
}

pub(super) fn write_table(source: &Source, options: &Options, sink: Sink<'_>) -> Result<()> {
    let typed: Vec<_> = source.columns.iter().zip(source.schema.fields()).collect();
    let columns = in_parallel(&typed, |&(data, field)| match field.data_type() {
        DataType::Dictionary(..) => {
            let used = Used::in_rows(data, 0..source.rows)?;
            Ok((data, Some(Sorter::new(data).sort(used.ids, source.rows)?)))
        }
        _ => Ok((data, None)),
    })?;
    let batch_rows = match options.text {
        Text::Dictionary => BATCH_ROWS,
        Text::Plain => source.step_rows(BATCH_ROWS),
    };
    let mut batches = steps(0..source.rows, batch_rows).map(|rows| {
        let arrays =
            in_parallel(&columns, |(data, sorted)| read(data, sorted.as_ref(), rows.clone()))?;
        options.advance(rows.len())?;
        RecordBatch::try_new(source.schema.clone(), arrays).ours()
    });
    write_batches(&source.schema, &mut batches, sink)
}

/// Text becomes keys into the `sorted` dictionary if there is one, and is spelled out if not.
fn read(data: &ColumnData, sorted: Option<&Distinct>, rows: Range<usize>) -> Result<ArrayRef> {
    if let Some(sorted) = sorted {
        return keys_into(sorted, &data.ids(rows)?);
    }
    let array = data.read(rows)?;
    match array.as_any_dictionary_opt() {
        Some(text) => arrow_select::take::take(text.values(), text.keys(), None).ours(),
        None => Ok(array),
    }
}

/// The ids need no check: each is null, or was given a value when it was sorted.
fn keys_into(sorted: &Distinct, ids: &[u32]) -> Result<ArrayRef> {
    let mut places = Vec::with_capacity(ids.len());
    sorted.append_places(ids, &mut places);
    let nulls = places
        .contains(&NO_PLACE)
        .then(|| BooleanBuffer::collect_bool(places.len(), |row| places[row] != NO_PLACE).into());
    let keys = places.into_iter().map(|place| if place == NO_PLACE { 0 } else { place as i32 });
    let keys = Int32Array::new(keys.collect(), nulls);
    Ok(Arc::new(DictionaryArray::try_new(keys, sorted.values.clone()).ours()?))
}
