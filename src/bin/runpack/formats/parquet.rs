//! Parquet, with the columns of a row group encoded side by side.

use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use rayon::prelude::*;
use runpack::model::arrow_array::RecordBatch;
use runpack::model::arrow_schema::SchemaRef;

use super::Batches;
use crate::failure::{Failure, Outcome};
use crate::output::Sink;

/// A row group is held in memory until it reaches either of these.
const GROUP_ROWS: usize = 1 << 20;
const GROUP_BYTES: usize = 128 << 20;

pub fn write(schema: &SchemaRef, batches: Batches<'_>, sink: Sink<'_>) -> Outcome {
    // Readers that ignore the embedded Arrow schema still see the table's name.
    let metadata = schema
        .metadata()
        .iter()
        .map(|(key, value)| KeyValue::new(key.clone(), value.clone()))
        .collect();
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_key_value_metadata(Some(metadata));
    let (mut file, factory) = ArrowWriter::try_new(sink, schema.clone(), Some(properties.build()))?
        .into_serialized_writer()?;

    let mut batches = batches.peekable();
    while batches.peek().is_some() {
        let (mut columns, mut rows) =
            (factory.create_column_writers(file.flushed_row_groups().len())?, 0);
        while rows < GROUP_ROWS
            && columns.iter().map(ArrowColumnWriter::memory_size).sum::<usize>() < GROUP_BYTES
            && let Some(batch) = batches.next().transpose()?
        {
            encode(&batch, &mut columns)?;
            rows += batch.num_rows();
        }
        let mut group = file.next_row_group()?;
        for chunk in columns.into_par_iter().map(ArrowColumnWriter::close).collect::<Vec<_>>() {
            chunk?.append_to_row_group(&mut group)?;
        }
        group.close()?;
    }
    file.close()?;
    Ok(())
}

fn encode(batch: &RecordBatch, columns: &mut [ArrowColumnWriter]) -> Result<(), ParquetError> {
    let mut leaves = Vec::new();
    for (field, array) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        leaves.extend(compute_leaves(field, array)?);
    }
    columns.par_iter_mut().zip(leaves).try_for_each(|(column, leaf)| column.write(&leaf))
}

impl From<ParquetError> for Failure {
    fn from(error: ParquetError) -> Self {
        match error {
            ParquetError::External(cause) => Self::from_boxed(cause),
            other => Self::input(other),
        }
    }
}
