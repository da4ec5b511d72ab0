//! `runpack verify`.

use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use rayon::prelude::*;
use runpack::model::{Model, ReadOptions, Table};
use runpack::{ErrorKind, Kernel};

use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::open::Limits;
use crate::cli::{many, output, progress, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// .pbix files, projects, Power Pivot workbooks, .abf files, or folders to search for them
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,

    #[command(flatten)]
    limits: Limits,
}

#[derive(Default)]
struct Report {
    /// A skipped file has none.
    summary: Option<String>,
    notices: Vec<String>,
    faults: Vec<Failure>,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let (inputs, searched) = many::gather(&arguments.models);
    let bar = progress::bar("verifying", 0);
    let verify = |number: usize| {
        let input = &inputs[number];
        match arguments.limits.open_quietly(&input.path, kernel) {
            Ok(model) => verify_model(&model, &input.path, &bar),
            Err(failure) => match input.skip_notice(&failure) {
                Some(notice) => Report { notices: vec![notice], ..Report::default() },
                None => Report {
                    summary: Some("cannot be read".into()),
                    faults: vec![failure],
                    ..Report::default()
                },
            },
        }
    };
    let verified = many::for_each(&inputs, verify, |input, Report { summary, notices, faults }| {
        terminal::notes(notices);
        let outcome = Failure::report_all(faults);
        let Some(summary) = summary else { return outcome };
        let line = terminal::escape(&format!("{}: {summary}", input.path.display()));
        outcome.and(progress::suspend(|| output::to_stdout(|sink| Ok(writeln!(sink, "{line}")?))))
    });
    searched.and(verified)
}

fn verify_model(model: &Model, path: &Path, bar: &ProgressBar) -> Report {
    let rows =
        model.tables().iter().filter_map(|table| table.rows().ok()).fold(0, usize::saturating_add);
    bar.inc_length(rows as u64);
    let outcomes: Vec<_> = model.tables().par_iter().map(|own| verify_table(own, bar)).collect();
    let (tables, mut report) = (terminal::count(outcomes.len(), "table"), Report::default());
    let mut troubles = [("damage", 0), ("a limit is passed", 0), ("something is unsupported", 0)];
    for outcome in outcomes {
        match outcome {
            Ok(notices) => report
                .notices
                .extend(notices.iter().map(|notice| format!("{}: {notice}", path.display()))),
            Err(faults) => {
                let trouble = |fault: &Failure| match fault {
                    Failure::Library(ErrorKind::LimitExceeded, _) => 1,
                    Failure::Library(ErrorKind::Unsupported, _) => 2,
                    _ => 0,
                };
                troubles[faults.iter().map(trouble).min().unwrap_or(0)].1 += 1;
                report.faults.extend(
                    faults.into_iter().filter_map(|fault| Err::<(), _>(fault).in_file(path).err()),
                );
            }
        }
    }
    let troubles = troubles.iter().filter(|(_, count)| *count > 0);
    let troubles: Vec<_> =
        troubles.map(|(what, count)| format!("{what} in {count} of {tables}")).collect();
    report.summary = Some(match troubles.is_empty() {
        true => format!("ok, {tables}, {}", terminal::count(rows, "row")),
        false => troubles.join(", "),
    });
    report
}

/// The table's notices, or its faults.
fn verify_table(table: &Table, bar: &ProgressBar) -> Result<Vec<String>, Vec<Failure>> {
    read(table, None, bar).map_err(|first| {
        // A reader stops at its first fault, so the columns are tried one by one to name them all.
        // The row limit is the same fault in each.
        let is_endless = table.rows().is_err_and(|error| error.limit() == Some("max_table_rows"));
        let columns = table.columns().unwrap_or_default().iter().filter(|_| !is_endless);
        let faults: Vec<_> = columns
            .filter_map(|column| read(table, Some(column.name()), &ProgressBar::hidden()).err())
            .collect();
        if faults.is_empty() { vec![first] } else { faults }
    })
}

fn read(table: &Table, column: Option<&str>, bar: &ProgressBar) -> Outcome<Vec<String>> {
    let mut options = ReadOptions::default();
    (options.verify, options.columns) = (true, column.map(|name| vec![name.into()]));
    let mut reader = table.reader_with(&options)?;
    for batch in &mut reader {
        bar.inc(batch?.num_rows() as u64);
    }
    Ok(reader.notices())
}
