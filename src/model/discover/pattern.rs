//! Paths as people and engines write them: with `~`, as `file:` URIs, and with wildcards.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf, is_separator};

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
        let is_there =
            Path::new(&written).exists() || fixed.contains('%') && Path::new(fixed).exists();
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
    /// `None` if the path has no wildcard, is a URL, or names an existing file.
    pub(super) fn parse(path: &'p Path) -> Option<Self> {
        let text = path.to_str().filter(|text| !text.contains("://") && !path.exists())?;
        let (start, rest) = split(text)?;
        let parts = rest.split(is_separator).filter(|part| !part.is_empty()).collect();
        Some(Self { start: Path::new(start), parts })
    }

    /// The matching files and folders, sorted. Unless `hidden` is set, a wildcard does not match a
    /// leading dot.
    pub(super) fn matches(&self, hidden: bool) -> Vec<PathBuf> {
        let mut found = BTreeSet::from([self.start.to_owned()]);
        for part in &self.parts {
            found = found.iter().flat_map(|folder| match_part(folder, part, hidden)).collect();
        }
        let or_here = |path: PathBuf| if path.as_os_str().is_empty() { ".".into() } else { path };
        let mut paths = Vec::from_iter(found.into_iter().map(or_here).filter(|path| path.exists()));
        paths.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        paths
    }
}

/// What one part of a pattern matches in a folder. `**` matches the folder and all below it, except
/// symbolic links.
fn match_part(folder: &Path, part: &str, hidden: bool) -> Vec<PathBuf> {
    if !part.contains(WILDCARDS) {
        return vec![folder.join(part)];
    }
    let hidden = hidden || part.starts_with('.');
    if part == "**" {
        let mut all = vec![folder.to_owned()];
        let mut next = 0;
        while let Some(path) = all.get(next).cloned() {
            all.extend(entries(&path, hidden).filter(|path| !path.is_symlink()));
            next += 1;
        }
        return all;
    }
    let mut single = part.to_owned();
    while single.contains("**") {
        single = single.replace("**", "*");
    }
    let Ok(pattern) = glob::Pattern::new(&single) else { return vec![folder.join(part)] };
    let fits =
        |path: &PathBuf| pattern.matches(&path.file_name().unwrap_or_default().to_string_lossy());
    entries(folder, hidden).filter(fits).collect()
}

fn entries(folder: &Path, hidden: bool) -> impl Iterator<Item = PathBuf> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder }.read_dir();
    let names = listed.into_iter().flatten().flatten().map(|entry| entry.file_name());
    let names = names.filter(move |name| hidden || !name.as_encoded_bytes().starts_with(b"."));
    names.map(move |name| folder.join(name))
}
