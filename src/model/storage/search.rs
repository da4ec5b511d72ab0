//! Finding the models in a folder.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::container::holds_model;
use super::project::{cache_in, has_extension, is_model_folder, model_folder_beside};
use crate::error::Error;

const EXTENSIONS: [&str; 7] = ["pbix", "pbit", "pbip", "abf", "xlsx", "xlsm", "xlsb"];

/// What [`search`] found. Each list is sorted.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// Files and projects that have the name or the content of a model. Opening one may still find
    /// [none](crate::ErrorKind::NoModel).
    pub models: Vec<PathBuf>,
    /// The other files.
    pub others: Vec<PathBuf>,
    /// The folders that could not be listed.
    pub unreadable: Vec<(PathBuf, Error)>,
}

/// Searches a folder in depth. Folders whose names start with a dot, and links to folders, are not entered.
pub fn search(folder: impl AsRef<Path>) -> Found {
    let (mut found, mut folders) = (Found::default(), vec![folder.as_ref().to_owned()]);
    while let Some(folder) = folders.pop() {
        let has_rows = cache_in(&folder).is_file();
        if has_rows || is_model_folder(&folder) {
            found.models.push(folder.clone());
        }
        if has_rows
            || has_extension(&folder, &["Report"]) && folder.join("definition.pbir").exists()
        {
            continue;
        }
        match folder.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Err(error) => found.unreadable.push((folder, error.into())),
            Ok(entries) => {
                for entry in entries {
                    if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                        found.add_file(entry.path());
                    } else if !entry.file_name().as_encoded_bytes().starts_with(b".") {
                        folders.push(entry.path());
                    }
                }
            }
        }
    }
    found.models.sort();
    found.others.sort();
    found.unreadable.sort_by(|a, b| a.0.cmp(&b.0));
    found
}

impl Found {
    fn add_file(&mut self, path: PathBuf) {
        // A project is found through its model folder.
        if has_extension(&path, &["pbip"]) && model_folder_beside(&path).is_some() {
            return;
        }
        // Opening a pipe would wait for ever.
        let is_model = path.is_file()
            && (has_extension(&path, &EXTENSIONS) || File::open(&path).is_ok_and(holds_model));
        if is_model { &mut self.models } else { &mut self.others }.push(path);
    }
}
