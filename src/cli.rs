//! The `runpack` command: arguments and printing. The formats live in the library.

mod columns;
mod commands;
mod failure;
mod formats;
mod input;
mod integers;
mod many;
mod open;
mod output;
mod progress;
mod reports;
mod signals;
mod table;
mod terminal;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use runpack::Kernel;

use commands::{
    bench, completions, decode, describe, encode, export, head, sizes, sql, tables, verify,
};
use failure::{Failure, Outcome};

/// Decodes run-length and bit-packed data at SIMD speed, and gets the tables out of Power BI and Power Pivot files.
#[derive(Parser)]
#[command(
    name = "runpack",
    bin_name = "runpack",
    version,
    after_help = "Exit status: 0 done, 1 bad input or I/O, 2 bad arguments."
)]
struct Arguments {
    /// Force a kernel level: scalar, portable, avx2, avx512 or neon [default: $RUNPACK_KERNEL, else the fastest]
    #[arg(long, global = true, value_name = "LEVEL", display_order = 100)]
    kernel: Option<Kernel>,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List a model's tables, or one table's columns
    Tables(tables::Arguments),
    /// Show a table's first rows
    Head(head::Arguments),
    /// Show a model's relationships, measures and queries
    Describe(describe::Arguments),
    /// Show what each table and column takes up, largest first
    Sizes(sizes::Arguments),
    /// Write a model's tables as Parquet, Arrow, CSV or Excel workbooks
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
    /// Print a script that completes these commands in a shell
    Completions(completions::Arguments),
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
///
/// This is for a program that does nothing else: it prints, and it handles signals.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match Arguments::try_parse_from(arguments) {
        Ok(arguments) => dispatch(arguments).map_or_else(Failure::report, |()| 0),
        Err(help_or_mistake) => {
            // If the output is closed, the failure cannot be reported anywhere.
            let _ = help_or_mistake.print();
            help_or_mistake.exit_code() as u8
        }
    }
}

fn dispatch(arguments: Arguments) -> Outcome {
    let forced = match arguments.kernel {
        Some(kernel) => Some(kernel),
        None => Kernel::from_env().map_err(Failure::usage)?,
    };
    let kernel = forced.unwrap_or_default();
    match arguments.command {
        Command::Tables(arguments) => tables::run(&arguments, kernel),
        Command::Head(arguments) => head::run(&arguments, kernel),
        Command::Describe(arguments) => describe::run(&arguments, kernel),
        Command::Sizes(arguments) => sizes::run(&arguments, kernel),
        Command::Export(arguments) => export::run(&arguments, kernel),
        Command::Verify(arguments) => verify::run(&arguments, kernel),
        Command::Sql(arguments) => sql::run(&arguments, kernel),
        Command::Bench(arguments) => bench::run(&arguments, forced),
        Command::Decode(codec) => decode::run(codec, kernel),
        Command::Encode(codec) => encode::run(codec, kernel),
        Command::Completions(arguments) => completions::run(&arguments, Arguments::command()),
    }
}
