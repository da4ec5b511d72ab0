//! Finding the models in a folder.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use super::container::holds_model;
use super::project::{follow, has_extension, is_model_folder, is_stray, namesakes};
use crate::error::{Absence, Error, ErrorKind};

const EXTENSIONS: [&str; 8] = ["pbix", "pbit", "pbip", "bim", "abf", "xlsx", "xlsm", "xlsb"];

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
    let (mut found, mut folders) = (Found::default(), vec![folder.as_ref().to_owned()]);
    let (mut in_use, mut passed) = (HashSet::new(), HashSet::new());
    while let Some(folder) = folders.pop() {
        if folder.join("definition.pbir").exists() {
            continue;
        }
        let is_model = is_model_folder(&folder);
        found.models.extend(is_model.then(|| folder.clone()));
        let entries = match folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Ok(entries) => entries,
            Err(error) => {
                found.unreadable.push((folder, error.into()));
                continue;
            }
        };
        for entry in entries {
            let (path, name) = (entry.path(), entry.file_name());
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                let is_own = is_model && (name == "definition" || name == "TMDLScripts");
                folders.extend(
                    (!is_own && !name.as_encoded_bytes().starts_with(b".")).then_some(path),
                );
            } else if has_extension(&path, &["pbip"]) && path.is_file() {
                passed.extend(namesakes(&path));
                match follow(&path, &|_| Ok(())) {
                    Ok(model) => drop(in_use.insert(model)),
                    Err(_) => found.models.push(path),
                }
            } else {
                // Opening a pipe would wait for ever.
                let holds = path.is_file()
                    && (has_extension(&path, &EXTENSIONS)
                        || File::open(&path).is_ok_and(holds_model));
                match (is_model, holds) {
                    (true, true) if name == "model.bim" => {}
                    (true, false) => {}
                    (_, true) => found.models.push(path),
                    (_, false) => found.others.push(path),
                }
            }
        }
    }
    found.finish(in_use, &passed)
}

impl Found {
    fn finish(mut self, in_use: HashSet<PathBuf>, namesakes: &HashSet<PathBuf>) -> Self {
        let real = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
        let used: HashSet<_> = in_use.iter().map(real).collect();
        self.unused = self
            .models
            .extract_if(.., |path| namesakes.contains(path) && !used.contains(&real(path)))
            .collect();
        // A project may lead out of the folder that was searched.
        let mut listed: HashSet<_> =
            self.models.iter().filter(|path| path.is_dir()).map(real).collect();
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
pub fn is_passed_over(path: &Path, error: &Error) -> bool {
    let is_named = has_extension(path, &EXTENSIONS);
    match error.kind() {
        ErrorKind::Io => false,
        _ if is_stray(path) => true,
        ErrorKind::NoModel => !is_named || error.absence() != Some(Absence::Foreign),
        // All old Office files look like a protected workbook.
        ErrorKind::Protected => !is_named,
        _ => false,
    }
}
