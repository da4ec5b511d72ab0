//! The local files that a pattern matches, as DuckDB's own `glob` finds them. The C API has no listing.

use std::path::{Path, PathBuf, is_separator};

use crate::api::{FileSystem, Result};

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// A path as the operating system takes it, or `None` if it is not local.
pub fn local(path: &str, home: Option<&str>) -> Option<String> {
    let mut starts = ["file:///", "file://localhost/"].iter();
    if let Some(rest) = starts
        .find_map(|start| path.strip_prefix(start))
        .or_else(|| path.strip_prefix("file:/").filter(|rest| !rest.starts_with('/')))
    {
        return Some(if cfg!(windows) { rest.into() } else { format!("/{rest}") });
    }
    match (path.strip_prefix('~'), home) {
        _ if path.contains("://") => None,
        (Some(rest), Some(home)) if rest.is_empty() || rest.starts_with(is_separator) => {
            Some(format!("{home}{rest}"))
        }
        _ => Some(path.into()),
    }
}

/// In order; or `None` if this is no pattern, but a file's own name.
pub fn matches(pattern: &str, system: &FileSystem) -> Result<Option<Vec<String>>> {
    let Some(wildcard) = pattern.find(WILDCARDS) else { return Ok(None) };
    match system.open(pattern) {
        Ok(_) => return Ok(None),
        Err(refusal) if refusal.is_forbidden => return Err(refusal.into()),
        Err(_) => {}
    }
    let (start, rest) =
        pattern.split_at(pattern[..wildcard].rfind(is_separator).map_or(0, |at| at + 1));
    let parts = Vec::from_iter(rest.split(is_separator).filter(|part| !part.is_empty()));
    if parts.contains(&"..") {
        return Err("a pattern cannot go up with .. after a wildcard".into());
    }
    if parts.iter().filter(|part| **part == "**").count() > 1 {
        return Err("a pattern cannot have ** more than once".into());
    }
    // The folder in which the listing starts must be allowed too.
    system.allows(&pattern[..=wildcard])?;
    let mut found = vec![PathBuf::from(start)];
    for part in parts {
        found = found.iter().flat_map(|folder| step(folder, part)).collect();
    }
    let files = found.into_iter().filter(|path| path.is_file()).map(PathBuf::into_os_string);
    let mut paths = files
        .map(|path| path.into_string().map_err(|name| format!("{name:?} is not UTF-8").into()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    if paths.is_empty() { Err("no file matches".into()) } else { Ok(Some(paths)) }
}

/// What one part of a pattern matches in a folder. `**` takes the folder and all below it but links.
fn step(folder: &Path, part: &str) -> Vec<PathBuf> {
    if !part.contains(WILDCARDS) {
        return vec![folder.join(part)];
    }
    if part != "**" {
        let mut single = part.to_owned();
        while single.contains("**") {
            single = single.replace("**", "*");
        }
        let pattern = glob::Pattern::new(&single).ok();
        let fits = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            pattern.as_ref().is_some_and(|pattern| pattern.matches(&name))
        };
        return entries(folder).filter(fits).collect();
    }
    let (mut all, mut next) = (vec![folder.to_owned()], 0);
    while let Some(path) = all.get(next).cloned() {
        all.extend(entries(&path).filter(|path| !path.is_symlink()));
        next += 1;
    }
    all
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder }.read_dir();
    listed.into_iter().flatten().flatten().map(move |entry| folder.join(entry.file_name()))
}
