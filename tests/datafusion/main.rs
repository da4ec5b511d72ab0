//! The DataFusion scan, held against an in-memory table of the fully decoded batches.

#[path = "../support/builder.rs"]
mod builder;

mod plans;
mod predicates;

use std::sync::Arc;

use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::Result;
use datafusion::datasource::MemTable;
use datafusion::prelude::{SessionConfig, SessionContext};
use runpack::model::Model;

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

    fn in_memory(bytes: &[u8]) -> Self {
        let engine = Self::new(1, 8192);
        for table in Model::from_bytes(bytes).unwrap().tables() {
            let batches = table.reader().unwrap().map(Result::unwrap).collect();
            let name = datafusion::common::TableReference::bare(table.name());
            engine
                .context
                .register_table(
                    name,
                    Arc::new(MemTable::try_new(table.schema().unwrap(), vec![batches]).unwrap()),
                )
                .unwrap();
        }
        engine
    }

    /// The rows as text, sorted.
    fn rows(&self, query: &str) -> Result<Vec<String>> {
        let (options, mut rows) = (FormatOptions::new().with_null("NULL"), Vec::new());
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
