//! Power BI projects: `Sales.pbip`, with its rows in `Sales.SemanticModel/.pbi/cache.abf`.

use std::path::{Path, PathBuf};

use crate::error::{Result, fault};

/// The second is what older projects have.
const MODEL_FOLDERS: [&str; 2] = ["SemanticModel", "Dataset"];

pub(super) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|one| own.eq_ignore_ascii_case(one)))
}

pub(super) fn is_model_folder(path: &Path) -> bool {
    has_extension(path, &MODEL_FOLDERS) && path.is_dir()
}

pub(super) fn cache_in(model_folder: &Path) -> PathBuf {
    model_folder.join(".pbi").join("cache.abf")
}

/// The model folder that belongs to a `.pbip` file.
pub(super) fn model_folder_beside(project: &Path) -> Option<PathBuf> {
    MODEL_FOLDERS
        .iter()
        .map(|extension| project.with_extension(extension))
        .find(|path| path.is_dir())
}

/// The file to open for `path`: itself, unless it is a project or a project's folder.
pub(in crate::model) fn model_file(path: &Path) -> Result<PathBuf> {
    let folder = if path.is_dir() {
        Some(model_folder_in(path)?)
    } else if has_extension(path, &["pbip"]) && path.is_file() {
        model_folder_beside(path)
    } else {
        return Ok(path.into());
    };
    match folder.map(|folder| cache_in(&folder)) {
        Some(cache) if cache.is_file() => Ok(cache),
        Some(_) => Err(fault!(
            NoModel,
            "no data model: this project holds no rows, because it lacks .pbi/cache.abf; refresh and save it in Power BI Desktop"
        )),
        None => Err(fault!(
            NoModel,
            "no data model: this project holds no rows, because no .SemanticModel folder of its name lies beside it"
        )),
    }
}

fn model_folder_in(folder: &Path) -> Result<PathBuf> {
    if is_model_folder(folder) || cache_in(folder).is_file() {
        return Ok(folder.into());
    }
    let entries = folder.read_dir()?.flatten().map(|entry| entry.path());
    match &Vec::from_iter(entries.filter(|path| is_model_folder(path)))[..] {
        [only] => Ok(only.clone()),
        [] => {
            let cause = "this is a folder, and no Power BI project";
            Err(std::io::Error::new(std::io::ErrorKind::IsADirectory, cause).into())
        }
        several => Err(fault!(
            InvalidArgument,
            "this folder holds {} projects; name one .pbip",
            several.len()
        )),
    }
}
