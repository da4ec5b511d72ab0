//! From paths and patterns to models, each once.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};

use super::links::{Guard, folder_of, namesakes, report_link};
use super::pattern::Pattern;
use super::project::{Project, around_definition, has_extension, has_name, is_model_folder};
use super::search::{may_be_model, real, search};
use crate::error::{Error, fault};

/// Finds the models that files, folders and patterns name.
///
/// A pattern has `*`, `?`, `[…]`, or `**` for a folder and all below it but links. A file that has the
/// pattern's very name comes first.
///
/// ```
/// let listing = runpack::model::Finder::default().find(&["examples/*.pbix", "examples"]);
/// assert_eq!(listing.models.len(), 1);
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Finder<'g> {
    /// Whether a folder is [searched](search), as it is by default. If not, it has to be one project's.
    pub searches_folders: bool,
    /// Whether a wildcard matches a name that starts with a dot. Off by default.
    pub matches_hidden: bool,
    /// Is asked about the folder in which a pattern starts, and before a file that it matches is read.
    /// With one, a pattern may not go up with `..`. It does not guard a search.
    pub may_read: Option<Guard<'g>>,
}

/// What a [`Finder`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// In the order of the paths that were given.
    pub models: Vec<Listed>,
    /// The files in the folders and among the matches that are plainly no models.
    pub others: Vec<PathBuf>,
    /// As [`Found::unused`](crate::model::Found::unused).
    pub unused: Vec<PathBuf>,
    /// The patterns that match nothing or are refused, and the folders that cannot be listed or hold
    /// [no model](crate::ErrorKind::NoModel).
    pub failures: Vec<(PathBuf, Error)>,
}

/// A file or a project to open.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listed {
    /// One that was given is as it was given, and need not exist.
    pub path: PathBuf,
    /// Whether a search or a pattern found it, so that it may be [passed over](crate::model::is_passed_over).
    pub is_found: bool,
    /// The number of the given path that led to it.
    pub given: usize,
}

/// Which of the paths that lead to one model stands for it: the first of these.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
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
    way: Way,
    /// The same for all paths that lead to it.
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
    /// A project is listed once, however many of its files and folders are named or matched, and so is
    /// a file that several paths lead to. Only where one pattern matches a file and a link to it are
    /// there two, as with any other reader of patterns.
    pub fn find(&self, paths: &[impl AsRef<Path>]) -> Listing {
        let mut listing = Listing::default();
        for (given, path) in paths.iter().map(AsRef::as_ref).enumerate() {
            match Pattern::parse(path) {
                Some(pattern) => {
                    if let Err(error) = self.add_matches(&pattern, given, &mut listing) {
                        listing.failures.push((path.into(), error));
                    }
                }
                None if self.searches_folders && path.is_dir() => {
                    let before = listing.models.len();
                    add_folder(path, given, &mut listing);
                    match &mut listing.models[before..] {
                        [] => listing
                            .failures
                            .push((path.into(), fault!(NoModel, "this folder holds no model"))),
                        // One project in a folder is what the user meant, so it may not be passed over.
                        [only] if only.path.is_dir() => only.is_found = false,
                        _ => {}
                    }
                }
                None => listing.models.push(Listed { path: path.into(), is_found: false, given }),
            }
        }
        self.keep_each_once(&mut listing, |given| Pattern::parse(paths[given].as_ref()).is_some());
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
    ) -> crate::Result<()> {
        if self.may_read.is_some() && pattern.parts.contains(&"..") {
            return Err(fault!(InvalidArgument, "a pattern cannot go up with .. after a wildcard"));
        }
        self.guard(&pattern.start.join("*"))?;
        let last = pattern.parts.last().copied().unwrap_or_default();
        // `**` has gone through a folder already.
        let searches = self.searches_folders && last != "**";
        let mut is_empty = true;
        for path in pattern.matches(self.matches_hidden) {
            if path.is_dir() && searches {
                add_folder(&path, given, listing);
            } else if !path.is_file() && !is_model_folder(&path) {
                continue;
            } else if self.is_wanted(&path, last) {
                listing.models.push(Listed { path, is_found: true, given });
            } else {
                listing.others.push(path);
            }
            is_empty = false;
        }
        match is_empty {
            true => Err(io::Error::new(io::ErrorKind::NotFound, "no file matches").into()),
            false => Ok(()),
        }
    }

    /// What may not be read is listed, so that opening it says so. A lone `.tmdl` may be a draft, so it
    /// counts only if the pattern's `last` part asks for those.
    fn is_wanted(&self, path: &Path, last: &str) -> bool {
        path.is_dir()
            || has_extension(path, &["pbism", "pbidataset"])
            || has_name(path, "model.tmdl")
            || has_extension(path, &["tmdl"]) && has_extension(Path::new(last), &["tmdl"])
            || self.guard(path).is_err()
            || may_be_model(path)
    }

    fn identify(&self, path: &Path) -> Identity {
        let of_file = |way, path: &Path| Identity { way, real: real(path), files: Vec::new() };
        let around = folder_of(path);
        if has_name(path, "model.bim") {
            return of_file(Way::Half, &around);
        }
        if has_name(path, "cache.abf") && has_name(&around, ".pbi") {
            return of_file(Way::Half, &folder_of(&around));
        }
        let way = if has_extension(path, &["pbip"]) {
            Way::ProjectFile
        } else if path.is_dir() {
            Way::Folder
        } else if has_extension(path, &["pbir", "pbism", "pbidataset"])
            || has_name(path, "model.tmdl")
        {
            Way::Marker
        } else {
            return of_file(Way::File, path);
        };
        let guard = |path: &Path| self.guard(path);
        match Project::find(path, guard) {
            Ok(Some(project)) => Identity {
                way,
                real: real(&around_definition(project.folder.clone())),
                files: project.files().map(real).collect(),
            },
            // A project and its report fail alike.
            _ if way == Way::ProjectFile => {
                of_file(way, report_link(path, &guard).ok().flatten().as_deref().unwrap_or(path))
            }
            _ => of_file(way, path),
        }
    }

    fn keep_each_once(&self, listing: &mut Listing, is_pattern: impl Fn(usize) -> bool) {
        let identities = Vec::from_iter(listing.models.iter().map(|own| self.identify(&own.path)));
        let of_projects: HashSet<_> = identities.iter().flat_map(|own| &own.files).collect();
        let unused = unused_namesakes(&listing.models, &identities);
        let mut models = Vec::<(Listed, Way)>::new();
        let mut places = HashMap::new();
        for (own, identity) in std::mem::take(&mut listing.models).into_iter().zip(&identities) {
            let way = identity.way;
            if way == Way::File && of_projects.contains(&identity.real) {
                continue;
            }
            let place = *places.entry(&identity.real).or_insert(models.len());
            let is_link = |earlier: &Listed| earlier.given == own.given && is_pattern(own.given);
            match models.get_mut(place) {
                Some((earlier, earlier_way)) if way != Way::File || !is_link(earlier) => {
                    merge(earlier, earlier_way, own, way);
                }
                _ => models.push((own, way)),
            }
        }
        let unused: HashSet<_> = unused.iter().filter_map(|real| places.get(real)).collect();
        for (place, (own, _)) in models.into_iter().enumerate() {
            match own.is_found && unused.contains(&place) {
                true => listing.unused.push(own.path),
                false => listing.models.push(own),
            }
        }
        listing.others.retain(|path| !of_projects.contains(&real(path)));
    }
}

/// The folders that have a listed `.pbip`'s name, and to which none leads. A search passes over those too.
fn unused_namesakes(models: &[Listed], identities: &[Identity]) -> Vec<PathBuf> {
    let projects = || models.iter().zip(identities).filter(|(_, own)| own.way == Way::ProjectFile);
    let used: HashSet<_> = projects().map(|(_, own)| &own.real).collect();
    let folders = projects().flat_map(|(own, _)| namesakes(&own.path)).map(|folder| real(&folder));
    folders.filter(|folder| !used.contains(folder)).collect()
}

/// Lets the better of two paths to a model stand in the earlier one's place.
fn merge(earlier: &mut Listed, earlier_way: &mut Way, mut own: Listed, mut way: Way) {
    earlier.is_found &= own.is_found;
    if way == Way::Half
        && *earlier_way == Way::Half
        && own.path.file_name() != earlier.path.file_name()
    {
        // The two halves make their folder's project.
        let definition = if has_name(&own.path, "model.bim") { &own.path } else { &earlier.path };
        own.path = folder_of(definition);
        way = Way::Folder;
    }
    if way < *earlier_way {
        *earlier = Listed { is_found: earlier.is_found, ..own };
        *earlier_way = way;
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

/// Whether a folder is a model's own, or a project's that holds no other model.
#[cfg(feature = "cli")]
pub(crate) fn is_one_project(folder: &Path) -> bool {
    is_model_folder(folder)
        || Project::find(folder, |_| Ok(())).is_ok() && search(folder).models.len() == 1
}
