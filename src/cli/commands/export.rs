//! `runpack export`.

use std::ffi::OsStr;
use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use indicatif::ProgressBar;
use runpack::Kernel;
use runpack::export::{self, Format, Options, Progress, Sink};
use runpack::model::{Currency, Dates, Model, Table, Text, is_pattern};

use crate::cli::columns::ColumnChoice;
use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::input::is_dash;
use crate::cli::open::Limits;
use crate::cli::{formats, many, output, progress, signals, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a project, a Power Pivot workbook or an .abf. With several, or a folder to search, each gets its own folder
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,

    /// A folder, for a file per table. One table may go to a .parquet, .arrow or .csv file, with --format xlsx to an .xlsx file, or to - for standard output
    #[arg(short, long, value_name = "PATH", required_unless_present = "table")]
    output: Option<PathBuf>,

    /// The file format [default: the output file's extension, else parquet; csv on a terminal]
    #[arg(long, value_parser = formats::parser())]
    format: Option<Format>,

    /// Export only this table; may be repeated
    #[arg(long, value_name = "NAME")]
    table: Vec<String>,

    #[command(flatten)]
    choice: ColumnChoice,

    /// Leave out the date tables that Power BI makes by itself
    #[arg(long, conflicts_with = "table")]
    skip_auto_dates: bool,

    /// How text is typed in Parquet and Arrow
    #[arg(long, value_parser = text_parser(), default_value = "dictionary")]
    text: Text,

    /// How currency is typed
    #[arg(long, value_parser = currency_parser(), default_value = "decimal")]
    currency: Currency,

    /// How dates and times are typed
    #[arg(long, value_parser = dates_parser(), default_value = "timestamp")]
    dates: Dates,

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

fn currency_parser() -> impl TypedValueParser<Value = Currency> {
    let choices = [
        PossibleValue::new("decimal").help("Exact, with four decimals"),
        PossibleValue::new("float").help("The nearest 64-bit float; best for pandas and Polars"),
    ];
    PossibleValuesParser::new(choices).try_map(|name| name.parse::<Currency>())
}

fn dates_parser() -> impl TypedValueParser<Value = Dates> {
    let choices = [
        PossibleValue::new("timestamp").help("All as timestamps"),
        PossibleValue::new("typed")
            .help("Dates and times apart, where the model says so; for Polars, DuckDB and CSV"),
    ];
    PossibleValuesParser::new(choices).try_map(|name| name.parse::<Dates>())
}

/// A path that is not there stops the export before it writes anything. It is often a table's name.
fn check_paths(models: &[PathBuf]) -> Outcome {
    let missing = models
        .iter()
        .enumerate()
        .filter(|(_, path)| !is_dash(path) && !is_pattern(path))
        .filter_map(|(index, path)| {
            let error = path.metadata().err()?;
            let hint = match index > 0 && error.kind() == std::io::ErrorKind::NotFound {
                true => "; if this is a table's name, put --table before it",
                false => "",
            };
            Some(Failure::input(format_args!("{error}{hint}")).in_file(path))
        });
    Failure::report_all(missing)
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let (target, format) = target(arguments)?;
    let mut options = arguments.csv.options(format)?;
    options.text = arguments.text;
    options.force = arguments.force;
    options.currency = arguments.currency;
    options.dates = arguments.dates;
    check_paths(&arguments.models)?;
    let (inputs, searched) = many::gather(&arguments.models);
    let is_flat = many::is_one_file(&arguments.models);
    let only = match (&inputs[..], &target) {
        ([], _) => return searched,
        (_, Target::Folder(_)) if !is_flat => None,
        ([only], _) => Some(arguments.limits.open(&only.path, kernel)?),
        _ => return Err(Failure::usage("several models need a folder; give it with -o")),
    };

    let bar = progress::bar("exporting", 0);
    let shown = bar.clone();
    options.progress = Some(Progress::new(move |rows| {
        shown.inc(rows as u64);
        ControlFlow::Continue(())
    }));
    let export = Export { arguments, options, bar, has_many_models: inputs.len() > 1 };
    searched.and(match (&only, target) {
        (None, Target::Folder(folder)) => export.each_to_its_folder(&inputs, folder, kernel),
        (Some(model), Target::Folder(folder)) => export.to_folder(model, folder)?.print(""),
        (Some(model), Target::File(path)) => export.to_one(model, Some(path)),
        (Some(model), Target::Stdout) => export.to_one(model, None),
        (None, _) => unreachable!("only a folder takes several models"),
    })
}

struct Export<'a> {
    arguments: &'a Arguments,
    options: Options,
    bar: ProgressBar,
    has_many_models: bool,
}

/// The messages from one model's export.
#[derive(Default)]
struct ExportMessages {
    notices: Vec<String>,
    failures: Vec<Failure>,
    summary: Option<String>,
}

impl ExportMessages {
    /// `about` starts each line that does not name a file itself.
    fn print(self, about: &str) -> Outcome {
        terminal::notes(self.notices.iter().map(|notice| format!("{about}{notice}")));
        let outcome = Failure::report_all(self.failures);
        self.summary.iter().for_each(|summary| terminal::notice(format_args!("{about}{summary}")));
        outcome
    }
}

fn subject(table: &str) -> String {
    format!("table \"{table}\"")
}

/// What is exported of one model.
struct Selection<'m> {
    tables: Vec<&'m Table>,
    /// The only one of them that has columns.
    only: Option<&'m Table>,
    options: Options,
    notices: Vec<String>,
}

impl Export<'_> {
    fn choose<'m>(&self, model: &'m Model) -> Outcome<Selection<'m>> {
        let mut tables = chosen_tables(model, &self.arguments.table)?;
        let mut options = self.options.clone();
        tables.retain(|table| !(self.arguments.skip_auto_dates && table.is_auto_date()));
        let with_columns =
            tables.iter().copied().filter(|table| !table.columns().is_ok_and(<[_]>::is_empty));
        let only = match Vec::from_iter(with_columns)[..] {
            [only] => Some(only),
            [] if !self.arguments.table.is_empty() => {
                return Err(Failure::input(format_args!(
                    "there is nothing to export: {} has no columns",
                    subject(tables[0].name())
                )));
            }
            _ if self.arguments.choice.columns.is_empty() => None,
            _ => {
                return Err(Failure::usage(
                    "--columns needs exactly one table; choose it with --table",
                ));
            }
        };
        if let Some(only) = only {
            options.columns = self.arguments.choice.included(only)?;
        }
        let mut exclusions = self.arguments.choice.excluded(&tables);
        // Among several models, one may well lack a column that others have.
        let notices =
            if self.has_many_models { std::mem::take(&mut exclusions.unknown) } else { Vec::new() };
        options.exclude = exclusions.all_known()?;
        let rows =
            tables.iter().filter_map(|table| table.rows().ok()).fold(0, usize::saturating_add);
        self.bar.inc_length(rows as u64);
        Ok(Selection { tables, only, options, notices })
    }

    /// Writes one table to a file, or to standard output.
    fn to_one(&self, model: &Model, path: Option<&Path>) -> Outcome {
        let Selection { only: Some(table), options, .. } = self.choose(model)? else {
            return Err(Failure::usage(
                "a file or standard output takes exactly one table; choose it with --table, or give -o a folder",
            ));
        };
        if path.is_none() && std::io::stdout().is_terminal() {
            self.bar.finish_and_clear();
        }
        let write = |sink: Sink<'_>| Ok(export::write_table(table, &options, sink)?);
        let report = match path {
            Some(path) => output::to_file(path, options.force, write),
            None => output::to_stdout(write),
        }?;
        terminal::notes(formats::notices(report, &subject(table.name())));
        if path.is_none() && self.arguments.format.is_none() && options.format == Format::Parquet {
            terminal::notes(["wrote Parquet to standard output; for CSV, add --format csv"]);
        }
        Ok(())
    }

    fn to_folder(&self, model: &Model, folder: &Path) -> Outcome<ExportMessages> {
        let Selection { tables, options, notices, .. } = self.choose(model)?;
        signals::clean_up_on_signal();
        let is_wanted = |table: &Table| tables.iter().any(|wanted| std::ptr::eq(*wanted, table));
        let exported = export::to_folder(model, is_wanted, folder, &options)?;
        let files = exported.iter().filter(|table| table.path.is_some()).count();
        let mut messages = ExportMessages { notices, ..ExportMessages::default() };
        for table in exported {
            match table.outcome.in_file(table.path.as_deref().unwrap_or(folder)) {
                Ok(report) => {
                    messages.notices.extend(formats::notices(report, &subject(&table.table)))
                }
                Err(failure) => messages.failures.push(failure),
            }
        }
        let written = files - messages.failures.len();
        let files = terminal::count(files, "table");
        Ok(ExportMessages {
            summary: Some(format!("exported {written} of {files} to {}", folder.display())),
            ..messages
        })
    }

    fn each_to_its_folder(&self, inputs: &[many::Input], folder: &Path, kernel: Kernel) -> Outcome {
        let names: Vec<_> = inputs
            .iter()
            .map(|input| input.path.file_stem().unwrap_or_default().to_string_lossy())
            .collect();
        let stems = export::file_stems(names.iter().map(AsRef::as_ref));
        let export = |index: usize| {
            let path = &inputs[index].path;
            let model = self.arguments.limits.open_quietly(path, kernel)?;
            self.to_folder(&model, &folder.join(&stems[index])).in_file(path)
        };
        many::for_each(inputs, export, |input, messages| match messages {
            Ok(messages) => messages.print(&format!("{}: ", input.path.display())),
            Err(failure) => match input.skip_notice(&failure) {
                Some(notice) => {
                    ExportMessages { notices: vec![notice], ..ExportMessages::default() }.print("")
                }
                None => Failure::report_all([failure]),
            },
        })
    }
}

fn target(arguments: &Arguments) -> Outcome<(Target<'_>, Format)> {
    let Some(path) = arguments.output.as_deref().filter(|path| !is_dash(path)) else {
        return Ok((Target::Stdout, formats::for_stdout(arguments.format)?));
    };
    let is_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
    let is_device = path.exists() && !path.is_file();
    let is_workbook = arguments.format == Some(Format::Xlsx) && formats::has_xlsx_extension(path);
    if !is_folder && (is_device || is_workbook || Format::of_path(path).is_some()) {
        return Ok((Target::File(path), formats::for_file(arguments.format, path)?));
    }
    let is_word = |extension: &OsStr| {
        extension.as_encoded_bytes().first().is_some_and(u8::is_ascii_alphabetic)
    };
    if !is_folder && path.extension().is_some_and(is_word) {
        terminal::notes([format_args!(
            "{} is a folder, with a file for each table, and not a file of that kind; for one file, end -o in .parquet, .arrow or .csv, or in .xlsx together with --format xlsx",
            path.display()
        )]);
    }
    Ok((Target::Folder(path), arguments.format.unwrap_or(Format::Parquet)))
}

/// In the model's order.
fn chosen_tables<'m>(model: &'m Model, names: &[String]) -> Outcome<Vec<&'m Table>> {
    let named = names.iter().map(|name| model.table(name)).collect::<Result<Vec<_>, _>>()?;
    let is_named = |table: &Table| named.iter().any(|named| std::ptr::eq(*named, table));
    Ok(model.tables().iter().filter(|table| named.is_empty() || is_named(table)).collect())
}
