//! Working through several models: finding them, and reading a few at a time.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use runpack::model::{Finder, is_passed_over, is_pattern};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::terminal;

/// Files up to this size are read in parallel, one on each thread. A larger one keeps all threads
/// busy by itself, and reading those one at a time keeps the peak memory to one image.
const SMALL_FILE_BYTES: u64 = 8 << 20;

/// How many of the files that are clearly not models are named.
const NAMED_OTHERS: usize = 5;

pub struct Input {
    pub path: PathBuf,
    /// Whether it came from searching a folder, and not from the user.
    is_found: bool,
}

impl Input {
    /// Why a file is skipped, if that is what a failure to open it means.
    pub fn skip_notice(&self, failure: &Failure) -> Option<String> {
        let is_skipped = self.is_found && is_passed_over(&self.path, failure.error()?);
        is_skipped.then(|| format!("skipped {failure}"))
    }

    fn is_small(&self) -> bool {
        self.path.metadata().is_ok_and(|file| file.is_file() && file.len() <= SMALL_FILE_BYTES)
    }
}

pub fn is_one_file(paths: &[PathBuf]) -> bool {
    matches!(paths, [only] if !only.is_dir() && !is_pattern(only))
}

/// The models that `paths` name, and whether all their folders and patterns led to some.
pub fn gather(paths: &[PathBuf]) -> (Vec<Input>, Outcome) {
    let listing = Finder::default().find(paths);
    terminal::notes(&listing.notices);
    note_others(&listing.others);
    terminal::notes(listing.unused.iter().map(|path| {
        format!("skipped {}: the project of this name leads to another folder", path.display())
    }));
    let inputs = listing
        .models
        .into_iter()
        .map(|model| Input { path: model.path, is_found: model.is_found });
    let inputs = Vec::from_iter(inputs);
    let mut failures = Vec::from_iter(
        listing.failures.into_iter().map(|(path, error)| Failure::from(error).in_file(&path)),
    );
    if inputs.is_empty() && failures.is_empty() {
        failures.push(Failure::input("none of the files that match is a model"));
    }
    (inputs, Failure::report_all(failures))
}

fn note_others(others: &[PathBuf]) {
    let (named, more) = others.split_at(others.len().min(NAMED_OTHERS));
    terminal::notes(named.iter().map(|path| format!("skipped {}: no data model", path.display())));
    terminal::notes(
        (!more.is_empty()).then(|| format!("skipped {} more with no data model", more.len())),
    );
}

/// Runs `work` with the index of each input, and passes the results to `report` in order. If
/// `report` fails with a failure that has already been printed, the rest still run.
pub fn for_each<R: Send>(
    inputs: &[Input],
    work: impl Fn(usize) -> R + Sync,
    report: impl FnMut(&Input, R) -> Outcome + Send,
) -> Outcome {
    let queue = Mutex::new((report, BTreeMap::new(), 0, Ok(())));
    let is_over = AtomicBool::new(false);
    let finish = |index: usize, result: R| {
        let (report, waiting, next, outcome) =
            &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.insert(index, result);
        while !is_over.load(Relaxed)
            && let Some(result) = waiting.remove(next)
        {
            let reported = report(&inputs[*next], result);
            is_over.store(!matches!(reported, Ok(()) | Err(Failure::Reported)), Relaxed);
            if outcome.is_ok() || !matches!(reported, Ok(()) | Err(Failure::ClosedPipe)) {
                *outcome = reported;
            }
            *next += 1;
        }
    };
    let mut end = 0;
    for group in inputs.chunk_by(|a, b| a.is_small() && b.is_small()) {
        let next = AtomicUsize::new(end);
        end += group.len();
        // One loop on each thread. With a task for each model, a waiting thread would open another.
        rayon::broadcast(|_| {
            while let index = next.fetch_add(1, Relaxed)
                && index < end
                && !is_over.load(Relaxed)
            {
                finish(index, work(index));
            }
        });
    }
    queue.into_inner().unwrap_or_else(PoisonError::into_inner).3
}
