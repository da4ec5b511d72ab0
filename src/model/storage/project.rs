//! Power BI projects: from a `.pbip` file or a folder to the files of its model.
//!
//! ```text
//! Sales.pbip → Sales.Report/definition.pbir → the model folder, which may have any name
//!   definition/**/*.tmdl or model.bim    the definition
//!   .pbi/cache.abf                       the rows
//! ```

use std::io;
use std::path::{Component, Path, PathBuf};

use serde_json::Value;

use super::text;
use crate::error::{Absence, Error, Result, fault};

/// The second is what older projects have.
const MODEL_FOLDERS: [&str; 2] = ["SemanticModel", "Dataset"];
const MARKERS: [&str; 4] = ["definition.pbism", "definition.pbidataset", "model.bim", "model.tmdl"];

/// A `.pbip` or a `.pbir` holds a few lines.
const MOST_LINK_BYTES: u64 = 1 << 20;

/// Says whether a file or a folder may be read.
type Guard<'g> = &'g dyn Fn(&Path) -> io::Result<()>;

/// The files of a Power BI project's model. [`Model::open`](crate::model::Model::open) and
/// [`describe`](crate::model::describe) find them by themselves; this is for a host that guards or
/// watches what is read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    pub(in crate::model) folder: PathBuf,
    pub(in crate::model) definition: Definition,
    cache: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::model) enum Definition {
    None,
    Json(PathBuf),
    /// In the order of their paths.
    Tmdl(Vec<PathBuf>),
}

impl Project {
    /// Follows a `.pbip`, a `.bim`, a project's folder or a model's. Any other file gives `None`.
    /// `may_read` is asked before each file or folder is looked at, the model's own files too.
    ///
    /// # Errors
    ///
    /// If `may_read` fails; if the project leads to [no model](crate::ErrorKind::NoModel); or if a
    /// folder holds no project, or several.
    pub fn find(
        path: impl AsRef<Path>,
        may_read: impl Fn(&Path) -> io::Result<()>,
    ) -> Result<Option<Self>> {
        let path = path.as_ref();
        may_read(path)?;
        let project = if path.is_dir() {
            Self::in_folder(model_folder_in(path, &may_read)?, &may_read)?
        } else if has_extension(path, &["pbip"]) && path.is_file() {
            Self::in_folder(follow(path, &may_read)?, &may_read)?
        } else if has_extension(path, &["bim"]) && path.is_file() {
            let folder = path.parent().unwrap_or(path).into();
            Self { folder, definition: Definition::Json(path.into()), cache: None }
        } else {
            return Ok(None);
        };
        project.files().try_for_each(&may_read)?;
        Ok(Some(project))
    }

    fn in_folder(folder: PathBuf, may_read: Guard<'_>) -> Result<Self> {
        let (own, json) = (folder.join("definition"), folder.join("model.bim"));
        let mut texts = Vec::new();
        if own.is_dir() || folder.join("model.tmdl").is_file() {
            texts = tmdl_files(if own.is_dir() { own } else { folder.clone() }, may_read)?;
        }
        let definition = match texts.is_empty() {
            false => Definition::Tmdl(texts),
            true if json.is_file() => Definition::Json(json),
            true => Definition::None,
        };
        let cache = Some(cache_in(&folder)).filter(|cache| cache.is_file());
        Ok(Self { folder, definition, cache })
    }

    pub(in crate::model) fn has_definition(&self) -> bool {
        self.definition != Definition::None
    }

    /// The same files wherever the process goes, since the definition is read when it is asked for.
    pub(in crate::model) fn anchored(&self) -> Self {
        let here = std::env::current_dir().unwrap_or_default();
        let definition = match &self.definition {
            Definition::None => Definition::None,
            Definition::Json(path) => Definition::Json(here.join(path)),
            Definition::Tmdl(paths) => {
                Definition::Tmdl(paths.iter().map(|path| here.join(path)).collect())
            }
        };
        Self {
            folder: here.join(&self.folder),
            definition,
            cache: self.cache.as_ref().map(|path| here.join(path)),
        }
    }

    /// Whether a folder is a model's own, or a project's that holds no other model.
    #[cfg(feature = "cli")]
    pub(crate) fn fills(folder: &Path) -> bool {
        is_model_folder(folder)
            || Self::find(folder, |_| Ok(())).is_ok()
                && super::search::search(folder).models.len() == 1
    }

    /// The file with the rows, which opens as any model file does.
    ///
    /// # Errors
    ///
    /// [`NoModel`](crate::ErrorKind::NoModel) if there is none, as in most projects under Git.
    pub fn cache(&self) -> Result<&Path> {
        self.cache.as_deref().ok_or_else(|| {
            Error::no_model(
                Absence::Rows,
                "this project holds no rows, because it lacks .pbi/cache.abf; refresh and save it in Power BI Desktop",
            )
        })
    }

    /// Every file that reading or describing it needs.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let definition = match &self.definition {
            Definition::None => &[],
            Definition::Json(path) => std::slice::from_ref(path),
            Definition::Tmdl(paths) => &paths[..],
        };
        definition.iter().chain(&self.cache).map(PathBuf::as_path)
    }
}

pub(super) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|one| own.eq_ignore_ascii_case(one)))
}

fn cache_in(model_folder: &Path) -> PathBuf {
    model_folder.join(".pbi").join("cache.abf")
}

pub(super) fn is_model_folder(path: &Path) -> bool {
    let holds_tmdl = |folder| tmdl_files(folder, &|_| Ok(())).is_ok_and(|files| !files.is_empty());
    path.is_dir()
        && (has_extension(path, &MODEL_FOLDERS)
            || cache_in(path).is_file()
            || MARKERS.iter().any(|marker| path.join(marker).is_file())
            || holds_tmdl(path.join("definition")))
}

/// Links to folders are not followed, so the search ends.
fn tmdl_files(root: PathBuf, may_read: Guard<'_>) -> Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![root]);
    while let Some(folder) = folders.pop() {
        may_read(&folder)?;
        for entry in folder.read_dir()? {
            let entry = entry?;
            // macOS leaves such a twin of each file on other systems' disks.
            let is_twin = entry.file_name().as_encoded_bytes().starts_with(b"._");
            match entry.path() {
                path if entry.file_type()?.is_dir() => folders.push(path),
                path if has_extension(&path, &["tmdl"]) && path.is_file() && !is_twin => {
                    files.push(path)
                }
                _ => {}
            }
        }
    }
    files.sort();
    Ok(files)
}

/// The folders that have a `.pbip` file's own name, whether they exist or not.
pub(super) fn namesakes(project: &Path) -> [PathBuf; 2] {
    MODEL_FOLDERS.map(|extension| project.with_extension(extension))
}

/// The model folder that a `.pbip` file leads to.
pub(super) fn follow(project: &Path, may_read: Guard<'_>) -> Result<PathBuf> {
    let artifacts = read_json(project, may_read)?["artifacts"].take();
    let mut reports = artifacts.as_array().into_iter().flatten();
    let report = reports.find_map(|artifact| artifact["report"]["path"].as_str());
    let report = report.map(|report| joined(project.parent().unwrap_or(project), report));
    report.as_deref().map(may_read).transpose()?;
    let Some(report) = report.filter(|report| report.join("definition.pbir").is_file()) else {
        let folder =
            namesakes(project).into_iter().find(|path| may_read(path).is_ok() && path.is_dir());
        return folder.ok_or_else(|| {
            Error::no_model(
                Absence::Rows,
                "this project holds no rows, because no definition.pbir names its model and no .SemanticModel folder has its name",
            )
        });
    };
    let link = read_json(&report.join("definition.pbir"), may_read)
        .map_err(|error| error.within("its report's definition.pbir"))?;
    let Some(relative) = link["datasetReference"]["byPath"]["path"].as_str() else {
        return Err(Error::remote_model());
    };
    let folder = joined(&report, relative);
    may_read(&folder)?;
    match folder.is_dir() {
        true => Ok(folder),
        false => Err(Error::no_model(
            Absence::Rows,
            format_args!(
                "its report leads to the model folder \"{relative:.200}\", which is missing"
            ),
        )),
    }
}

/// `relative` from `folder` on, without a detour through `..` where that is plainly none.
fn joined(folder: &Path, relative: &str) -> PathBuf {
    let mut path = folder.to_owned();
    for part in Path::new(&relative.replace('\\', "/")).components() {
        let is_plain = || path.file_name().is_some() && !path.is_symlink();
        match part {
            Component::CurDir => {}
            Component::ParentDir if is_plain() => drop(path.pop()),
            _ => path.push(part),
        }
    }
    if path.as_os_str().is_empty() { ".".into() } else { path }
}

fn read_json(path: &Path, may_read: Guard<'_>) -> Result<Value> {
    may_read(path)?;
    let json: Value = serde_json::from_str(&text::decode(&text::read(path, MOST_LINK_BYTES)?)?)
        .map_err(|error| fault!(Corrupt, "its JSON is malformed: {error}"))?;
    json.is_object().then_some(json).ok_or_else(|| fault!(Corrupt, "its JSON is no object"))
}

fn model_folder_in(folder: &Path, may_read: Guard<'_>) -> Result<PathBuf> {
    if is_model_folder(folder) {
        return Ok(folder.into());
    }
    let mut entries = Vec::from_iter(folder.read_dir()?.flatten().map(|entry| entry.path()));
    entries.sort();
    let is_project =
        |path: &&PathBuf| has_extension(path, &["pbip"]) && path.is_file() && !is_stray(path);
    let (mut models, mut failure) = (Vec::new(), None);
    for project in entries.iter().filter(is_project) {
        match follow(project, may_read) {
            Ok(model) => models.push(model),
            Err(error) if error.absence() == Some(Absence::Remote) => failure = Some(error),
            Err(error) => return Err(error),
        }
    }
    if models.is_empty() && failure.is_none() {
        models = entries.into_iter().filter(|path| is_model_folder(path)).collect();
    }
    models.sort();
    models.dedup();
    match (&models[..], failure) {
        ([only], _) => Ok(only.clone()),
        ([], Some(remote)) => Err(remote),
        ([], None) => {
            let cause = "this is a folder, and no Power BI project";
            Err(io::Error::new(io::ErrorKind::IsADirectory, cause).into())
        }
        (several, _) => Err(fault!(
            InvalidArgument,
            "this folder holds {} projects; name one .pbip",
            several.len()
        )),
    }
}

/// Whether this is Office's lock on the file of a like name, or macOS's attributes of it.
pub(super) fn is_stray(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(b"~$") || name.starts_with(b"._")
}
