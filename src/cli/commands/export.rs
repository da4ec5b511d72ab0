//! `runpack export`.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use runpack::Kernel;
use runpack::export::{self, Format, Options, Progress, Report, Sink};
use runpack::model::{Model, Table, Text};

use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::open::Limits;
use crate::cli::{formats, output, progress, signals, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a Power Pivot workbook or an .abf
    model: PathBuf,

    /// A folder, for a file per table. One table may go to a .parquet, .arrow or .csv file, or to - for standard output
    #[arg(short, long, value_name = "PATH", required_unless_present = "table")]
    output: Option<PathBuf>,

    /// The file format [default: the output file's extension, else parquet; csv on a terminal]
    #[arg(long, value_parser = formats::parser())]
    format: Option<Format>,

    /// Export only this table; may be repeated
    #[arg(long, value_name = "NAME")]
    table: Vec<String>,

    /// Export only these columns of one table, in this order; may be repeated
    #[arg(long, value_name = "A,B,...")]
    columns: Vec<String>,

    /// How text is typed in Parquet and Arrow
    #[arg(long, value_parser = text_parser(), default_value = "dictionary")]
    text: Text,

    #[command(flatten)]
    csv: formats::Csv,

    /// Replace files that exist
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    limits: Limits,
}

enum Target<'p> {
    Folder(&'p Path),
    File(&'p Path),
    Stdout,
}

fn text_parser() -> impl TypedValueParser<Value = Text> {
    let choices = [
        PossibleValue::new("dictionary").help("Categories, which take less memory"),
        PossibleValue::new("plain").help("Ordinary strings; best for pandas and Polars"),
    ];
    PossibleValuesParser::new(choices)
        .map(|name| if name == "plain" { Text::Plain } else { Text::Dictionary })
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let (target, format) = target(arguments)?;
    let mut options = arguments.csv.options(format)?;
    (options.text, options.force) = (arguments.text, arguments.force);
    let model = arguments.limits.open(&arguments.model, kernel)?;
    let wanted = chosen_tables(&model, &arguments.table)?;
    let tables =
        Vec::from_iter(wanted.iter().filter(|table| !table.columns().is_ok_and(<[_]>::is_empty)));
    match (&tables[..], &target) {
        ([only], _) => options.columns = chosen_columns(only, &arguments.columns)?,
        ([], _) if !arguments.table.is_empty() => {
            return Err(Failure::input("there is nothing to export: the table has no columns"));
        }
        (_, Target::Folder(_)) if arguments.columns.is_empty() => {}
        (_, Target::Folder(_)) => {
            return Err(Failure::usage(
                "--columns needs exactly one table; choose it with --table",
            ));
        }
        _ => {
            return Err(Failure::usage(
                "a file or standard output takes exactly one table; choose it with --table, or give -o a folder",
            ));
        }
    }

    let rows = tables.iter().filter_map(|table| table.rows().ok()).fold(0, usize::saturating_add);
    let bar = progress::bar("exporting", rows as u64);
    let shown = bar.clone();
    options.progress = Some(Progress::new(move |rows| {
        shown.inc(rows as u64);
        ControlFlow::Continue(())
    }));
    let write = |sink: Sink<'_>| Ok(export::write_table(tables[0], &options, sink)?);
    let report = match target {
        Target::Folder(folder) => return to_folder(&model, &wanted, folder, &options),
        Target::File(path) => output::to_file(path, options.force, write),
        Target::Stdout => {
            if std::io::stdout().is_terminal() {
                bar.finish_and_clear();
            }
            output::to_stdout(write)
        }
    }?;
    print_notices(report, tables[0].name());
    Ok(())
}

fn print_notices(report: Report, table: &str) {
    terminal::notes(formats::notices(report, &format!("table \"{table}\"")));
}

fn to_folder(model: &Model, tables: &[&Table], folder: &Path, options: &Options) -> Outcome {
    signals::clean_up_on_signal();
    let is_wanted = |table: &Table| tables.iter().any(|wanted| std::ptr::eq(*wanted, table));
    let exported = export::to_folder(model, is_wanted, folder, options)?;
    let files = exported.iter().filter(|table| table.path.is_some()).count();
    let mut failures = Vec::new();
    for table in exported {
        match table.outcome.in_file(table.path.as_deref().unwrap_or(folder)) {
            Ok(report) => print_notices(report, &table.table),
            Err(failure) => failures.push(failure),
        }
    }
    let (written, outcome) = (files - failures.len(), Failure::report_all(failures));
    terminal::notice(format_args!(
        "exported {written} of {} to {}",
        terminal::count(files, "table"),
        folder.display()
    ));
    outcome
}

fn target(arguments: &Arguments) -> Outcome<(Target<'_>, Format)> {
    let Some(path) = arguments.output.as_deref().filter(|path| *path != "-") else {
        return Ok((Target::Stdout, formats::for_stdout(arguments.format)?));
    };
    let is_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
    let is_device = path.exists() && !path.is_file();
    if !is_folder && (is_device || Format::of_path(path).is_some()) {
        return Ok((Target::File(path), formats::for_file(arguments.format, path)?));
    }
    Ok((Target::Folder(path), arguments.format.unwrap_or(Format::Parquet)))
}

/// In the model's order.
fn chosen_tables<'m>(model: &'m Model, names: &[String]) -> Outcome<Vec<&'m Table>> {
    let named = names.iter().map(|name| model.table(name)).collect::<Result<Vec<_>, _>>()?;
    let is_named = |table: &Table| named.iter().any(|named| std::ptr::eq(*named, table));
    Ok(model.tables().iter().filter(|table| named.is_empty() || is_named(table)).collect())
}

fn chosen_columns(table: &Table, lists: &[String]) -> Outcome<Option<Vec<String>>> {
    let mut names: Vec<String> = Vec::new();
    for list in lists {
        // A name may hold a comma itself, or have spaces round it.
        let parts = if table.column(list).is_ok() {
            vec![list.as_str()]
        } else {
            list.split(',').collect()
        };
        for part in parts {
            let name = table.column(part).or_else(|_| table.column(part.trim()))?.name();
            if names.iter().any(|earlier| earlier == name) {
                return Err(Failure::usage(format_args!("--columns names \"{name}\" twice")));
            }
            names.push(name.into());
        }
    }
    Ok((!names.is_empty()).then_some(names))
}
