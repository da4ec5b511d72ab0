//! Parquet files, with the columns of a row group encoded in parallel.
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

use super::distinct::DictionarySorter;
use super::files::Sink;
use super::foreign::IntoRunpackResult;
use super::options::Options;
use super::source::{Batches, LoadedTable, RowSplitter, dictionary_bytes, split_rows};
use crate::error::Result;
use crate::util::parallel::in_parallel;
use footer::FooterBuffer;
use groups::{GROUP_BYTES, GROUP_ROWS, RowGroups};

/// As in the `parquet` crate. The page index can skip no less than a page.
const PAGE_ROWS: usize = if cfg!(fuzzing) { 203 } else { 20 << 10 };
/// A plain page of text ends earlier, after about so many bytes.
const PAGE_BYTES: usize = 4 << 20;

fn start<'s>(
    schema: &SchemaRef,
    sink: Sink<'s>,
) -> Result<(SerializedFileWriter<FooterBuffer<'s>>, ArrowRowGroupWriterFactory)> {
    // Readers that ignore the embedded Arrow schema still see the table's name.
    let metadata =
        schema.metadata().iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(metadata.collect()));
    ArrowWriter::try_new(FooterBuffer::new(sink), schema.clone(), Some(properties.build()))
        .and_then(ArrowWriter::into_serialized_writer)
        .into_runpack()
}

pub(super) fn write_table(source: &LoadedTable, options: &Options, sink: Sink<'_>) -> Result<()> {
    let (mut file, _) = start(&source.schema, sink)?;
    let groups = RowGroups::plan(source)?;
    let descriptors = file.schema_descr().columns().to_vec();
    let chosen = Vec::from_iter(source.columns.iter().zip(&groups.choices).zip(&descriptors));
    let columns = in_parallel(&chosen, |&((data, choice), descriptor)| {
        let pages = match choice.has_dictionary {
            true => PageEncoder::Dictionary(DictionarySorter::new(data)),
            false => PageEncoder::Plain(RowSplitter::new([data], PAGE_ROWS, PAGE_BYTES)),
        };
        Ok((data, descriptor, pages))
    })?;
    // The most expensive columns start first, so that the threads finish together.
    let mut order = Vec::from_iter(0..columns.len());
    order.sort_by_cached_key(|&index| Reverse(dictionary_bytes(columns[index].0)));
    let encode = |rows: &Range<usize>| {
        let chunks = order.iter().par_bridge().map(|&index| {
            let (data, descriptor, pages) = &columns[index];
            let chunk = match pages {
                PageEncoder::Dictionary(sorter) => transcode::chunk(
                    sorter,
                    rows.clone(),
                    split_rows(rows.clone(), PAGE_ROWS),
                    descriptor,
                ),
                PageEncoder::Plain(splitter) => {
                    plain::chunk(data, splitter.split_rows(rows.clone()), descriptor)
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

enum PageEncoder<'d> {
    Dictionary(DictionarySorter<'d>),
    Plain(RowSplitter<'d>),
}

fn append(
    file: &mut SerializedFileWriter<FooterBuffer<'_>>,
    chunks: Vec<chunk::FinishedChunk>,
) -> Result<()> {
    if chunks.is_empty() {
        return Ok(());
    }
    let mut group = file.next_row_group().into_runpack()?;
    for chunk in chunks {
        group.append_column(&chunk.bytes, chunk.summary).into_runpack()?;
    }
    group.close().map(drop).into_runpack()
}

pub(super) fn write_batches(
    schema: &SchemaRef,
    batches: Batches<'_>,
    sink: Sink<'_>,
) -> Result<()> {
    let (mut file, factory) = start(schema, sink)?;
    let mut batches = batches.peekable();
    while batches.peek().is_some() {
        let mut columns =
            factory.create_column_writers(file.flushed_row_groups().len()).into_runpack()?;
        let mut rows = 0;
        while rows < GROUP_ROWS
            && columns.iter().map(ArrowColumnWriter::memory_size).sum::<usize>() < GROUP_BYTES
            && let Some(batch) = batches.next().transpose()?
        {
            encode_batch(&batch, &mut columns)?;
            rows += batch.num_rows();
        }
        let mut group = file.next_row_group().into_runpack()?;
        for chunk in columns.into_par_iter().map(ArrowColumnWriter::close).collect::<Vec<_>>() {
            let mut chunk = chunk.into_runpack()?;
            index::normalize(chunk.close_mut())?;
            chunk.append_to_row_group(&mut group).into_runpack()?;
        }
        group.close().into_runpack()?;
    }
    footer::close(file)
}

fn encode_batch(batch: &RecordBatch, columns: &mut [ArrowColumnWriter]) -> Result<()> {
    let mut leaves = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        leaves.extend(compute_leaves(field, array).into_runpack()?);
    }
    columns
        .par_iter_mut()
        .zip(leaves)
        .try_for_each(|(column, leaf)| column.write(&leaf))
        .into_runpack()
}
