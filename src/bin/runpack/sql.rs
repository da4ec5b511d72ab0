//! `runpack sql`.

#[cfg(feature = "datafusion")]
mod names;
#[cfg(feature = "datafusion")]
mod query;

use std::path::PathBuf;

use crate::formats::Format;
use crate::open::Limits;
use crate::output::Destination;

#[cfg(feature = "datafusion")]
pub use query::run;

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a Power Pivot workbook or an .abf
    model: PathBuf,

    /// One read-only statement. Put a name with spaces in double quotes
    query: String,

    /// The output format [default: a table; with -o, the file's extension, else parquet]
    #[arg(long)]
    format: Option<Format>,

    /// In CSV, leave text that a spreadsheet would run as a formula as it is
    #[arg(long)]
    exact: bool,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    limits: Limits,
}

#[cfg(not(feature = "datafusion"))]
pub fn run(_: &Arguments, _: runpack::Kernel) -> crate::failure::Outcome {
    Err(crate::failure::Failure::usage(
        "this build has no SQL; to get it, run `cargo install --path . --features datafusion` in runpack's folder",
    ))
}
