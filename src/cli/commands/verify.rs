//! `runpack verify`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use rayon::prelude::*;
use runpack::model::{ColumnData, Model, Table};
use runpack::{ErrorKind, Kernel};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::open::Limits;
use crate::cli::{many, output, progress, terminal};

const BATCH_ROWS: usize = 1 << 14;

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
    let verify = |index: usize| {
        let input = &inputs[index];
        let opened = arguments.limits.read(&input.path, kernel, |source, options| {
            let model = Model::read(source, options)?;
            Ok((model.verify_file(source)?, model))
        });
        match opened {
            Ok((faults, model)) => verify_model(&model, faults, &input.path, &bar),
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

/// `faults` are those outside its tables.
fn verify_model(
    model: &Model,
    faults: Vec<runpack::Error>,
    path: &Path,
    bar: &ProgressBar,
) -> Report {
    terminal::notes_on(path, model.project_notices());
    let rows =
        model.tables().iter().filter_map(|table| table.rows().ok()).fold(0, usize::saturating_add);
    bar.inc_length(rows as u64);
    let outcomes = verify_tables(model, bar);
    let tables = terminal::count(outcomes.len(), "table");
    let mut report = Report::default();
    let mut troubles =
        ["damage", "a limit is passed", "something is unsupported", "reading the file fails"]
            .map(|what| (what, 0));
    for outcome in outcomes {
        match outcome {
            Ok(notices) => report
                .notices
                .extend(notices.iter().map(|notice| format!("{}: {notice}", path.display()))),
            Err(faults) => {
                let trouble = |fault: &Failure| match fault.error().map(runpack::Error::kind) {
                    Some(ErrorKind::LimitExceeded) => 1,
                    Some(ErrorKind::Unsupported) => 2,
                    Some(ErrorKind::Io) => 3,
                    _ => 0,
                };
                troubles[faults.iter().map(trouble).min().unwrap_or(0)].1 += 1;
                report.faults.extend(faults.into_iter().map(|fault| fault.in_file(path)));
            }
        }
    }
    let troubles = troubles.iter().filter(|(_, count)| *count > 0);
    let mut troubles: Vec<_> =
        troubles.map(|(what, count)| format!("{what} in {count} of {tables}")).collect();
    if !faults.is_empty() {
        troubles.push(format!("{} outside its columns", terminal::count(faults.len(), "fault")));
        report.faults.extend(faults.into_iter().map(|fault| Failure::from(fault).in_file(path)));
    }
    report.summary = Some(match troubles.is_empty() {
        true => format!("ok, {tables}, {}", terminal::count(rows, "row")),
        false => troubles.join(", "),
    });
    report
}

/// A table's notices, or a fault for each column that has one.
type Verified = Result<Vec<String>, Vec<Failure>>;

/// A lazy model's tables are verified one at a time and in the file's order, so that few are in
/// memory.
fn verify_tables(model: &Model, bar: &ProgressBar) -> Vec<Verified> {
    if model.is_whole() {
        return model.tables().par_iter().map(|table| verify_table(table, bar)).collect();
    }
    let mut tables = Vec::from_iter(model.tables().iter().enumerate());
    tables.sort_by_cached_key(|(_, table)| table.start());
    let verified = tables.into_iter().map(|(index, table)| (index, verify_table(table, bar)));
    BTreeMap::from_iter(verified).into_values().collect()
}

fn verify_table(table: &Table, bar: &ProgressBar) -> Verified {
    let columns = table.columns().map_err(|error| vec![error.into()])?;
    // The row limit would be the same fault in each column.
    if let Err(error) = table.rows()
        && (columns.is_empty() || error.limit() == Some("max_table_rows"))
    {
        return Err(vec![error.into()]);
    }
    let advance = |rows: usize| bar.inc((rows / columns.len()) as u64);
    let outcomes = table.load_each(columns, None, |_, data| read(table, &data?, advance));
    let mut notices = table.notices([]);
    let mut faults = Vec::new();
    let on_table = notices.len();
    for outcome in outcomes {
        match outcome {
            Ok(column_notices) => notices.extend(column_notices.into_iter().skip(on_table)),
            Err(error) => faults.push(error.into()),
        }
    }
    if faults.is_empty() { Ok(notices) } else { Err(faults) }
}

/// With one column at a time, a batch stays in the cache, and few dictionaries are in memory.
fn read(
    table: &Table,
    data: &ColumnData,
    advance: impl Fn(usize) + Sync,
) -> runpack::Result<Vec<String>> {
    data.verify()?;
    let fault = (0..data.rows()).into_par_iter().step_by(BATCH_ROWS).find_map_first(|start| {
        let rows = start..data.rows().min(start.saturating_add(BATCH_ROWS));
        data.read(rows).map(|batch| advance(batch.len())).err()
    });
    fault.map_or_else(|| Ok(table.notices([data])), Err)
}
