//! Telling which paths belong to the same project, for both the folder search and the finder.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::links::{Guard, namesakes, report_link};

/// The canonical form of a path that exists. Any other path is returned as it is.
pub(super) fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

/// The canonical path of the `definition.pbir` that a `.pbip` file names. If that link is broken,
/// both files fail with the same error, and only the project should be listed.
pub(super) fn report_of(project: &Path, may_read: Guard<'_>) -> Option<PathBuf> {
    let link = report_link(project, may_read).ok()??;
    Some(real(&link))
}

/// Where a set of `.pbip` files lead.
#[derive(Default)]
pub(super) struct ProjectLinks {
    /// The model folders that have the name of one of the files, whether they exist or not.
    namesakes: Vec<PathBuf>,
    /// The canonical paths of the models that the files lead to.
    used: HashSet<PathBuf>,
}

impl ProjectLinks {
    /// Adds a `.pbip` file, and the model that it leads to, if any.
    pub(super) fn add(&mut self, project: &Path, model: Option<&Path>) {
        self.namesakes.extend(namesakes(project));
        self.used.extend(model.map(real));
    }

    /// The folders that have a `.pbip` file's name, but that none of the files leads to. Such a folder
    /// is left over from before its report was pointed at another model.
    pub(super) fn unused_namesakes(&self) -> impl Iterator<Item = &Path> {
        let folders = self.namesakes.iter().map(PathBuf::as_path);
        folders.filter(|folder| !self.used.contains(&real(folder)))
    }
}
