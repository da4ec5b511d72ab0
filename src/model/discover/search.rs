//! Finding the models in a folder.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::dedup::{ProjectLinks, real, report_of};
use super::links::{REPORT_LINK, follow_project, follow_report};
use super::project::{has_extension, is_database, is_model_folder, is_stray};
use crate::error::{Absence, Error, ErrorKind};
use crate::model::container::holds_model;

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
    /// Model folders that have the name of a `.pbip` file, but that no `.pbip` file leads to.
    pub unused: Vec<PathBuf>,
}

/// Searches a folder recursively. It does not enter folders whose names start with a dot, or follow
/// symbolic links to folders. A project is found as its model's folder.
pub fn search(folder: impl AsRef<Path>) -> Found {
    let mut found = Found::default();
    let mut folders = vec![folder.as_ref().to_owned()];
    let mut in_use = HashSet::new();
    let mut projects = ProjectLinks::default();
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
                let is_definition = is_model && (name == "definition" || name == "TMDLScripts");
                if !is_definition && !name.as_encoded_bytes().starts_with(b".") {
                    folders.push(path);
                }
            } else if has_extension(&path, &["pbip"]) && path.is_file() {
                linked.extend(report_of(&path, &|_| Ok(())));
                let model = follow_project(&path, &|_| Ok(())).ok().map(|target| target.folder);
                projects.add(&path, model.as_deref());
                match model {
                    Some(folder) => drop(in_use.insert(folder)),
                    None => found.models.push(path),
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
    // A broken report is listed only if no project links to it. Such a project reports the same
    // fault.
    found.models.extend(broken.into_iter().filter(|link| !linked.contains(&real(link))));
    found.finish(in_use, &projects)
}

/// Whether a file has the name or the content of a model.
pub(super) fn may_be_model(path: &Path) -> bool {
    // Opening a pipe would block.
    path.is_file()
        && (has_extension(path, &EXTENSIONS)
            || is_database(path)
            || File::open(path).is_ok_and(holds_model))
}

impl Found {
    fn finish(mut self, in_use: HashSet<PathBuf>, projects: &ProjectLinks) -> Self {
        let unused: HashSet<_> = projects.unused_namesakes().collect();
        self.unused = self.models.extract_if(.., |path| unused.contains(path.as_path())).collect();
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

/// Whether a file that a search or a pattern found, and that failed to open with `error`, can be
/// skipped without reporting a fault.
///
/// These are skipped: a report on a remote model, a plain workbook, a template, a lock file, and a
/// file without a model's extension. These are faults: a file that has a model's extension but
/// other content, such as a failed download, and a project whose link is broken.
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
