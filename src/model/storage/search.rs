//! Finding the models in a folder.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::container::holds_model;
use super::links::{REPORT_LINK, follow_project, follow_report, namesakes, report_link};
use super::project::{has_extension, is_database, is_model_folder, is_stray};
use crate::error::{Absence, Error, ErrorKind};

const EXTENSIONS: [&str; 9] =
    ["pbix", "pbit", "pbip", "pbir", "bim", "abf", "xlsx", "xlsm", "xlsb"];

/// What [`search`] found. Each list is sorted.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// Files and projects that have the name or the content of a model. Opening one may still find
    /// none, and [`is_passed_over`] says whether that is a fault.
    pub models: Vec<PathBuf>,
    /// The other files.
    pub others: Vec<PathBuf>,
    /// The folders that could not be listed.
    pub unreadable: Vec<(PathBuf, Error)>,
    /// Model folders that have a project's name, though it leads elsewhere and no other leads to them.
    pub unused: Vec<PathBuf>,
}

/// Searches a folder in depth. Folders whose names start with a dot, and links to folders, are not entered.
/// A project is found as its model's folder.
pub fn search(folder: impl AsRef<Path>) -> Found {
    let mut found = Found::default();
    let mut folders = vec![folder.as_ref().to_owned()];
    let mut in_use = HashSet::new();
    let mut passed = HashSet::new();
    let mut broken = Vec::new();
    let mut linked = HashSet::new();
    while let Some(folder) = folders.pop() {
        // A report's folder holds no model, but its link may be broken.
        let link = folder.join(REPORT_LINK);
        if link.exists() {
            let failure = follow_report(&link, &|_| Ok(())).err();
            if failure.is_some_and(|error| error.absence() != Some(Absence::Remote)) {
                broken.push(link);
            }
            continue;
        }
        let is_model = is_model_folder(&folder);
        if is_model {
            found.models.push(folder.clone());
        }
        let entries = match folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Ok(entries) => entries,
            Err(error) => {
                found.unreadable.push((folder, error.into()));
                continue;
            }
        };
        for entry in entries {
            let path = entry.path();
            let name = entry.file_name();
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                let is_own = is_model && (name == "definition" || name == "TMDLScripts");
                if !is_own && !name.as_encoded_bytes().starts_with(b".") {
                    folders.push(path);
                }
            } else if has_extension(&path, &["pbip"]) && path.is_file() {
                passed.extend(namesakes(&path));
                linked.extend(report_link(&path, &|_| Ok(())).ok().flatten().as_deref().map(real));
                match follow_project(&path, &|_| Ok(())) {
                    Ok(target) => drop(in_use.insert(target.folder)),
                    Err(_) => found.models.push(path),
                }
            } else {
                match (is_model, may_be_model(&path)) {
                    (true, true) if name == "model.bim" || is_database(&path) => {}
                    (true, false) => {}
                    (_, true) => found.models.push(path),
                    (_, false) => found.others.push(path),
                }
            }
        }
    }
    // A project speaks for its own report.
    found.models.extend(broken.into_iter().filter(|link| !linked.contains(&real(link))));
    found.finish(in_use, &passed)
}

/// Whether a file has the name or the content of a model.
pub(super) fn may_be_model(path: &Path) -> bool {
    // Opening a pipe would wait for ever.
    path.is_file()
        && (has_extension(path, &EXTENSIONS)
            || is_database(path)
            || File::open(path).is_ok_and(holds_model))
}

/// The same for every spelling of a path that exists.
pub(super) fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

impl Found {
    fn finish(mut self, in_use: HashSet<PathBuf>, namesakes: &HashSet<PathBuf>) -> Self {
        let used: HashSet<_> = in_use.iter().map(|path| real(path)).collect();
        self.unused = self
            .models
            .extract_if(.., |path| namesakes.contains(path) && !used.contains(&real(path)))
            .collect();
        // A project may lead out of the folder that was searched.
        let mut listed: HashSet<_> =
            self.models.iter().filter(|path| path.is_dir()).map(|path| real(path)).collect();
        self.models.extend(in_use.into_iter().filter(|path| listed.insert(real(path))));
        self.models.sort();
        self.others.sort();
        self.unused.sort();
        self.unreadable.sort_by(|a, b| a.0.cmp(&b.0));
        self
    }
}

/// Whether a file that a search or a pattern found, and that failed to open with `error`, is no fault.
///
/// A report on a remote model, a plain workbook, a template, a lock file and a file of any other name
/// are passed over. One that is named as a model and is no such file, as a failed download is, is not.
/// Nor is a project whose link is broken.
pub fn is_passed_over(path: &Path, error: &Error) -> bool {
    let is_named = has_extension(path, &EXTENSIONS);
    match error.kind() {
        ErrorKind::Io => false,
        _ if is_stray(path) => true,
        ErrorKind::NoModel => match error.absence() {
            Some(Absence::BrokenLink) => false,
            Some(Absence::Foreign) => !is_named,
            _ => true,
        },
        // All old Office files look like a protected workbook.
        ErrorKind::Protected => !is_named,
        _ => false,
    }
}
