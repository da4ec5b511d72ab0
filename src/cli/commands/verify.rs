//! `runpack verify`.

use std::path::{Path, PathBuf};

use runpack::model::{Model, Verification};
use runpack::{ErrorKind, Kernel};

use crate::cli::failure::{Failure, Outcome};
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
    let verify = |index: usize| {
        let input = &inputs[index];
        let opened = arguments.limits.read(&input.path, kernel, |source, options| {
            let model = Model::read(source, options)?;
            bar.inc_length(total_rows(&model) as u64);
            Ok((model.verification(&|rows| bar.inc(rows as u64))?, model))
        });
        match opened {
            Ok((verification, model)) => summarize(&model, verification, &input.path),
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

fn total_rows(model: &Model) -> usize {
    model.tables().iter().filter_map(|table| table.rows().ok()).fold(0, usize::saturating_add)
}

fn summarize(model: &Model, verification: Verification, path: &Path) -> Report {
    terminal::notes_on(path, model.project_notices());
    let Verification { tables: outcomes, other_faults: faults } = verification;
    let in_file = |fault| Failure::from(fault).in_file(path);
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
                let trouble = |fault: &runpack::Error| match fault.kind() {
                    ErrorKind::LimitExceeded => 1,
                    ErrorKind::Unsupported => 2,
                    ErrorKind::Io => 3,
                    _ => 0,
                };
                troubles[faults.iter().map(trouble).min().unwrap_or(0)].1 += 1;
                report.faults.extend(faults.into_iter().map(in_file));
            }
        }
    }
    let troubles = troubles.iter().filter(|(_, count)| *count > 0);
    let mut troubles: Vec<_> =
        troubles.map(|(what, count)| format!("{what} in {count} of {tables}")).collect();
    if !faults.is_empty() {
        troubles.push(format!("{} outside its columns", terminal::count(faults.len(), "fault")));
        report.faults.extend(faults.into_iter().map(in_file));
    }
    report.summary = Some(match troubles.is_empty() {
        true => format!("ok, {tables}, {}", terminal::count(total_rows(model), "row")),
        false => troubles.join(", "),
    });
    report
}
