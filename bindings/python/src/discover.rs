//! Finding models, and telling whether their files have changed.

use std::path::PathBuf;

use pyo3::prelude::*;
use runpack::ErrorKind;
use runpack::model;

use crate::error::{Failure, Result};
use crate::work::{self, OnInterrupt};

/// A model's path, and whether a search or a pattern found it.
type Listed = (PathBuf, bool);

/// The models that the paths, folders, patterns and `file:` URIs name, and the notices. A folder
/// without a model is no fault.
#[pyfunction]
pub fn find(py: Python<'_>, paths: Vec<String>) -> Result<(Vec<Listed>, Vec<String>)> {
    let local = |path: String| model::local_path(&path, None).unwrap_or(path);
    let paths = Vec::from_iter(paths.into_iter().map(local));
    let listing = py.detach(|| model::Finder::default().find(&paths));
    let mut failures = listing.failures.into_iter();
    if let Some((path, error)) = failures.find(|(_, error)| error.kind() != ErrorKind::NoModel) {
        return Err(Failure::InPath(path, error));
    }
    let models = listing.models.into_iter().map(|listed| (listed.path, listed.is_found));
    Ok((models.collect(), listing.notices))
}

/// Whether a file that a search found is skipped. This is for one that has just failed to open.
#[pyfunction]
pub fn is_passed_over(py: Python<'_>, path: PathBuf) -> Result<bool> {
    work::run(py, OnInterrupt::Leave, move |_| {
        Ok(model::Model::open(&path).is_err_and(|error| model::is_passed_over(&path, &error)))
    })
}

/// The stamp of the files that opening a path reads. `None` if they are missing.
#[pyfunction]
pub fn stamp(path: PathBuf) -> Result<Option<Stamp>> {
    let stamp = match model::Project::find(&path, |_| Ok(()))? {
        Some(project) => model::Stamp::of(project.files()),
        None => model::Stamp::of([path]),
    };
    Ok(stamp?.map(Stamp))
}

#[pyclass(frozen, eq, hash, module = "runpack._native")]
#[derive(PartialEq, Hash)]
pub struct Stamp(model::Stamp);

#[pymethods]
impl Stamp {
    fn size(&self) -> u64 {
        self.0.bytes()
    }

    fn write_key(&self) -> u64 {
        self.0.write_key()
    }

    fn content_key(&self, py: Python<'_>) -> Result<u64> {
        let stamp = self.0.clone();
        work::run(py, OnInterrupt::Leave, move |_| Ok(stamp.content_key()?))
    }
}
