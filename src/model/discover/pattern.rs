//! Paths as people and engines write them: with `~`, as `file:` URIs, and with wildcards.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf, is_separator};

use super::probe::{self, EntryKind, is_missing, probe};

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// Turns a path or a pattern into one for the operating system, by expanding `~` and `file:` URIs.
/// Returns `None` for a URL of any other scheme. In a `file:` URI, escapes such as `%20` are
/// decoded, unless the path exists as it is written.
pub fn local_path(path: &str, home: Option<&str>) -> Option<String> {
    let mut starts = ["file:///", "file://localhost/"].iter();
    let rest = starts.find_map(|start| path.strip_prefix(start));
    if let Some(rest) =
        rest.or_else(|| path.strip_prefix("file:/").filter(|rest| !rest.starts_with('/')))
    {
        let written = if cfg!(windows) { rest.into() } else { format!("/{rest}") };
        let fixed = split(&written).map_or(&*written, |(folder, _)| folder);
        let is_there = !is_missing(Path::new(&written))
            || fixed.contains('%') && !is_missing(Path::new(fixed));
        return Some(if is_there { written } else { percent_decoded(&written).unwrap_or(written) });
    }
    match (path.strip_prefix('~'), home) {
        _ if path.contains("://") => None,
        (Some(rest), Some(home)) if rest.is_empty() || rest.starts_with(is_separator) => {
            Some(format!("{home}{rest}"))
        }
        _ => Some(path.into()),
    }
}

fn percent_decoded(text: &str) -> Option<String> {
    let mut parts = text.split('%');
    let mut bytes = Vec::from(parts.next()?);
    for part in parts {
        let (digits, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend(rest.bytes());
    }
    String::from_utf8(bytes).ok()
}

/// The folder before the first wildcard, and the rest.
fn split(pattern: &str) -> Option<(&str, &str)> {
    let wildcard = pattern.find(WILDCARDS)?;
    Some(pattern.split_at(pattern[..wildcard].rfind(is_separator).map_or(0, |offset| offset + 1)))
}

pub(super) struct Pattern<'p> {
    /// Where the listing starts. It is empty for the current folder.
    pub(super) start: &'p Path,
    pub(super) parts: Vec<&'p str>,
}

impl<'p> Pattern<'p> {
    /// `None` if the path has no wildcard, is a URL, or may name an existing file.
    pub(super) fn parse(path: &'p Path) -> Option<Self> {
        let text = path.to_str().filter(|text| !text.contains("://") && is_missing(path))?;
        let (start, rest) = split(text)?;
        let parts = rest.split(is_separator).filter(|part| !part.is_empty()).collect();
        Some(Self { start: Path::new(start), parts })
    }

    /// Unless `hidden` is set, a wildcard does not match a leading dot.
    pub(super) fn matches(&self, hidden: bool) -> Matches {
        let mut matches = Matches::default();
        let mut found = BTreeSet::from([self.start.to_owned()]);
        for part in &self.parts {
            found = found.iter().flat_map(|folder| matches.of_part(folder, part, hidden)).collect();
        }
        for path in found {
            match probe(or_here(&path)) {
                Ok(EntryKind::Missing) => {}
                Ok(kind) => matches.paths.push((or_here(&path).into(), kind)),
                Err(error) => matches.fail(&path, error),
            }
        }
        matches.paths.sort_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
        matches
    }
}

/// What a pattern matches, and what it could not look at.
#[derive(Default)]
pub(super) struct Matches {
    /// The files and folders, sorted.
    pub(super) paths: Vec<(PathBuf, EntryKind)>,
    pub(super) unreadable: BTreeMap<PathBuf, io::Error>,
    /// Paths such as `Reports [2024]` that a part of the pattern spells exactly, but does not match.
    pub(super) missed_literals: Vec<PathBuf>,
}

impl Matches {
    /// What one part of a pattern matches in a folder. `**` matches the folder and all below it,
    /// except symbolic links.
    fn of_part(&mut self, folder: &Path, part: &str, hidden: bool) -> Vec<PathBuf> {
        if !part.contains(WILDCARDS) {
            return vec![folder.join(part)];
        }
        let hidden = hidden || part.starts_with('.');
        if part == "**" {
            let mut all = vec![folder.to_owned()];
            let mut next = 0;
            while let Some(path) = all.get(next).cloned() {
                all.extend(self.list(&path, hidden).into_iter().filter(|path| !path.is_symlink()));
                next += 1;
            }
            return all;
        }
        let mut single = part.to_owned();
        while single.contains("**") {
            single = single.replace("**", "*");
        }
        let Ok(pattern) = glob::Pattern::new(&single) else { return vec![folder.join(part)] };
        let mut paths = self.list(folder, hidden);
        paths.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_match = pattern.matches(&name);
            if !is_match && name == part {
                self.missed_literals.push(path.clone());
            }
            is_match
        });
        paths
    }

    /// The paths in `folder`. There are none if it is no folder.
    fn list(&mut self, folder: &Path, hidden: bool) -> Vec<PathBuf> {
        let entries = probe(or_here(folder)).and_then(|kind| match kind {
            EntryKind::Folder => probe::entries(or_here(folder)),
            _ => Ok(Vec::new()),
        });
        let entries = entries.unwrap_or_else(|error| {
            self.fail(folder, error);
            Vec::new()
        });
        let names = entries.iter().map(|entry| entry.file_name());
        let names = names.filter(|name| hidden || !name.as_encoded_bytes().starts_with(b"."));
        names.map(|name| folder.join(name)).collect()
    }

    /// Records a failure, unless that of a folder above explains it.
    fn fail(&mut self, path: &Path, error: io::Error) {
        if !path.ancestors().any(|path| self.unreadable.contains_key(or_here(path))) {
            self.unreadable.insert(or_here(path).into(), error);
        }
    }
}

fn or_here(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}
