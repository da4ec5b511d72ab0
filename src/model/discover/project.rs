//! Power BI projects: from a `.pbip` file or a folder to the files of its model.
//!
//! ```text
//! Sales.pbip → Sales.Report/definition.pbir → the model folder, which may have any name
//!   definition/**/*.tmdl or model.bim    the definition
//!   .pbi/cache.abf                       the rows
//! ```

use std::fs::DirEntry;
use std::io;
use std::path::{Path, PathBuf};

use super::links::{
    Guard, MODEL_FOLDERS, Target, folder_of, follow_project, follow_report, joined,
};
use super::probe::{self, EntryKind, is_file, is_folder, naming, probe};
use super::text;
use super::tmdl_files::tmdl_files;
use crate::error::{Absence, Error, Result, fault};
use crate::util::encoding::Encoding;

const MARKERS: [&str; 4] = ["definition.pbism", "definition.pbidataset", "model.bim", "model.tmdl"];

/// What Tabular Editor and pbi-tools call a model's JSON.
const DATABASE: &str = "database.json";

/// The files of a Power BI project's model. [`Model::open`](crate::model::Model::open) and
/// [`describe`](crate::model::describe) find them by themselves; this is for a host that guards or
/// watches what is read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    pub(in crate::model) folder: PathBuf,
    pub(in crate::model) definition: Definition,
    cache: Option<PathBuf>,
    is_guessed: bool,
    /// Whether it is one definition file that was named by itself, so that no cache was looked for.
    is_lone: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::model) enum Definition {
    None,
    Json(PathBuf),
    /// In the order of their paths.
    Tmdl(Vec<PathBuf>),
}

impl Project {
    /// Resolves a project's folder, a model's folder, a `.pbip`, a `.pbir`, a `.pbism` or a
    /// `model.tmdl`. A `.bim`, a `database.json` or any other `.tmdl` is a definition by itself.
    /// Any other file gives `None`. `may_read` is called before each file or folder is looked at,
    /// including the model's files.
    ///
    /// # Errors
    ///
    /// If `may_read` or the file system fails; if the project leads to [no model](crate::ErrorKind::NoModel); or if a
    /// folder holds no project, or several.
    pub fn find(
        path: impl AsRef<Path>,
        may_read: impl Fn(&Path) -> io::Result<()>,
    ) -> Result<Option<Self>> {
        let path = path.as_ref();
        may_read(path)?;
        let project = if let Some(Target { folder, is_guessed }) = model_folder(path, &may_read)? {
            Self { is_guessed, ..Self::in_folder(folder, &may_read)? }
        } else if let Some(definition) = lone_definition(path)? {
            let folder = path.parent().unwrap_or(path).into();
            Self { folder, definition, cache: None, is_guessed: false, is_lone: true }
        } else {
            return Ok(None);
        };
        project.files().try_for_each(&may_read)?;
        Ok(Some(project))
    }

    fn in_folder(folder: PathBuf, may_read: Guard<'_>) -> Result<Self> {
        let definition_folder = folder.join("definition");
        let json = folder.join("model.bim");
        let texts = if is_folder(&definition_folder)? {
            tmdl_files(&definition_folder, may_read)?
        } else if is_file(&folder.join("model.tmdl"))? {
            tmdl_files(&folder, may_read)?
        } else {
            Vec::new()
        };
        let definition = if !texts.is_empty() {
            Definition::Tmdl(texts)
        } else if is_file(&json)? {
            Definition::Json(json)
        } else {
            lone_definition(&folder.join(DATABASE))?.unwrap_or(Definition::None)
        };
        let cache = cache_in(&folder);
        let cache = is_file(&cache)?.then_some(cache);
        Ok(Self { folder, definition, cache, is_guessed: false, is_lone: false })
    }

    pub(in crate::model) fn has_definition(&self) -> bool {
        self.definition != Definition::None
    }

    /// The same project with absolute paths. The definition is read later, when the current
    /// directory may have changed.
    pub(in crate::model) fn with_absolute_paths(&self) -> Self {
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
            ..*self
        }
    }

    /// A notice, if the model's folder was only guessed from the `.pbip` file's name.
    pub(in crate::model) fn guess_notice(&self) -> Option<String> {
        let folder = self.folder.file_name().filter(|_| self.is_guessed)?.display();
        Some(format!(
            "the project's report is missing, so the folder of its name is read, {folder}"
        ))
    }

    /// The file with the rows, which opens as any model file does.
    ///
    /// # Errors
    ///
    /// [`NoModel`](crate::ErrorKind::NoModel) if there is none, as in most projects under Git.
    pub fn cache(&self) -> Result<&Path> {
        let cause = match self.is_lone {
            true => {
                "this is a model's definition, which describes tables but holds no rows; if it is part of a project, give the project's folder"
            }
            false => {
                "this project holds no rows, because it lacks .pbi/cache.abf; refresh and save it in Power BI Desktop"
            }
        };
        self.cache.as_deref().ok_or_else(|| Error::no_model(Absence::Rows, cause))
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
    path.extension()
        .is_some_and(|actual| extensions.iter().any(|wanted| actual.eq_ignore_ascii_case(wanted)))
}

/// The model folder that a path leads to: a folder itself, a marker file in one, or a file that
/// links to one.
fn model_folder(path: &Path, may_read: Guard<'_>) -> Result<Option<Target>> {
    let kind = probe(path)?;
    let folder = if kind == EntryKind::Folder {
        return model_folder_in(path, may_read).map(Some);
    } else if kind != EntryKind::File {
        return Ok(None);
    } else if has_extension(path, &["pbip"]) {
        return follow_project(path, may_read).map(Some);
    } else if has_extension(path, &["pbir"]) {
        follow_report(path, may_read)?
    } else if has_extension(path, &["pbism", "pbidataset"]) {
        folder_of(path)
    } else if has_name(path, "model.tmdl") {
        around_definition(folder_of(path))?
    } else {
        return Ok(None);
    };
    Ok(Some(Target { folder, is_guessed: false }))
}

/// The parent of `folder` if that is a model's `definition` folder, and else `folder` itself.
pub(super) fn around_definition(folder: PathBuf) -> Result<PathBuf> {
    match folder.canonicalize().map_err(naming(&folder))?.ends_with("definition") {
        true => joined(&folder, "..", &|_| Ok(())),
        false => Ok(folder),
    }
}

fn lone_definition(path: &Path) -> Result<Option<Definition>> {
    if !is_file(path)? {
        Ok(None)
    } else if has_extension(path, &["bim"]) {
        Ok(Some(Definition::Json(path.into())))
    } else if has_extension(path, &["tmdl"]) {
        Ok(Some(Definition::Tmdl(vec![path.into()])))
    } else if !is_database(path)? {
        Ok(None)
    } else if has_any(
        &folder_of(path),
        &["tables", "relationships", "roles", "expressions"],
        is_folder,
    )? {
        Err(fault!(
            Unsupported,
            "this model is a {DATABASE} with a folder for each part, which is not read; save it as one .bim or as TMDL, in Tabular Editor or pbi-tools"
        ))
    } else {
        Ok(Some(Definition::Json(path.into())))
    }
}

/// Whether any of `names` in `folder` passes `test`.
fn has_any(folder: &Path, names: &[&str], test: fn(&Path) -> Result<bool>) -> Result<bool> {
    for name in names {
        if test(&folder.join(name))? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether this is a model's `database.json`. Many programs have a file of that name, so its first
/// bytes are checked too.
pub(super) fn is_database(path: &Path) -> Result<bool> {
    const START_BYTES: u64 = 1 << 16;
    let has_key = |start: Vec<u8>| {
        let start = Encoding::of(&start).decode(&start);
        start.contains("\"compatibilityLevel\"")
            || start.contains("\"model\"") && start.contains("\"tables\"")
    };
    if !has_name(path, DATABASE) || !is_file(path)? {
        return Ok(false);
    }
    text::read(path, START_BYTES).map(has_key).map_err(|error| error.at_path(path))
}

pub(super) fn has_name(path: &Path, name: &str) -> bool {
    path.file_name().is_some_and(|actual| actual.eq_ignore_ascii_case(name))
}

fn cache_in(model_folder: &Path) -> PathBuf {
    model_folder.join(".pbi").join("cache.abf")
}

pub(super) fn is_model_folder(path: &Path) -> Result<bool> {
    let definition = path.join("definition");
    Ok(is_folder(path)?
        && (has_extension(path, &MODEL_FOLDERS)
            || has_any(path, &MARKERS, is_file)?
            || is_file(&cache_in(path))?
            || is_database(&path.join(DATABASE))?
            || is_folder(&definition)? && !tmdl_files(&definition, &|_| Ok(()))?.is_empty()))
}

fn model_folder_in(folder: &Path, may_read: Guard<'_>) -> Result<Target> {
    if is_model_folder(folder)? {
        return Ok(Target { folder: folder.into(), is_guessed: false });
    }
    let mut entries = Vec::from_iter(probe::entries(folder)?.iter().map(DirEntry::path));
    entries.sort();
    let mut models = Vec::new();
    let mut failure = None;
    let mut is_guessed = false;
    for project in &entries {
        if !has_extension(project, &["pbip"]) || is_stray(project) || !is_file(project)? {
            continue;
        }
        match follow_project(project, may_read) {
            Ok(target) => {
                is_guessed |= target.is_guessed;
                models.push(target.folder);
            }
            Err(error) if error.absence() == Some(Absence::Remote) => failure = Some(error),
            Err(error) => return Err(error),
        }
    }
    if models.is_empty() && failure.is_none() {
        for path in entries {
            if is_model_folder(&path)? {
                models.push(path);
            }
        }
    }
    models.sort();
    models.dedup();
    match (&models[..], failure) {
        ([only], _) => Ok(Target { folder: only.clone(), is_guessed }),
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

/// Whether this is an Office lock file (`~$…`), or a macOS AppleDouble file (`._…`).
pub(super) fn is_stray(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(b"~$") || name.starts_with(b"._")
}
