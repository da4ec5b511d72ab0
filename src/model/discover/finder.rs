//! From paths and patterns to a list of models without duplicates.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};

use super::dedup::{ProjectLinks, real, report_of};
use super::links::{Guard, folder_of};
use super::pattern::Pattern;
use super::probe::{EntryKind, is_folder};
use super::project::{Project, around_definition, has_extension, has_name, is_model_folder};
use super::search::{may_be_model, search};
use crate::error::{Error, Result, fault};

/// Finds the models that files, folders and patterns name.
///
/// A pattern may hold `*`, `?` and `[…]`. `**` matches a folder and all below it, without following
/// symbolic links. If a file has exactly the pattern's name, that file is meant.
///
/// ```
/// let listing = runpack::model::Finder::default().find(&["examples/*.pbix", "examples"]);
/// assert_eq!(listing.models.len(), 1);
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Finder<'g> {
    /// Whether a folder is [searched](search), which is the default. If not, it has to be one
    /// project's folder.
    pub searches_folders: bool,
    /// Whether a wildcard matches a name that starts with a dot. Off by default.
    pub matches_hidden: bool,
    /// An access check. It is called for the folder in which a pattern starts, and before a matched
    /// file is read. If there is one, a pattern may not go up with `..`. It is not called within a
    /// folder search.
    pub may_read: Option<Guard<'g>>,
}

/// What a [`Finder`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// In the order of the paths that were given.
    pub models: Vec<Listed>,
    /// The files in the folders and among the matches that are clearly not models.
    pub others: Vec<PathBuf>,
    /// As [`Found::unused`](crate::model::Found::unused).
    pub unused: Vec<PathBuf>,
    /// The patterns that match nothing or are refused, the folders that hold
    /// [no model](crate::ErrorKind::NoModel), and whatever is
    /// [unreadable](crate::model::Found::unreadable) on the way.
    pub failures: Vec<(PathBuf, Error)>,
    /// Sentences for a person, where a pattern may not mean what its author meant. Their wording
    /// may change.
    pub notices: Vec<String>,
}

/// A file or a project to open.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// A path that was given directly is unchanged, and need not exist.
    pub path: PathBuf,
    /// Whether a search or a pattern found it, so that it may be [passed over](crate::model::is_passed_over).
    pub is_found: bool,
    /// The index of the given path that led to it.
    pub given: usize,
}

/// The kinds of path that can lead to a model. If several paths lead to the same one, the earliest
/// kind represents it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PathKind {
    ProjectFile,
    Folder,
    /// Another file that leads to all of a project.
    Marker,
    /// A `model.bim` or a cache, which is half of a project.
    Half,
    File,
}

/// The model that a path leads to.
struct Identity {
    kind: PathKind,
    /// A canonical path that is the same for all paths that lead to the model.
    real: PathBuf,
    /// The files of its project.
    files: Vec<PathBuf>,
}

impl Default for Finder<'_> {
    fn default() -> Self {
        Self { searches_folders: true, matches_hidden: false, may_read: None }
    }
}

impl Finder<'_> {
    /// A project is listed once, however many of its files and folders are named or matched. So is
    /// a file that several paths lead to. The exception is a pattern that matches both a file and a
    /// symbolic link to it: as in other tools, that gives two models.
    pub fn find(&self, paths: &[impl AsRef<Path>]) -> Listing {
        let mut listing = Listing::default();
        for (given, path) in paths.iter().map(AsRef::as_ref).enumerate() {
            match Pattern::parse(path) {
                Some(pattern) => {
                    if let Err(error) = self.add_matches(&pattern, given, &mut listing) {
                        listing.failures.push((path.into(), error));
                    }
                }
                None if self.searches_folders && is_folder(path) == Ok(true) => {
                    add_given_folder(path, given, &mut listing);
                }
                // Opening it reports whatever is wrong with the path.
                None => listing.models.push(Listed { path: path.into(), is_found: false, given }),
            }
        }
        self.keep_each_once(&mut listing, |given| Pattern::parse(paths[given].as_ref()).is_some());
        let mut failed = HashSet::new();
        listing
            .failures
            .retain(|(path, error)| failed.insert(error.path().unwrap_or(path).to_owned()));
        listing
    }

    fn guard(&self, path: &Path) -> io::Result<()> {
        self.may_read.map_or(Ok(()), |may_read| may_read(path))
    }

    fn add_matches(
        &self,
        pattern: &Pattern<'_>,
        given: usize,
        listing: &mut Listing,
    ) -> Result<()> {
        if self.may_read.is_some() && pattern.parts.contains(&"..") {
            return Err(fault!(InvalidArgument, "a pattern cannot go up with .. after a wildcard"));
        }
        self.guard(&pattern.start.join("*"))?;
        let last = pattern.parts.last().copied().unwrap_or_default();
        // `**` has already descended into the folders.
        let searches = self.searches_folders && last != "**";
        let matches = pattern.matches(self.matches_hidden);
        listing.notices.extend(matches.missed_literals.iter().map(|path| {
            format!(
                "the pattern does not match {}, since brackets in a pattern stand for one of the characters between them; write [[] for a [",
                path.display()
            )
        }));
        let mut is_empty = matches.unreadable.is_empty();
        let unreadable = matches.unreadable.into_iter();
        listing.failures.extend(unreadable.map(|(path, error)| (path, error.into())));
        for (path, kind) in matches.paths {
            if kind == EntryKind::Folder && searches {
                add_folder(&path, given, listing);
                is_empty = false;
                continue;
            }
            let is_wanted = match kind {
                EntryKind::File => self.is_wanted(&path, last),
                _ => is_model_folder(&path),
            };
            match is_wanted {
                Ok(true) => listing.models.push(Listed { path, is_found: true, given }),
                Ok(false) if kind == EntryKind::File => listing.others.push(path),
                Ok(false) => continue,
                Err(error) => listing.failures.push((path, error)),
            }
            is_empty = false;
        }
        match is_empty {
            true => Err(io::Error::new(io::ErrorKind::NotFound, "no file matches").into()),
            false => Ok(()),
        }
    }

    /// Whether a matched file is listed as a model. One that may not be read is listed, so that
    /// opening it reports that. A lone `.tmdl` may be a draft, so it counts only if the pattern's
    /// `last` part asks for that extension.
    fn is_wanted(&self, path: &Path, last: &str) -> Result<bool> {
        Ok(has_extension(path, &["pbism", "pbidataset"])
            || has_name(path, "model.tmdl")
            || has_extension(path, &["tmdl"]) && has_extension(Path::new(last), &["tmdl"])
            || self.guard(path).is_err()
            || may_be_model(path)?)
    }

    /// A path that cannot be resolved stands for itself. Opening it reports the cause.
    fn identify(&self, path: &Path) -> Identity {
        let of_file = |kind, path: &Path| Identity { kind, real: real(path), files: Vec::new() };
        let around = folder_of(path);
        if has_name(path, "model.bim") {
            return of_file(PathKind::Half, &around);
        }
        if has_name(path, "cache.abf") && has_name(&around, ".pbi") {
            return of_file(PathKind::Half, &folder_of(&around));
        }
        let kind = if has_extension(path, &["pbip"]) {
            PathKind::ProjectFile
        } else if is_folder(path) == Ok(true) {
            PathKind::Folder
        } else if has_extension(path, &["pbir", "pbism", "pbidataset"])
            || has_name(path, "model.tmdl")
        {
            PathKind::Marker
        } else {
            return of_file(PathKind::File, path);
        };
        let guard = |path: &Path| self.guard(path);
        match Project::find(path, guard) {
            Ok(Some(project)) => Identity {
                kind,
                real: real(
                    around_definition(project.folder.clone()).as_ref().unwrap_or(&project.folder),
                ),
                files: project.files().map(real).collect(),
            },
            // A broken project and its report give the same error, so they count as one.
            _ if kind == PathKind::ProjectFile => {
                of_file(kind, report_of(path, &guard).as_deref().unwrap_or(path))
            }
            _ => of_file(kind, path),
        }
    }

    fn keep_each_once(&self, listing: &mut Listing, is_pattern: impl Fn(usize) -> bool) {
        let identities =
            Vec::from_iter(listing.models.iter().map(|model| self.identify(&model.path)));
        let of_projects: HashSet<_> =
            identities.iter().flat_map(|identity| &identity.files).collect();
        let mut projects = ProjectLinks::default();
        for (model, identity) in listing.models.iter().zip(&identities) {
            if identity.kind == PathKind::ProjectFile {
                projects.add(&model.path, Some(&identity.real));
            }
        }
        let mut models = Vec::<(Listed, PathKind)>::new();
        let mut index_by_path = HashMap::new();
        for (model, identity) in std::mem::take(&mut listing.models).into_iter().zip(&identities) {
            let kind = identity.kind;
            if kind == PathKind::File && of_projects.contains(&identity.real) {
                continue;
            }
            let index = *index_by_path.entry(&identity.real).or_insert(models.len());
            let is_link =
                |earlier: &Listed| earlier.given == model.given && is_pattern(model.given);
            match models.get_mut(index) {
                Some((earlier, earlier_kind)) if kind != PathKind::File || !is_link(earlier) => {
                    merge(earlier, earlier_kind, model, kind);
                }
                _ => models.push((model, kind)),
            }
        }
        let unused = projects.unused_namesakes();
        let unused: HashSet<_> =
            unused.filter_map(|folder| index_by_path.get(&real(folder))).collect();
        for (index, (model, _)) in models.into_iter().enumerate() {
            match model.is_found && unused.contains(&index) {
                true => listing.unused.push(model.path),
                false => listing.models.push(model),
            }
        }
        listing.others.retain(|path| !of_projects.contains(&real(path)));
    }
}

/// Merges two paths to the same model. The better one takes the earlier one's position in the list.
fn merge(earlier: &mut Listed, earlier_kind: &mut PathKind, mut later: Listed, mut kind: PathKind) {
    earlier.is_found &= later.is_found;
    if kind == PathKind::Half
        && *earlier_kind == PathKind::Half
        && later.path.file_name() != earlier.path.file_name()
    {
        // The two halves make their folder's project.
        let definition =
            if has_name(&later.path, "model.bim") { &later.path } else { &earlier.path };
        later.path = folder_of(definition);
        kind = PathKind::Folder;
    }
    if kind < *earlier_kind {
        *earlier = Listed { is_found: earlier.is_found, ..later };
        *earlier_kind = kind;
    }
}

fn add_given_folder(folder: &Path, given: usize, listing: &mut Listing) {
    let models_before = listing.models.len();
    let failures_before = listing.failures.len();
    add_folder(folder, given, listing);
    match &mut listing.models[models_before..] {
        [] if listing.failures.len() == failures_before => {
            listing.failures.push((folder.into(), fault!(NoModel, "this folder holds no model")));
        }
        // One project in a folder is what the user meant, so it may not be passed over.
        [only] if is_folder(&only.path) == Ok(true) => only.is_found = false,
        _ => {}
    }
}

fn add_folder(folder: &Path, given: usize, listing: &mut Listing) {
    let found = search(folder);
    let models = found.models.into_iter();
    listing.models.extend(models.map(|path| Listed { path, is_found: true, given }));
    listing.others.extend(found.others);
    listing.unused.extend(found.unused);
    listing.failures.extend(found.unreadable);
}

/// Whether a path is a pattern, and not the name of a file or a folder.
#[cfg(feature = "cli")]
pub(crate) fn is_pattern(path: &Path) -> bool {
    Pattern::parse(path).is_some()
}

/// Whether a folder is a model's folder, or the folder of a project with no other model.
#[cfg(feature = "cli")]
pub(crate) fn is_one_project(folder: &Path) -> bool {
    let is_alone = || {
        let found = search(folder);
        found.models.len() == 1 && found.unreadable.is_empty()
    };
    is_model_folder(folder) == Ok(true) || Project::find(folder, |_| Ok(())).is_ok() && is_alone()
}
