//! The DataFusion scan, checked against an in-memory table of the fully decoded batches, whose text
//! is flattened so that it shares no dictionary.

mod aggregates;
mod answers;
mod plans;
mod predicates;

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::Result;
use datafusion::datasource::MemTable;
use datafusion::prelude::{SessionConfig, SessionContext};
use runpack::model::{Model, ReadOptions, Text};
use runpack_test_support::builder;

struct Engine {
    runtime: tokio::runtime::Runtime,
    context: SessionContext,
}

impl Engine {
    fn new(partitions: usize, batch_rows: usize) -> Self {
        let mut config =
            SessionConfig::new().with_target_partitions(partitions).with_batch_size(batch_rows);
        config.options_mut().sql_parser.enable_ident_normalization = false;
        Self {
            runtime: tokio::runtime::Runtime::new().unwrap(),
            context: SessionContext::new_with_config(config),
        }
    }

    fn scanning(bytes: &[u8], partitions: usize, batch_rows: usize) -> Self {
        let engine = Self::new(partitions, batch_rows);
        runpack::datafusion::register_model(&engine.context, &Model::from_bytes(bytes).unwrap())
            .unwrap();
        engine
    }

    fn scanning_plain(bytes: &[u8]) -> Self {
        let engine = Self::new(2, 500);
        let model = Model::from_bytes(bytes).unwrap();
        runpack::datafusion::register_model_with(&engine.context, &model, Text::Plain).unwrap();
        engine
    }

    fn in_memory(bytes: &[u8]) -> Self {
        let engine = Self::new(1, 8192);
        for table in Model::from_bytes(bytes).unwrap().tables() {
            let mut options = ReadOptions::default();
            options.text = Text::Plain;
            let flattened = |array: &ArrayRef| match array.data_type() {
                DataType::Utf8View => cast(array, &DataType::Utf8).unwrap(),
                DataType::BinaryView => cast(array, &DataType::Binary).unwrap(),
                _ => array.clone(),
            };
            let flattened = |batch: RecordBatch| {
                let columns = batch.schema_ref().fields().iter().zip(batch.columns());
                RecordBatch::try_from_iter_with_nullable(
                    columns.map(|(field, array)| (field.name(), flattened(array), true)),
                )
                .unwrap()
            };
            let batches: Vec<_> =
                table.reader_with(&options).unwrap().map(Result::unwrap).map(flattened).collect();
            let name = datafusion::common::TableReference::bare(table.name());
            engine
                .context
                .register_table(
                    name,
                    Arc::new(MemTable::try_new(batches[0].schema(), vec![batches]).unwrap()),
                )
                .unwrap();
        }
        engine
    }

    /// The rows as text, sorted.
    fn rows(&self, query: &str) -> Result<Vec<String>> {
        let options = FormatOptions::new().with_null("NULL");
        let mut rows = Vec::new();
        for batch in
            self.runtime.block_on(async { self.context.sql(query).await?.collect().await })?
        {
            let formatters: Vec<_> = batch
                .columns()
                .iter()
                .map(|array| ArrayFormatter::try_new(array, &options).unwrap())
                .collect();
            let row = |row| {
                formatters
                    .iter()
                    .map(|formatter| formatter.value(row).to_string())
                    .collect::<Vec<_>>()
                    .join("|")
            };
            rows.extend((0..batch.num_rows()).map(row));
        }
        rows.sort();
        Ok(rows)
    }

    fn text(&self, query: &str) -> String {
        self.rows(query).unwrap().join("\n")
    }
}
