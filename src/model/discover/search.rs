//! Finding the models in a folder.

use std::collections::HashSet;
use std::fs::{DirEntry, File};
use std::path::{Path, PathBuf};

use super::dedup::{ProjectLinks, real, report_of};
use super::links::{REPORT_LINK, follow_project, follow_report};
use super::probe::{self, EntryKind, is_missing, probe};
use super::project::{has_extension, is_database, is_model_folder, is_stray};
use crate::error::{Absence, Error, ErrorKind, Result};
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
    /// The folders that could not be listed, the files that could not be examined, and the broken
    /// symbolic links. Each of them may hide a model.
    pub unreadable: Vec<(PathBuf, Error)>,
    /// Model folders that have the name of a `.pbip` file, but that no `.pbip` file leads to.
    pub unused: Vec<PathBuf>,
}

/// Searches a folder recursively. It does not enter folders whose names start with a dot, or follow
/// symbolic links to folders. A project is found as its model's folder.
pub fn search(folder: impl AsRef<Path>) -> Found {
    let mut search = Search::default();
    search.folders.push(Folder { path: folder.as_ref().into(), is_in_report: false });
    while let Some(folder) = search.folders.pop() {
        if let Err(error) = search.visit(&folder) {
            search.found.unreadable.push((folder.path, error));
        }
    }
    search.finish()
}

#[derive(Default)]
struct Search {
    found: Found,
    /// The folders that are yet to be visited.
    folders: Vec<Folder>,
    projects: ProjectLinks,
    /// The model folders that `.pbip` files lead to.
    in_use: HashSet<PathBuf>,
    /// The `definition.pbir` files that cannot be followed.
    broken_reports: Vec<PathBuf>,
    /// The canonical paths of the `definition.pbir` files that `.pbip` files name.
    linked_reports: HashSet<PathBuf>,
}

struct Folder {
    path: PathBuf,
    /// Whether it lies below a report's folder.
    is_in_report: bool,
}

/// What the folder around an entry is.
#[derive(Clone, Copy)]
struct Surroundings {
    is_model: bool,
    is_in_report: bool,
}

impl Search {
    fn visit(&mut self, folder: &Folder) -> Result<()> {
        let entries = probe::entries(&folder.path)?;
        let link = folder.path.join(REPORT_LINK);
        let is_report = !is_missing(&link);
        if is_report
            && let Err(error) = follow_report(&link, &|_| Ok(()))
            && error.absence() != Some(Absence::Remote)
        {
            self.broken_reports.push(link);
        }
        let is_model = is_model_folder(&folder.path);
        match &is_model {
            Ok(true) => self.found.models.push(folder.path.clone()),
            Ok(false) => {}
            Err(error) => self.found.unreadable.push((folder.path.clone(), error.clone())),
        }
        let around = Surroundings {
            // If it may be a model's folder, its files must not be reported as "no data model".
            is_model: is_model.unwrap_or(true),
            is_in_report: is_report || folder.is_in_report,
        };
        for entry in entries {
            let path = entry.path();
            let is_report_link = is_report && has_extension(&path, &["pbir"]);
            if !is_report_link && let Err(error) = self.add(&entry, around) {
                self.found.unreadable.push((path, error));
            }
        }
        Ok(())
    }

    fn add(&mut self, entry: &DirEntry, around: Surroundings) -> Result<()> {
        let path = entry.path();
        let name = entry.file_name();
        if entry.file_type()?.is_dir() {
            let is_definition = around.is_model && (name == "definition" || name == "TMDLScripts");
            if !is_definition && !name.as_encoded_bytes().starts_with(b".") {
                self.folders.push(Folder { path, is_in_report: around.is_in_report });
            }
        } else if has_extension(&path, &["pbip"]) && probe(&path)? == EntryKind::File {
            self.add_project(path);
        } else if around.is_model && (name == "model.bim" || is_database(&path)?) {
            // The folder stands for its definition.
        } else if may_be_model(&path)? {
            self.found.models.push(path);
        } else if !around.is_model && !around.is_in_report {
            self.found.others.push(path);
        }
        Ok(())
    }

    /// A project that cannot be followed is listed, so that opening it says why.
    fn add_project(&mut self, path: PathBuf) {
        self.linked_reports.extend(report_of(&path, &|_| Ok(())));
        let model = follow_project(&path, &|_| Ok(())).ok().map(|target| target.folder);
        self.projects.add(&path, model.as_deref());
        match model {
            Some(folder) => drop(self.in_use.insert(folder)),
            None => self.found.models.push(path),
        }
    }

    fn finish(self) -> Found {
        let mut found = self.found;
        // A broken report is listed only if no project links to it. Such a project reports the same
        // fault.
        let is_unlinked = |link: &PathBuf| !self.linked_reports.contains(&real(link));
        found.models.extend(self.broken_reports.into_iter().filter(is_unlinked));
        let unused: HashSet<_> = self.projects.unused_namesakes().collect();
        found.unused =
            found.models.extract_if(.., |path| unused.contains(path.as_path())).collect();
        // A project may lead out of the folder that was searched.
        let mut listed: HashSet<_> = found.models.iter().map(|path| real(path)).collect();
        found.models.extend(self.in_use.into_iter().filter(|path| listed.insert(real(path))));
        found.models.sort();
        found.others.sort();
        found.unused.sort();
        found.unreadable.sort_by(|a, b| a.0.cmp(&b.0));
        found
    }
}

/// Whether a file has the name or the content of a model.
pub(super) fn may_be_model(path: &Path) -> Result<bool> {
    // Opening a pipe would block, and Office lets nobody open its lock files.
    Ok(probe(path)? == EntryKind::File
        && (has_extension(path, &EXTENSIONS)
            || is_database(path)?
            || !is_stray(path) && holds_model(File::open(path)?)?))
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
