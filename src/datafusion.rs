//! A model's tables in DataFusion, with filters and aggregates that run on the compressed segments.
//!
//! ```
//! use runpack::datafusion::datafusion::prelude::SessionContext;
//! use runpack::model::Model;
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let context = SessionContext::new();
//! runpack::datafusion::register_model(&context, &Model::open("examples/sample.pbix")?)?;
//! let oslo = context.sql(r#"SELECT * FROM "Sales" WHERE "City" = 'Oslo'"#).await?;
//! assert!(oslo.count().await? > 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! # })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod aggregate;
mod columns;
mod exec;
mod far_dates;
mod predicate;
mod prepared;
mod provider;
mod pushdown;
mod scan;

/// The DataFusion release whose traits this module implements.
pub use ::datafusion;
pub use provider::ModelTable;

use std::sync::Arc;

use ::datafusion::common::{DataFusionError, TableReference};
use ::datafusion::prelude::SessionContext;

use crate::Error;
use crate::model::{Model, Text};
use aggregate::AggregatePushdown;
use far_dates::FarDates;

/// Registers each of the model's tables under its exact name, in the context's default schema.
///
/// It also adds two rules. The analyzer rule `runpack_far_dates` makes comparisons of dates work up
/// to the year 9999. The optimizer rule `runpack_aggregate_pushdown` moves aggregates into the scan.
///
/// DataFusion lowers the case of unquoted names, so quote them, or turn off
/// `datafusion.sql_parser.enable_ident_normalization`.
///
/// # Errors
///
/// If the context already has a table of one of those names. Damage fails only the queries that
/// read the damaged part.
pub fn register_model(context: &SessionContext, model: &Model) -> Result<(), DataFusionError> {
    register_model_with(context, model, Text::Dictionary).map(drop)
}

/// Like [`register_model`], with a [choice of how text is typed](ModelTable::with_text). Returns the
/// providers, which have the [notices](ModelTable::notices).
///
/// # Errors
///
/// As [`register_model`].
pub fn register_model_with(
    context: &SessionContext,
    model: &Model,
    text: Text,
) -> Result<Vec<Arc<ModelTable>>, DataFusionError> {
    FarDates::add_to(context);
    AggregatePushdown::add_to(context);
    let register = |table: &crate::model::Table| {
        let provider = Arc::new(ModelTable::with_text(table.clone(), text));
        context
            .register_table(TableReference::bare(table.name()), provider.clone())
            .map(|_| provider)
    };
    model.tables().iter().map(register).collect()
}

impl From<Error> for DataFusionError {
    fn from(error: Error) -> Self {
        Self::External(Box::new(error))
    }
}
