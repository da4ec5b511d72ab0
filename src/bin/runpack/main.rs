//! The `runpack` command: arguments and printing. The formats live in the library.

mod bench;
mod decode;
mod encode;
mod export;
mod failure;
mod file_names;
mod formats;
mod input;
mod integers;
mod open;
mod output;
mod progress;
mod sql;
mod tables;
mod terminal;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use runpack::Kernel;

use failure::{Failure, Outcome};

/// Decodes run-length and bit-packed data at SIMD speed, and gets the tables out of Power BI and Power Pivot files.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 done, 1 bad input or I/O, 2 bad arguments.")]
struct Arguments {
    /// Force a kernel level: scalar, portable or avx2 [default: $RUNPACK_KERNEL, else the fastest]
    #[arg(long, global = true, value_name = "LEVEL", display_order = 100)]
    kernel: Option<Kernel>,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List a model's tables, or one table's columns
    Tables(tables::Arguments),
    /// Write a model's tables as Parquet, Arrow or CSV
    Export(export::Arguments),
    /// Read every table of each model, and name any damage
    Verify(verify::Arguments),
    /// Run a read-only SQL query on a model (needs the datafusion feature)
    Sql(sql::Arguments),
    /// Measure decode throughput for each kernel level and thread count
    Bench(bench::Arguments),
    /// Decode one codec's bytes
    #[command(subcommand)]
    Decode(decode::Codec),
    /// Encode with one codec
    #[command(subcommand)]
    Encode(encode::Codec),
}

fn main() -> ExitCode {
    run(Arguments::parse()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(arguments: Arguments) -> Outcome {
    let forced = match arguments.kernel {
        Some(kernel) => Some(kernel),
        None => Kernel::from_env().map_err(Failure::usage)?,
    };
    let kernel = forced.unwrap_or_default();
    match arguments.command {
        Command::Tables(arguments) => tables::run(&arguments, kernel),
        Command::Export(arguments) => export::run(&arguments, kernel),
        Command::Verify(arguments) => verify::run(&arguments, kernel),
        Command::Sql(arguments) => sql::run(&arguments, kernel),
        Command::Bench(arguments) => bench::run(&arguments, forced),
        Command::Decode(codec) => decode::run(codec, kernel),
        Command::Encode(codec) => encode::run(codec),
    }
}
