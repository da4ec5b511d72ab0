//! Arrow IPC files.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    BinaryType, ByteArrayType, Int32Type, LargeBinaryType, LargeUtf8Type, Utf8Type,
};
use arrow_array::{
    Array, ArrayRef, DictionaryArray, GenericByteArray, Int32Array, OffsetSizeTrait, RecordBatch,
};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, OffsetBuffer};
use arrow_ipc::writer::FileWriter;
use arrow_schema::{DataType, SchemaRef};

use super::distinct::{DictionarySorter, Distinct, NULL_INDEX, UsedIds};
use super::files::Sink;
use super::foreign::IntoRunpackResult;
use super::options::Options;
use super::source::{Batches, LoadedTable, RowSplitter, rows_for_cells};
use super::texts::{Texts, valid_keys};
use crate::error::{Result, check_limit};
use crate::model::{ColumnData, Text};
use crate::util::alloc::try_with_capacity;
use crate::util::parallel::in_parallel;

const BATCH_ROWS: usize = 1 << 14;
const BATCH_CELLS: usize = 1 << 22;
const BATCH_TEXT_BYTES: usize = 32 << 20;

pub(super) fn write_batches(
    schema: &SchemaRef,
    batches: Batches<'_>,
    sink: Sink<'_>,
) -> Result<()> {
    let mut writer = FileWriter::try_new(sink, schema).into_runpack()?;
    for batch in batches {
        writer.write(&batch?).into_runpack()?;
    }
    writer.finish().into_runpack()
}

pub(super) fn write_table(source: &LoadedTable, options: &Options, sink: Sink<'_>) -> Result<()> {
    let typed: Vec<_> = source.columns.iter().zip(source.schema.fields()).collect();
    let columns = in_parallel(&typed, |&(data, field)| match field.data_type() {
        DataType::Dictionary(..) => {
            let used = UsedIds::in_rows(data, 0..source.rows)?;
            let sorted = DictionarySorter::new(data).sort(used.ids, source.rows)?;
            let entries = materialize(&data.values_of(&sorted.ids)?)?;
            Ok((data, Some((sorted, entries))))
        }
        _ => Ok((data, None)),
    })?;
    let materialized = source.columns.iter().filter(|_| options.text == Text::Plain);
    let batch_rows = rows_for_cells(BATCH_CELLS, columns.len(), BATCH_ROWS);
    let splitter = RowSplitter::new(materialized, batch_rows, BATCH_TEXT_BYTES);
    let mut batches = splitter.split_rows(0..source.rows).map(|rows| {
        let arrays =
            in_parallel(&columns, |(data, sorted)| read(data, sorted.as_ref(), rows.clone()))?;
        options.advance(rows.len())?;
        RecordBatch::try_new(source.schema.clone(), arrays).into_runpack()
    });
    write_batches(&source.schema, &mut batches, sink)
}

/// Text becomes keys into the `sorted` dictionary if there is one, and plain strings if not.
fn read(
    data: &ColumnData,
    sorted: Option<&(Distinct, ArrayRef)>,
    rows: Range<usize>,
) -> Result<ArrayRef> {
    match sorted {
        Some((sorted, entries)) => keys_into(sorted, entries, &data.ids(rows)?),
        None => materialize(&data.read(rows)?),
    }
}

/// Turns a column's dictionary array into plain strings or binaries. Any other array is returned as
/// it is.
fn materialize(array: &ArrayRef) -> Result<ArrayRef> {
    let Some(keyed) = array.as_dictionary_opt::<Int32Type>() else { return Ok(array.clone()) };
    match keyed.values().data_type() {
        DataType::Utf8 => gather::<Utf8Type>(keyed),
        DataType::LargeUtf8 => gather::<LargeUtf8Type>(keyed),
        DataType::Binary => gather::<BinaryType>(keyed),
        _ => gather::<LargeBinaryType>(keyed),
    }
}

fn gather<T: ByteArrayType>(keyed: &DictionaryArray<Int32Type>) -> Result<ArrayRef> {
    let mut bytes = Vec::new();
    let mut ends = try_with_capacity(keyed.len() + 1)?;
    ends.push(T::Offset::usize_as(0));
    if let Some(texts) = Texts::new(keyed.values()) {
        let likely = texts.bytes.len() as u64 * keyed.len() as u64 / texts.len().max(1) as u64;
        bytes =
            try_with_capacity((likely + likely / 8).min(texts.bytes.len() as u64) as usize + 64)?;
        texts.for_each(&valid_keys(keyed), |range| {
            texts.append(range, &mut bytes).map(|()| ends.push(T::Offset::usize_as(bytes.len())))
        })?;
    }
    check_limit("the bytes of a batch's text", bytes.len() as u64, T::Offset::MAX_OFFSET as u64)?;
    if let Some(nulls) = keyed.nulls() {
        let valid_before = nulls.iter().scan(0, |count, is_valid| {
            *count += usize::from(is_valid);
            Some(*count)
        });
        ends = [0].into_iter().chain(valid_before).map(|count| ends[count]).collect();
    }
    let array = GenericByteArray::<T>::try_new(
        OffsetBuffer::new(ends.into()),
        bytes.into(),
        keyed.nulls().cloned(),
    );
    Ok(Arc::new(array.into_runpack()?))
}

/// The ids need no check: each is null, or was converted to a value when it was sorted.
fn keys_into(sorted: &Distinct, entries: &ArrayRef, ids: &[u32]) -> Result<ArrayRef> {
    let mut indices = Vec::with_capacity(ids.len());
    sorted.append_indices(ids, &mut indices);
    let nulls = indices.contains(&NULL_INDEX).then(|| {
        BooleanBuffer::collect_bool(indices.len(), |row| indices[row] != NULL_INDEX).into()
    });
    let keys = indices.into_iter().map(|index| if index == NULL_INDEX { 0 } else { index as i32 });
    let keys = Int32Array::new(keys.collect(), nulls);
    Ok(Arc::new(DictionaryArray::try_new(keys, entries.clone()).into_runpack()?))
}
