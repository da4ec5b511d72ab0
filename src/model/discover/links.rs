//! A project's references: from a `.pbip` file to its report, and from that to the model's folder.
//! The code calls them links; they are not symbolic links.
//!
//! They are written on Windows, so they may have backslashes, and names in another letter case.

use std::io;
use std::path::{Component, Path, PathBuf};

use serde_json::Value;

use super::probe::{is_file, is_folder, is_missing, naming};
use super::{letter_case, text};
use crate::error::{Absence, Error, Result, fault};

/// The extensions of a model's folder. The second is what older projects have.
pub(super) const MODEL_FOLDERS: [&str; 2] = ["SemanticModel", "Dataset"];
pub(super) const REPORT_LINK: &str = "definition.pbir";

/// A `.pbip` or a `.pbir` holds a few lines.
const MAX_LINK_BYTES: u64 = 1 << 20;

/// An access check: fails if a file or a folder may not be read.
pub(super) type Guard<'g> = &'g dyn Fn(&Path) -> io::Result<()>;

/// Where a link leads.
pub(super) struct Target {
    pub(super) folder: PathBuf,
    /// Whether the report is missing, so that the folder was chosen only by its name.
    pub(super) is_guessed: bool,
}

/// The folder in which a file lies, which is never the empty path.
pub(super) fn folder_of(path: &Path) -> PathBuf {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new(".")).into()
}

/// The model folders that have the same name as a `.pbip` file, whether they exist or not.
pub(super) fn namesakes(project: &Path) -> [PathBuf; 2] {
    MODEL_FOLDERS.map(|extension| project.with_extension(extension))
}

/// The path of the `definition.pbir` of a `.pbip` file's report, whether it exists or not. `None`
/// if the project names no report.
pub(super) fn report_link(project: &Path, may_read: Guard<'_>) -> Result<Option<PathBuf>> {
    let artifacts = read_json(project, may_read)?["artifacts"].take();
    let mut reports = artifacts.as_array().into_iter().flatten();
    let Some(relative) = reports.find_map(|artifact| artifact["report"]["path"].as_str()) else {
        return Ok(None);
    };
    let report = joined(project.parent().unwrap_or(project), relative, may_read)?;
    may_read(&report)?;
    Ok(Some(joined(&report, REPORT_LINK, may_read)?))
}

pub(super) fn follow_project(project: &Path, may_read: Guard<'_>) -> Result<Target> {
    let link = report_link(project, may_read)?;
    if let Some(link) = &link
        && is_file(link)?
    {
        return Ok(Target { folder: follow_report(link, may_read)?, is_guessed: false });
    }
    for namesake in namesakes(project) {
        let folder = match_case(namesake, may_read)?;
        if may_read(&folder).is_ok() && is_folder(&folder)? {
            return Ok(Target { folder, is_guessed: link.is_some() });
        }
    }
    Err(Error::no_model(
        Absence::BrokenLink,
        "this project holds no rows, because no definition.pbir names its model and no .SemanticModel folder has its name",
    ))
}

/// The model folder that a report's `definition.pbir` leads to.
pub(super) fn follow_report(link: &Path, may_read: Guard<'_>) -> Result<PathBuf> {
    let json =
        read_json(link, may_read).map_err(|error| error.within("its report's definition.pbir"))?;
    let Some(relative) = json["datasetReference"]["byPath"]["path"].as_str() else {
        return Err(Error::remote_model());
    };
    let folder = joined(link.parent().unwrap_or(link), relative, may_read)?;
    may_read(&folder)?;
    if !is_folder(&folder)? {
        return Err(Error::no_model(
            Absence::BrokenLink,
            format_args!(
                "its report leads to the model folder \"{relative:.200}\", which is missing"
            ),
        ));
    }
    Ok(folder)
}

/// Joins `relative` to `folder`. A `..` removes the name before it, unless that is a symbolic link.
pub(super) fn joined(folder: &Path, relative: &str, may_read: Guard<'_>) -> Result<PathBuf> {
    let mut path = folder.to_owned();
    for part in Path::new(&relative.replace('\\', "/")).components() {
        let can_pop = || path.file_name().is_some() && !path.is_symlink();
        match part {
            Component::CurDir => {}
            Component::ParentDir if can_pop() => drop(path.pop()),
            _ => path = match_case(path.join(part), may_read)?,
        }
    }
    Ok(if path.as_os_str().is_empty() { ".".into() } else { path })
}

/// If the path does not exist, but exactly one file has its last name in another letter case, that
/// file's path.
fn match_case(path: PathBuf, may_read: Guard<'_>) -> Result<PathBuf> {
    let folder = folder_of(&path);
    let Some(name) = path.file_name().and_then(|name| name.to_str()) else { return Ok(path) };
    if !is_missing(&path) || may_read(&folder).is_err() || !is_folder(&folder)? {
        return Ok(path);
    }
    let found = letter_case::find(&folder, name).map_err(naming(&folder))?;
    Ok(found.map(|name| path.with_file_name(name)).unwrap_or(path))
}

fn read_json(path: &Path, may_read: Guard<'_>) -> Result<Value> {
    may_read(path)?;
    let json: Value = serde_json::from_str(&text::decode(&text::read(path, MAX_LINK_BYTES)?)?)
        .map_err(|error| fault!(Corrupt, "its JSON is malformed: {error}"))?;
    json.is_object().then_some(json).ok_or_else(|| fault!(Corrupt, "its JSON is no object"))
}
