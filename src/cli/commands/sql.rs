//! `runpack sql`.

#[cfg(feature = "datafusion")]
mod names;
#[cfg(feature = "datafusion")]
mod query;
#[cfg(feature = "datafusion")]
mod scopes;
#[cfg(feature = "datafusion")]
mod survey;

use std::path::PathBuf;

use runpack::export::Format;

use crate::cli::formats;
use crate::cli::open::Limits;
use crate::cli::output::Destination;

#[cfg(feature = "datafusion")]
pub use query::run;

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a project, a Power Pivot workbook or an .abf
    model: PathBuf,

    /// One read-only statement. Put a name with spaces in double quotes
    query: String,

    /// The output format [default: a table; with -o, the file's extension, else parquet]
    #[arg(long, value_parser = formats::parser())]
    format: Option<Format>,

    #[command(flatten)]
    csv: formats::Csv,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    limits: Limits,
}

#[cfg(not(feature = "datafusion"))]
pub fn run(_: &Arguments, _: runpack::Kernel) -> crate::cli::failure::Outcome {
    Err(crate::cli::failure::Failure::usage(
        "this build has no SQL; to get it, run `cargo install --path . --features datafusion --profile full` in runpack's folder",
    ))
}
