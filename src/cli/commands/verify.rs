//! `runpack verify`.

use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use rayon::prelude::*;
use runpack::Kernel;
use runpack::model::{ReadOptions, Table};

use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::open::Limits;
use crate::cli::{output, progress, terminal};

/// Files up to this size are read side by side. Larger ones keep all threads busy alone, and
/// taking them in turn keeps the peak to one image.
const SMALL_FILE_BYTES: u64 = 8 << 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// .pbix files, Power Pivot workbooks or .abf files
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,

    #[command(flatten)]
    limits: Limits,
}

struct Report {
    summary: String,
    faults: Vec<Failure>,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let bar = progress::bar("verifying", 0);
    let is_small = |path: &Path| path.metadata().is_ok_and(|file| file.len() <= SMALL_FILE_BYTES);
    let groups = arguments.models.chunk_by(|a, b| is_small(a) && is_small(b));
    let mut outcome = Ok(());
    for paths in groups.flat_map(|group| group.chunks(16 * rayon::current_num_threads())) {
        let reports: Vec<Report> = paths
            .par_iter()
            .with_max_len(1)
            .map(|path| model(path, &arguments.limits, kernel, &bar))
            .collect();
        for (path, Report { summary, faults }) in paths.iter().zip(reports) {
            outcome = outcome.and(Failure::report_all(faults));
            let line = terminal::escape(&format!("{}: {summary}", path.display()));
            if let Err(failure) =
                progress::suspend(|| output::to_stdout(|sink| Ok(writeln!(sink, "{line}")?)))
            {
                return outcome.and(Err(failure));
            }
        }
    }
    outcome
}

fn model(path: &Path, limits: &Limits, kernel: Kernel, bar: &ProgressBar) -> Report {
    let model = match limits.open_quietly(path, kernel) {
        Ok(model) => model,
        Err(failure) => return Report { summary: "cannot be read".into(), faults: vec![failure] },
    };
    let rows =
        model.tables().iter().filter_map(|table| table.rows().ok()).fold(0, usize::saturating_add);
    bar.inc_length(rows as u64);
    let faults: Vec<Vec<Failure>> =
        model.tables().par_iter().map(|own| table_faults(own, bar)).collect();
    let (tables, damaged) =
        (faults.len(), faults.iter().filter(|faults| !faults.is_empty()).count());
    let summary = match damaged {
        0 => format!("ok, {}, {}", terminal::count(tables, "table"), terminal::count(rows, "row")),
        _ => format!("damage in {damaged} of {}", terminal::count(tables, "table")),
    };
    Report {
        summary,
        faults: faults
            .into_iter()
            .flatten()
            .filter_map(|fault| Err::<(), _>(fault).in_file(path).err())
            .collect(),
    }
}

fn table_faults(table: &Table, bar: &ProgressBar) -> Vec<Failure> {
    let Err(first) = read(table, None, bar) else { return Vec::new() };
    // A reader stops at its first fault, so the columns are tried one by one to name them all.
    let columns = table.columns().unwrap_or_default().iter();
    let faults: Vec<_> = columns
        .filter_map(|column| read(table, Some(column.name()), &ProgressBar::hidden()).err())
        .collect();
    if faults.is_empty() { vec![first] } else { faults }
}

fn read(table: &Table, column: Option<&str>, bar: &ProgressBar) -> Outcome {
    let mut options = ReadOptions::default();
    (options.verify, options.columns) = (true, column.map(|name| vec![name.into()]));
    for batch in table.reader_with(&options)? {
        bar.inc(batch?.num_rows() as u64);
    }
    Ok(())
}
