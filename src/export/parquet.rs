//! Parquet files, with the columns of a row group encoded side by side.
//!
//! A table is transcoded: its dictionary becomes the dictionary page, its runs become RLE runs and
//! its packed ids are repacked. A column that has no use for a dictionary gets plain pages. The `parquet`
//! crate writes the headers and the footer, and encodes batches that come from no table.

mod bounds;
mod choice;
mod chunk;
mod footer;
mod groups;
mod hybrid;
mod index;
mod plain;
mod transcode;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use super::distinct::Sorter;
use super::files::Sink;
use super::foreign::Ours;
use super::options::Options;
use super::source::{Batches, Source, Stepper, dictionary_bytes, steps};
use crate::error::Result;
use crate::util::parallel::in_parallel;
use footer::Holding;
use groups::{GROUP_BYTES, GROUP_ROWS, Groups};

/// As in the `parquet` crate. The page index can skip no less than a page.
const PAGE_ROWS: usize = if cfg!(fuzzing) { 203 } else { 20 << 10 };
/// A plain page of text ends earlier, after about so many bytes.
const PAGE_BYTES: usize = 4 << 20;

fn start<'s>(
    schema: &SchemaRef,
    sink: Sink<'s>,
) -> Result<(SerializedFileWriter<Holding<'s>>, ArrowRowGroupWriterFactory)> {
    // Readers that ignore the embedded Arrow schema still see the table's name.
    let metadata =
        schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(metadata.collect()));
    ArrowWriter::try_new(Holding::new(sink), schema.clone(), Some(properties.build()))
        .and_then(ArrowWriter::into_serialized_writer)
        .ours()
}

pub(super) fn write_table(source: &Source, options: &Options, sink: Sink<'_>) -> Result<()> {
    let (mut file, _) = start(&source.schema, sink)?;
    let groups = Groups::plan(source)?;
    let descriptors = file.schema_descr().columns().to_vec();
    let chosen = Vec::from_iter(source.columns.iter().zip(&groups.choices).zip(&descriptors));
    let columns = in_parallel(&chosen, |&((data, choice), descriptor)| {
        let pages = match choice.has_dictionary {
            true => Pages::Dictionary(Sorter::new(data)),
            false => Pages::Plain(Stepper::new([data], PAGE_ROWS, PAGE_BYTES)),
        };
        Ok((data, descriptor, pages))
    })?;
    // The dearest columns start first, so that the threads end together.
    let mut order = Vec::from_iter(0..columns.len());
    order.sort_by_cached_key(|&index| Reverse(dictionary_bytes(columns[index].0)));
    let encode = |rows: &Range<usize>| {
        let chunks = order.iter().par_bridge().map(|&index| {
            let (data, descriptor, pages) = &columns[index];
            let chunk = match pages {
                Pages::Dictionary(sorter) => transcode::chunk(
                    sorter,
                    rows.clone(),
                    steps(rows.clone(), PAGE_ROWS),
                    descriptor,
                ),
                Pages::Plain(stepper) => {
                    plain::chunk(data, stepper.steps(rows.clone()), descriptor)
                }
            };
            (index, chunk)
        });
        chunks.collect::<BTreeMap<_, _>>().into_values().collect::<Result<Vec<_>>>()
    };
    // One group is written while the next is encoded.
    let mut encoded = Vec::new();
    for rows in &groups.rows {
        let (written, next) = rayon::join(|| append(&mut file, encoded), || encode(rows));
        encoded = written.and(next)?;
        options.advance(rows.len())?;
    }
    append(&mut file, encoded)?;
    footer::close(file)
}

enum Pages<'d> {
    Dictionary(Sorter<'d>),
    Plain(Stepper<'d>),
}

fn append(
    file: &mut SerializedFileWriter<Holding<'_>>,
    chunks: Vec<chunk::Finished>,
) -> Result<()> {
    if chunks.is_empty() {
        return Ok(());
    }
    let mut group = file.next_row_group().ours()?;
    for chunk in chunks {
        group.append_column(&chunk.bytes, chunk.summary).ours()?;
    }
    group.close().map(drop).ours()
}

pub(super) fn write_batches(
    schema: &SchemaRef,
    batches: Batches<'_>,
    sink: Sink<'_>,
) -> Result<()> {
    let (mut file, factory) = start(schema, sink)?;
    let mut batches = batches.peekable();
    while batches.peek().is_some() {
        let mut columns = factory.create_column_writers(file.flushed_row_groups().len()).ours()?;
        let mut rows = 0;
        while rows < GROUP_ROWS
            && columns.iter().map(ArrowColumnWriter::memory_size).sum::<usize>() < GROUP_BYTES
            && let Some(batch) = batches.next().transpose()?
        {
            encode_batch(&batch, &mut columns)?;
            rows += batch.num_rows();
        }
        let mut group = file.next_row_group().ours()?;
        for chunk in columns.into_par_iter().map(ArrowColumnWriter::close).collect::<Vec<_>>() {
            let mut chunk = chunk.ours()?;
            index::mend(chunk.close_mut())?;
            chunk.append_to_row_group(&mut group).ours()?;
        }
        group.close().ours()?;
    }
    footer::close(file)
}

fn encode_batch(batch: &RecordBatch, columns: &mut [ArrowColumnWriter]) -> Result<()> {
    let mut leaves = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        leaves.extend(compute_leaves(field, array).ours()?);
    }
    columns.par_iter_mut().zip(leaves).try_for_each(|(column, leaf)| column.write(&leaf)).ours()
}
