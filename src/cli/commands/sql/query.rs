//! Running the query, and printing its result.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::compute::cast;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::DataFusionError;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::prelude::{SQLOptions, SessionConfig, SessionContext};
use futures::StreamExt;
use runpack::Kernel;
use runpack::model::arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchOptions};
use runpack::model::arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema, SchemaRef};
use runpack::model::{Model, Text};

use super::{Arguments, names};
use crate::cli::failure::{Failure, Outcome};
use crate::cli::{formats, progress, table, terminal};
use runpack::export::{self, Format, Sink};

/// A printed table is aligned, and gets its header again, after about this many rows.
const PAGE_ROWS: usize = 50_000;

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let format = match (arguments.destination.file(), arguments.format) {
        (Some(path), chosen) => Some(formats::for_file(chosen, path)?),
        (None, Some(chosen)) => Some(formats::for_stdout(Some(chosen))?),
        (None, None) => None,
    };
    let options = format.map(|format| arguments.csv.options(format)).transpose()?;
    let model = arguments.limits.open(&arguments.model, kernel)?;
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let spinner = progress::spinner("running");
    let mut config = SessionConfig::new().with_information_schema(true);
    config.options_mut().sql_parser.enable_ident_normalization = false;
    let context = SessionContext::new_with_config(config);
    let tables = runpack::datafusion::register_model_with(&context, &model, Text::Plain)?;
    let (mut stream, headings) = runtime.block_on(start(&context, &model, &arguments.query))?;
    let needs_distinct_names =
        format.is_some_and(|format| ![Format::Csv, Format::Xlsx].contains(&format));
    let schema = output_schema(&stream.schema(), &headings, needs_distinct_names);
    let mut batches = std::iter::from_fn(|| runtime.block_on(stream.next()))
        .map(|batch| conform(&batch?, &schema))
        .peekable();
    // Most failures come before the first batch, and then nothing should have been printed.
    if let Some(Err(failure)) = batches.next_if(Result::is_err) {
        return Err(failure);
    }
    let _spinner = arguments.destination.file().map(|_| spinner);
    arguments.destination.write(|sink| {
        let Some(options) = &options else { return print_pages(&schema, batches, sink) };
        // The writer only needs to know that a batch failed. The cause is kept for the user.
        let mut failure = None;
        let batches = batches.map(|batch| {
            batch.map_err(|cause| {
                failure = Some(cause);
                ArrowError::ComputeError("the query failed".into())
            })
        });
        let report =
            export::write_batches(RecordBatchIterator::new(batches, schema.clone()), options, sink);
        terminal::notes(formats::notices(failure.map_or(Ok(report), Err)??, "the result"));
        Ok(())
    })?;
    terminal::notes(tables.iter().flat_map(|table| table.notices()));
    Ok(())
}

async fn start(
    context: &SessionContext,
    model: &Model,
    query: &str,
) -> Outcome<(SendableRecordBatchStream, HashMap<String, String>)> {
    let dialect = context.state().config_options().sql_parser.dialect;
    let read_only =
        || Failure::input("runpack sql is read-only: it runs SELECT, EXPLAIN, DESCRIBE and SHOW");
    let mut statement = context.state().sql_to_statement(query, &dialect)?;
    let headings = names::resolve(names::readable(&mut statement).ok_or_else(read_only)?, model)?;
    let plan = context.state().statement_to_plan(statement).await?;
    let options =
        SQLOptions::new().with_allow_ddl(false).with_allow_dml(false).with_allow_statements(false);
    options.verify_plan(&plan).map_err(|_| read_only())?;
    Ok((context.execute_logical_plan(plan).await?.execute_stream().await?, headings))
}

/// The schema with plain text, or else each batch of a file would carry its column's whole
/// dictionary.
fn output_schema(
    schema: &Schema,
    headings: &HashMap<String, String>,
    is_distinct: bool,
) -> SchemaRef {
    let heading = |field: &FieldRef| headings.get(field.name()).unwrap_or(field.name()).clone();
    let originals = HashSet::<String>::from_iter(schema.fields().iter().map(heading));
    let mut taken = HashSet::new();
    let field = |field: &FieldRef| {
        let data_type = match field.data_type() {
            DataType::Dictionary(_, entries) => entries,
            DataType::Utf8View => &DataType::Utf8,
            DataType::BinaryView => &DataType::Binary,
            other => other,
        };
        // pandas refuses a file in which two columns have one name, as a join's often do.
        let mut name = heading(field);
        let mut number = 1;
        while is_distinct
            && (number > 1 && originals.contains(&name) || !taken.insert(name.clone()))
        {
            number += 1;
            name = format!("{}_{number}", heading(field));
        }
        Field::new(name, data_type.clone(), true)
    };
    Arc::new(Schema::new(schema.fields().iter().map(field).collect::<Vec<_>>()))
}

fn conform(batch: &RecordBatch, schema: &SchemaRef) -> Outcome<RecordBatch> {
    let arrays = batch
        .columns()
        .iter()
        .zip(schema.fields())
        .map(|(array, field)| cast(array, field.data_type()));
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    Ok(RecordBatch::try_new_with_options(
        schema.clone(),
        arrays.collect::<Result<_, _>>()?,
        &options,
    )?)
}

fn print_pages(
    schema: &Schema,
    batches: impl Iterator<Item = Outcome<RecordBatch>>,
    sink: Sink<'_>,
) -> Outcome {
    let header: Vec<_> = schema
        .fields()
        .iter()
        .map(|field| (field.name().as_str(), field.data_type().is_numeric()))
        .collect();
    let options = FormatOptions::new().with_null("NULL").with_display_error(false);
    let mut lines = Vec::new();
    for batch in batches {
        if lines.len() >= PAGE_ROWS {
            table::Table::new(&header, &std::mem::take(&mut lines)).print(sink)?;
        }
        let batch = batch?;
        let formatters = batch
            .columns()
            .iter()
            .map(|array| ArrayFormatter::try_new(array, &options))
            .collect::<Result<Vec<_>, _>>()?;
        for row in 0..batch.num_rows() {
            let cells = formatters
                .iter()
                .map(|formatter| formatter.value(row).try_to_string())
                .collect::<Result<Vec<_>, _>>()?;
            // A plan is a tree that is drawn with line breaks.
            match (&header[..], &cells[..]) {
                ([("plan_type", _), ("plan", _)], [kind, plan]) => {
                    let kinds = [kind.as_str()].into_iter().chain(std::iter::repeat(""));
                    lines.extend(
                        kinds.zip(plan.lines()).map(|(kind, line)| vec![kind.into(), line.into()]),
                    );
                }
                _ => lines.push(cells),
            }
        }
    }
    Ok(table::Table::new(&header, &lines).print(sink)?)
}

impl From<DataFusionError> for Failure {
    fn from(error: DataFusionError) -> Self {
        let mut causes =
            std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
        match causes.find_map(|cause| cause.downcast_ref::<runpack::Error>()) {
            Some(damage) => damage.clone().into(),
            None => Self::input(error.strip_backtrace().replace('\n', " ")),
        }
    }
}
