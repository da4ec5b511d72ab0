//! A join across two of a model's tables, in DataFusion.
//!
//!     cargo run --features datafusion --example sql

use datafusion::prelude::SessionContext;
use runpack::model::{Model, Text};

const QUERY: &str = r#"
    SELECT p."Name", sum(s."Amount") AS total
    FROM "Sales" s JOIN "Products" p USING ("Product")
    WHERE s."City" IN ('Lima', 'Oslo') AND s."Discount" IS NULL
    GROUP BY p."Name"
    ORDER BY total DESC"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Model::open(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sample.pbix"))?;
    let context = SessionContext::new();
    runpack::datafusion::register_model_with(&context, &model, Text::Plain)?;
    tokio::runtime::Runtime::new()?.block_on(async { Ok(context.sql(QUERY).await?.show().await?) })
}
