//! `runpack export`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use runpack::Kernel;
use runpack::model::arrow_array::RecordBatchReader;
use runpack::model::{Model, ReadOptions, Table};

use crate::failure::{Failure, InFile, Outcome};
use crate::formats::{self, Format};
use crate::open::Limits;
use crate::output::{self, Sink};
use crate::{file_names, progress, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a Power Pivot workbook or an .abf
    model: PathBuf,

    /// A folder, for a file per table. One table may go to a .parquet, .arrow or .csv file, or to - for standard output
    #[arg(short, long, value_name = "PATH", required_unless_present = "table")]
    output: Option<PathBuf>,

    /// The file format [default: the output file's extension, else parquet; csv on a terminal]
    #[arg(long)]
    format: Option<Format>,

    /// Export only this table; may be repeated
    #[arg(long, value_name = "NAME")]
    table: Vec<String>,

    /// Export only these columns of one table, in this order; may be repeated
    #[arg(long, value_name = "A,B,...")]
    columns: Vec<String>,

    /// In CSV, leave text that a spreadsheet would run as a formula as it is
    #[arg(long)]
    exact: bool,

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

/// A table, and the name of its file without the extension.
type Named<'m> = (&'m Table, String);

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let (target, format) = target(arguments)?;
    let model = arguments.limits.open(&arguments.model, kernel)?;
    let tables = chosen_tables(&model, &arguments.table)?;
    let mut options = ReadOptions::default();
    match (&tables[..], &target) {
        ([(only, _)], _) => options.columns = chosen_columns(only, &arguments.columns)?,
        ([], _) if !arguments.table.is_empty() => {
            return Err(Failure::input("there is nothing to export"));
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

    let rows =
        tables.iter().filter_map(|(table, _)| table.rows().ok()).fold(0, usize::saturating_add);
    let export = Export {
        format,
        options,
        exact: arguments.exact,
        force: arguments.force,
        bar: progress::bar("exporting", rows as u64),
    };
    match target {
        Target::Folder(folder) => export.to_folder(&tables, folder),
        Target::File(path) => {
            output::to_file(path, export.force, |sink| export.write(tables[0].0, sink))
        }
        Target::Stdout => {
            if std::io::stdout().is_terminal() {
                export.bar.finish_and_clear();
            }
            output::to_stdout(|sink| export.write(tables[0].0, sink))
        }
    }
}

fn target(arguments: &Arguments) -> Outcome<(Target<'_>, Format)> {
    let Some(path) = arguments.output.as_deref().filter(|path| *path != "-") else {
        return Ok((Target::Stdout, Format::for_stdout(arguments.format)?));
    };
    let is_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
    let is_device = path.exists() && !path.is_file();
    if !is_folder && (is_device || Format::of_extension(path).is_some()) {
        return Ok((Target::File(path), Format::for_file(arguments.format, path)?));
    }
    Ok((Target::Folder(path), arguments.format.unwrap_or(Format::Parquet)))
}

fn chosen_tables<'m>(model: &'m Model, names: &[String]) -> Outcome<Vec<Named<'m>>> {
    let wanted = names.iter().map(|name| model.table(name)).collect::<Result<Vec<_>, _>>()?;
    // Stems are made for all tables, so that a table's does not depend on the choice.
    let mut tables: Vec<Named<'m>> = model
        .tables()
        .iter()
        .zip(file_names::stems(model.tables().iter().map(Table::name)))
        .collect();
    tables.retain(|(table, _)| {
        wanted.is_empty() || wanted.iter().any(|wanted| std::ptr::eq(*wanted, *table))
    });
    tables.retain(|(table, _)| {
        let has_none = table.columns().is_ok_and(<[_]>::is_empty);
        if has_none {
            terminal::notice(format_args!(
                "note: table \"{}\" has no columns, so it is not exported",
                table.name()
            ));
        }
        !has_none
    });
    Ok(tables)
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

struct Export {
    format: Format,
    options: ReadOptions,
    exact: bool,
    force: bool,
    bar: ProgressBar,
}

impl Export {
    fn to_folder(&self, tables: &[Named<'_>], folder: &Path) -> Outcome {
        let paths: Vec<PathBuf> = tables
            .iter()
            .map(|(_, stem)| folder.join(format!("{stem}.{}", self.format.extension())))
            .collect();
        // Refusing now spares the user a folder with files of two exports.
        paths.iter().try_for_each(|path| output::check_vacant(path, self.force).in_file(path))?;
        std::fs::create_dir_all(folder).in_file(folder)?;

        let mut written = 0;
        let outcome =
            Failure::report_all(tables.iter().zip(&paths).filter_map(|((table, _), path)| {
                output::replace(path, self.force, |sink| self.write(table, sink))
                    .in_file(path)
                    .inspect(|()| written += 1)
                    .err()
            }));
        self.bar.finish_and_clear();
        terminal::notice(format_args!(
            "exported {written} of {} to {}",
            terminal::count(tables.len(), "table"),
            folder.display()
        ));
        outcome
    }

    fn write(&self, table: &Table, sink: Sink<'_>) -> Outcome {
        let (name, reader) = (table.name(), table.reader_with(&self.options)?);
        if table.is_direct_query() {
            let which = if table.rows()? == 0 {
                "its rows live on a server, so it is exported empty"
            } else {
                "some of its rows live on a server"
            };
            terminal::notice(format_args!("note: table \"{name}\" is DirectQuery: {which}"));
        }
        let schema = reader.schema();
        let mut batches =
            reader.map(|batch| Ok(batch.inspect(|batch| self.bar.inc(batch.num_rows() as u64))?));
        formats::write(
            self.format,
            self.exact,
            &format!("table \"{name}\""),
            &schema,
            &mut batches,
            sink,
        )
    }
}
