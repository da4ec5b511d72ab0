//! Writing Arrow batches as a file.

mod csv;
mod parquet;

use std::io::IsTerminal;
use std::path::Path;

use arrow_ipc::writer::FileWriter;
use clap::ValueEnum;
use runpack::model::arrow_array::RecordBatch;
use runpack::model::arrow_schema::SchemaRef;

use crate::failure::{Failure, Outcome};
use crate::output::Sink;
use crate::terminal;

pub type Batches<'b> = &'b mut dyn Iterator<Item = Outcome<RecordBatch>>;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// Parquet, compressed with Snappy
    Parquet,
    /// An Arrow IPC file
    Arrow,
    /// UTF-8 text; a null is an empty field, and an empty string is ""
    Csv,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Parquet => "parquet",
            Self::Arrow => "arrow",
            Self::Csv => "csv",
        }
    }

    pub fn of_extension(path: &Path) -> Option<Self> {
        Self::from_str(path.extension()?.to_str()?, true).ok()
    }

    pub fn for_file(chosen: Option<Self>, path: &Path) -> Outcome<Self> {
        match (chosen, Self::of_extension(path)) {
            (Some(chosen), Some(implied)) if chosen != implied => {
                Err(Failure::usage(format_args!(
                    "--format {} does not match the extension of {}",
                    chosen.extension(),
                    path.display()
                )))
            }
            (chosen, implied) => Ok(chosen.or(implied).unwrap_or(Self::Parquet)),
        }
    }

    pub fn for_stdout(chosen: Option<Self>) -> Outcome<Self> {
        match chosen {
            _ if !std::io::stdout().is_terminal() => Ok(chosen.unwrap_or(Self::Parquet)),
            None | Some(Self::Csv) => Ok(Self::Csv),
            Some(_) => Err(Failure::usage("this format is not for a terminal; give -o a file")),
        }
    }
}

/// `exact` leaves CSV text unguarded. Notices call the batches `subject`.
pub fn write(
    format: Format,
    exact: bool,
    subject: &str,
    schema: &SchemaRef,
    batches: Batches<'_>,
    sink: Sink<'_>,
) -> Outcome {
    match format {
        Format::Parquet => parquet::write(schema, batches, sink),
        Format::Arrow => {
            let mut writer = FileWriter::try_new(sink, schema)?;
            for batch in batches {
                writer.write(&batch?)?;
            }
            Ok(writer.finish()?)
        }
        Format::Csv => {
            let guarded = csv::write(schema, batches, exact, sink)?;
            if guarded > 0 {
                terminal::notice(format_args!(
                    "note: {subject}: {} that a spreadsheet would run as a formula got a leading apostrophe; --exact turns that off",
                    terminal::count(guarded, "cell")
                ));
            }
            Ok(())
        }
    }
}
