//! Printing the report on one model, or on each of several.

use std::path::{Path, PathBuf};

use runpack::export::Sink;
use runpack::model::description::Description;
use runpack::model::{Sizes, is_one_project};
use serde::Serialize;

use crate::cli::failure::{Failure, Outcome};
use crate::cli::{many, output, progress, terminal};
use crate::error::Absence;

pub trait Report: Serialize + Send {
    /// Its notices and its errors.
    fn remarks(self) -> (Vec<String>, Vec<runpack::Error>);
}

impl Report for Description {
    fn remarks(self) -> (Vec<String>, Vec<runpack::Error>) {
        (self.notices, self.errors)
    }
}

impl Report for Sizes {
    fn remarks(self) -> (Vec<String>, Vec<runpack::Error>) {
        (self.notices, self.errors)
    }
}

/// One of the JSON Lines.
#[derive(Serialize)]
struct Line<'l, R> {
    path: &'l str,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(flatten)]
    report: Option<&'l R>,
}

/// The path, if it is one file or one project's folder.
pub fn only(paths: &[PathBuf]) -> Option<&Path> {
    let [path] = paths else { return None };
    (many::is_one_file(paths) || is_one_project(path)).then_some(path)
}

/// Prints a model's report as text, or else as JSON.
pub fn of_one<R: Report>(
    path: &Path,
    read: impl FnOnce(&Path) -> Outcome<R>,
    as_text: Option<impl FnOnce(&R, Sink<'_>) -> Outcome>,
) -> Outcome {
    let spinner = progress::spinner("opening");
    let report = read(path)?;
    drop(spinner);
    match as_text {
        Some(write) => output::to_stdout(|sink| write(&report, sink)),
        // A folder always gives JSON Lines, so a script need not know how many models it holds.
        None if path.is_dir() => print_line(path, Ok(&report)),
        None => output::to_stdout(|sink| {
            serde_json::to_writer_pretty(&mut *sink, &report).map_err(std::io::Error::from)?;
            Ok(writeln!(sink)?)
        }),
    }?;
    print_remarks(report, path)
}

/// Calls `take` with each model's report or failure, in order. Skipped files are left out, except
/// reports on remote models, since an audit must list those.
pub fn of_each<R: Report>(
    paths: &[PathBuf],
    read: impl Fn(&Path) -> Outcome<R> + Sync,
    mut take: impl FnMut(&Path, Result<&R, &Failure>) -> Outcome + Send,
) -> Outcome {
    let (inputs, searched) = many::gather(paths);
    let reported = many::for_each(
        &inputs,
        |index| read(&inputs[index].path),
        |input, report| {
            let failure = report.as_ref().err();
            let skipped = failure.and_then(|failure| input.skip_notice(failure));
            let absence = failure.and_then(Failure::error).and_then(runpack::Error::absence);
            if skipped.is_none() || absence == Some(Absence::Remote) {
                take(&input.path, report.as_ref())?;
            }
            match report {
                Ok(report) => print_remarks(report, &input.path),
                Err(failure) if skipped.is_none() => Failure::report_all([failure]),
                Err(_) => {
                    terminal::notes(skipped);
                    Ok(())
                }
            }
        },
    );
    searched.and(reported)
}

pub fn print_line<R: Report>(path: &Path, report: Result<&R, &Failure>) -> Outcome {
    let line = Line {
        path: &path.to_string_lossy(),
        error: report.err().map(Failure::cause),
        report: report.ok(),
    };
    output::to_stdout(|sink| {
        serde_json::to_writer(&mut *sink, &line).map_err(std::io::Error::from)?;
        Ok(writeln!(sink)?)
    })
}

fn print_remarks(report: impl Report, path: &Path) -> Outcome {
    let (notices, errors) = report.remarks();
    terminal::notes_on(path, notices);
    Failure::report_all(errors.into_iter().map(|error| Failure::from(error).in_file(path)))
}
