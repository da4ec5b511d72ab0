//! Tables as Parquet, Arrow, CSV or Excel workbooks, in files that appear whole or not at all.
//!
//! ```
//! use runpack::export::{self, Format, Options};
//! use runpack::model::Model;
//!
//! let model = Model::open("examples/sample.pbix")?;
//! let mut csv = Vec::new();
//! export::write_table(model.table("Products")?, &Options::new(Format::Csv), &mut csv)?;
//! assert!(csv.starts_with(b"Product,Name,Price\n1,Kettle,34.9000\n"));
//! # Ok::<(), runpack::Error>(())
//! ```
//!
//! Work runs in the current rayon pool, and memory does not grow with the rows.
#![forbid(unsafe_code)]

mod arrow;
mod csv;
mod distinct;
mod file_names;
mod files;
mod folder;
mod foreign;
mod format;
mod options;
mod parquet;
mod rank;
mod source;
mod texts;
mod write;
#[cfg(feature = "xlsx")]
mod xlsx;

pub use file_names::file_stems;
pub use files::{Sink, remove_unfinished, to_file};
pub use folder::{Exported, to_folder};
#[cfg(feature = "cli")]
pub(crate) use format::formatter;
pub use options::{Format, Options, Progress, Report};
#[cfg(feature = "cli")]
pub(crate) use source::chosen_columns;
pub use write::{write_batches, write_table};
