//! Parquet files, with the columns of a row group encoded side by side.
//!
//! A table is transcoded: its dictionary becomes the dictionary page, its runs become RLE runs and
//! its packed ids are repacked. The `parquet` crate writes the headers and the footer, and encodes
//! whatever has no use for a dictionary.

mod bounds;
mod chunk;
mod hybrid;
mod plain;
mod transcode;

use std::ops::Range;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnDescPtr;
use rayon::prelude::*;

use super::distinct::Sorter;
use super::files::Sink;
use super::foreign::Ours;
use super::options::Options;
use super::source::{Batches, Source, dictionary_bytes, steps};
use crate::error::Result;

/// A row group is held in memory until it reaches either of these.
const GROUP_ROWS: usize = if cfg!(fuzzing) { 700 } else { 1 << 20 };
const GROUP_BYTES: usize = 128 << 20;

const BATCH_ROWS: usize = 1 << 14;

enum Chunk {
    Transcoded(chunk::Finished),
    Plain(ArrowColumnChunk),
}

fn start<'s>(
    schema: &SchemaRef,
    hashes: bool,
    sink: Sink<'s>,
) -> Result<(SerializedFileWriter<Sink<'s>>, ArrowRowGroupWriterFactory)> {
    // Readers that ignore the embedded Arrow schema still see the table's name.
    let metadata =
        schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(hashes)
        .set_key_value_metadata(Some(metadata.collect()));
    ArrowWriter::try_new(sink, schema.clone(), Some(properties.build()))
        .and_then(ArrowWriter::into_serialized_writer)
        .ours()
}

fn append(file: &mut SerializedFileWriter<Sink<'_>>, chunks: Vec<Result<Chunk>>) -> Result<()> {
    let mut group = file.next_row_group().ours()?;
    for chunk in chunks {
        match chunk? {
            Chunk::Transcoded(chunk) => group.append_column(&chunk.bytes, chunk.summary),
            Chunk::Plain(chunk) => chunk.append_to_row_group(&mut group),
        }
        .ours()?;
    }
    group.close().map(drop).ours()
}

pub(super) fn write_table(source: &Source, options: &Options, sink: Sink<'_>) -> Result<()> {
    let (mut file, factory) = start(&source.schema, false, sink)?;
    let mut bytes = 1;
    for data in &source.columns {
        let stored = data.segments().map(|(_, segment)| segment.byte_len());
        bytes += dictionary_bytes(data) + stored.sum::<usize>();
    }
    let group_rows = (source.rows / bytes.div_ceil(GROUP_BYTES)).clamp(1, GROUP_ROWS);
    let columns =
        source.columns.iter().zip(source.schema.fields()).zip(file.schema_descr().columns());
    let columns: Vec<Column<'_>> = columns
        .map(|((data, field), descriptor)| Column {
            sorter: Sorter::new(data),
            descriptor: descriptor.clone(),
            // pandas takes the order of its categories from the first dictionary page.
            needs_dictionary: matches!(field.data_type(), DataType::Dictionary(..))
                && source.rows <= group_rows,
        })
        .collect();
    for (number, rows) in steps(0..source.rows, group_rows).enumerate() {
        let writers = factory.create_column_writers(number).ours()?;
        let chunks = columns.par_iter().zip(writers).with_max_len(1);
        append(
            &mut file,
            chunks.map(|(column, writer)| column.encode(rows.clone(), writer)).collect(),
        )?;
        options.advance(rows.len())?;
    }
    file.close().map(drop).ours()
}

struct Column<'d> {
    sorter: Sorter<'d>,
    descriptor: ColumnDescPtr,
    needs_dictionary: bool,
}

impl Column<'_> {
    fn encode(&self, rows: Range<usize>, mut writer: ArrowColumnWriter) -> Result<Chunk> {
        let transcoded =
            transcode::chunk(&self.sorter, rows.clone(), &self.descriptor, self.needs_dictionary)?;
        if let Some(chunk) = transcoded {
            return Ok(Chunk::Transcoded(chunk));
        }
        let field = self.sorter.data.column().field();
        for rows in steps(rows, BATCH_ROWS) {
            write_array(&field, &self.sorter.data.read(rows)?, &mut writer)?;
        }
        writer.close().map(Chunk::Plain).ours()
    }
}

fn write_array(field: &Field, array: &ArrayRef, writer: &mut ArrowColumnWriter) -> Result<()> {
    compute_leaves(field, array).ours()?.iter().try_for_each(|leaf| writer.write(leaf)).ours()
}

pub(super) fn write_batches(
    schema: &SchemaRef,
    batches: Batches<'_>,
    sink: Sink<'_>,
) -> Result<()> {
    let (mut file, factory) = start(schema, true, sink)?;
    let mut batches = batches.peekable();
    while batches.peek().is_some() {
        let (mut columns, mut rows) =
            (factory.create_column_writers(file.flushed_row_groups().len()).ours()?, 0);
        while rows < GROUP_ROWS
            && columns.iter().map(ArrowColumnWriter::memory_size).sum::<usize>() < GROUP_BYTES
            && let Some(batch) = batches.next().transpose()?
        {
            encode_batch(&batch, &mut columns)?;
            rows += batch.num_rows();
        }
        let close = |column: ArrowColumnWriter| column.close().map(Chunk::Plain).ours();
        append(&mut file, columns.into_par_iter().map(close).collect())?;
    }
    file.close().map(drop).ours()
}

fn encode_batch(batch: &RecordBatch, columns: &mut [ArrowColumnWriter]) -> Result<()> {
    let mut leaves = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        leaves.extend(compute_leaves(field, array).ours()?);
    }
    columns.par_iter_mut().zip(leaves).try_for_each(|(column, leaf)| column.write(&leaf)).ours()
}
