//! Power BI projects: from a `.pbip` file or a folder to the files of its model.
//!
//! ```text
//! Sales.pbip → Sales.Report/definition.pbir → the model folder, which may have any name
//!   definition/**/*.tmdl or model.bim    the definition
//!   .pbi/cache.abf                       the rows
//! ```

use std::io;
use std::path::{Path, PathBuf};

use super::links::{
    Guard, MODEL_FOLDERS, Target, folder_of, follow_project, follow_report, joined,
};
use super::text;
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
    /// If `may_read` fails; if the project leads to [no model](crate::ErrorKind::NoModel); or if a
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
            Self { folder, definition, cache: None, is_guessed: false }
        } else {
            return Ok(None);
        };
        project.files().try_for_each(&may_read)?;
        Ok(Some(project))
    }

    fn in_folder(folder: PathBuf, may_read: Guard<'_>) -> Result<Self> {
        let definition_folder = folder.join("definition");
        let json = folder.join("model.bim");
        let mut texts = Vec::new();
        if definition_folder.is_dir() || folder.join("model.tmdl").is_file() {
            texts = tmdl_files(
                if definition_folder.is_dir() { definition_folder } else { folder.clone() },
                may_read,
            )?;
        }
        let definition = match texts.is_empty() {
            false => Definition::Tmdl(texts),
            true if json.is_file() => Definition::Json(json),
            true => lone_definition(&folder.join(DATABASE))?.unwrap_or(Definition::None),
        };
        let cache = Some(cache_in(&folder)).filter(|cache| cache.is_file());
        Ok(Self { folder, definition, cache, is_guessed: false })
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
            is_guessed: self.is_guessed,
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
    path.extension().is_some_and(|actual| {
        extensions.iter().any(|wanted| actual.eq_ignore_ascii_case(wanted))
    })
}

/// The model folder that a path leads to: a folder itself, a marker file in one, or a file that
/// links to one.
fn model_folder(path: &Path, may_read: Guard<'_>) -> Result<Option<Target>> {
    let folder = if path.is_dir() {
        return model_folder_in(path, may_read).map(Some);
    } else if !path.is_file() {
        return Ok(None);
    } else if has_extension(path, &["pbip"]) {
        return follow_project(path, may_read).map(Some);
    } else if has_extension(path, &["pbir"]) {
        follow_report(path, may_read)?
    } else if has_extension(path, &["pbism", "pbidataset"]) {
        folder_of(path)
    } else if has_name(path, "model.tmdl") {
        around_definition(folder_of(path))
    } else {
        return Ok(None);
    };
    Ok(Some(Target { folder, is_guessed: false }))
}

/// The parent of `folder` if that is a model's `definition` folder, and else `folder` itself.
pub(super) fn around_definition(folder: PathBuf) -> PathBuf {
    match folder.canonicalize().is_ok_and(|real| real.ends_with("definition")) {
        true => joined(&folder, "..", &|_| Ok(())),
        false => folder,
    }
}

fn lone_definition(path: &Path) -> Result<Option<Definition>> {
    if !path.is_file() {
        Ok(None)
    } else if has_extension(path, &["bim"]) {
        Ok(Some(Definition::Json(path.into())))
    } else if has_extension(path, &["tmdl"]) {
        Ok(Some(Definition::Tmdl(vec![path.into()])))
    } else if !is_database(path) {
        Ok(None)
    } else if ["tables", "relationships", "roles", "expressions"]
        .iter()
        .any(|part| path.with_file_name(part).is_dir())
    {
        Err(fault!(
            Unsupported,
            "this model is a {DATABASE} with a folder for each part, which is not read; save it as one .bim or as TMDL, in Tabular Editor or pbi-tools"
        ))
    } else {
        Ok(Some(Definition::Json(path.into())))
    }
}

/// Whether this is a model's `database.json`. Many programs have a file of that name, so its first
/// bytes are checked too.
pub(super) fn is_database(path: &Path) -> bool {
    const START_BYTES: u64 = 1 << 16;
    let has_key = |start: Vec<u8>| {
        let start = Encoding::of(&start).decode(&start);
        start.contains("\"compatibilityLevel\"")
            || start.contains("\"model\"") && start.contains("\"tables\"")
    };
    has_name(path, DATABASE) && path.is_file() && text::read(path, START_BYTES).is_ok_and(has_key)
}

pub(super) fn has_name(path: &Path, name: &str) -> bool {
    path.file_name().is_some_and(|actual| actual.eq_ignore_ascii_case(name))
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
            || is_database(&path.join(DATABASE))
            || holds_tmdl(path.join("definition")))
}

/// The `.tmdl` files in and below `root`. Symbolic links to folders are not followed, so the search
/// ends.
fn tmdl_files(root: PathBuf, may_read: Guard<'_>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut folders = vec![root];
    while let Some(folder) = folders.pop() {
        may_read(&folder)?;
        for entry in folder.read_dir()? {
            let entry = entry?;
            // macOS leaves such an AppleDouble file beside each file on other systems' disks.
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

fn model_folder_in(folder: &Path, may_read: Guard<'_>) -> Result<Target> {
    if is_model_folder(folder) {
        return Ok(Target { folder: folder.into(), is_guessed: false });
    }
    let mut entries = Vec::from_iter(folder.read_dir()?.flatten().map(|entry| entry.path()));
    entries.sort();
    let is_project =
        |path: &&PathBuf| has_extension(path, &["pbip"]) && path.is_file() && !is_stray(path);
    let mut models = Vec::new();
    let mut failure = None;
    let mut is_guessed = false;
    for project in entries.iter().filter(is_project) {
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
        models = entries.into_iter().filter(|path| is_model_folder(path)).collect();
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
