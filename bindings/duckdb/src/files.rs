//! The files that a call names, and what it says about opening them.

use std::sync::Arc;

use runpack::model::Options;

use crate::api::{Bind, FileSystem, Result};
use crate::cache::{self, Cache, Open};

const WILDCARDS: [char; 3] = ['*', '?', '['];

pub struct Files {
    /// At least one, in order.
    pub paths: Vec<String>,
    pub wants_names: bool,
    system: FileSystem,
    limits: Vec<Option<u64>>,
    options: Options,
    cache_bytes: u64,
}

impl Files {
    pub fn bind(bind: &Bind) -> Result<Self> {
        let (system, mut options) = (bind.file_system(), Options::default());
        let limits: Vec<_> = Options::LIMITS.iter().map(|name| bind.number(name)).collect();
        for (name, limit) in Options::LIMITS.iter().zip(&limits) {
            limit.map(|limit| options.set_limit(name, limit)).transpose()?;
        }
        Ok(Self {
            paths: expand(bind.string(0, "path")?, &system)?,
            wants_names: bind.number("filename") == Some(1),
            cache_bytes: bind.setting(cache::SETTING).unwrap_or(cache::DEFAULT_BYTES),
            system,
            limits,
            options,
        })
    }

    /// DuckDB is asked for the file each time, so that the cache gives nothing that it would refuse.
    pub fn open(&self, path: &str, cache: &Cache) -> Result<Arc<Open>> {
        // A stamp from before the file is opened can only be too old, which costs a second reading.
        let stamp = cache::Stamp::of(path);
        let file = self.system.open(path)?;
        let open = cache.get(path, &self.limits, stamp, || {
            Open::new(&file.read(self.options.max_image_bytes)?, &self.options)
        });
        self.trim(cache);
        open
    }

    pub fn trim(&self, cache: &Cache) {
        cache.trim(self.cache_bytes);
    }
}

/// Names the file that a failure is about.
pub fn in_file<T>(path: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work().map_err(|error| format!("{path}: {error}").into())
}

/// The C API cannot list a folder, so DuckDB is asked for its leave and the listing is ours.
fn expand(path: String, system: &FileSystem) -> Result<Vec<String>> {
    let Some(wildcard) = path.find(WILDCARDS).filter(|_| !path.contains("://")) else {
        return Ok(vec![path]);
    };
    match system.open(&path) {
        Ok(_) => return Ok(vec![path]),
        Err(refusal) if refusal.is_forbidden => return Err(refusal.into()),
        Err(_) => {}
    }
    if path[wildcard..].split(std::path::is_separator).any(|part| part == "..") {
        return Err(format!("{path}: a pattern cannot go up with .. after a wildcard").into());
    }
    // The folder in which the listing starts must be allowed too.
    if let Err(refusal) = system.open(&path[..=wildcard]).map(drop)
        && refusal.is_forbidden
    {
        return Err(refusal.into());
    }
    let mut paths = Vec::new();
    for found in in_file(&path, || Ok(glob::glob(&path)?))? {
        let found = found?;
        if found.is_file() {
            paths.push(
                found
                    .into_os_string()
                    .into_string()
                    .map_err(|name| format!("{name:?} is not UTF-8"))?,
            );
        }
    }
    if paths.is_empty() { Err(format!("{path}: no file matches").into()) } else { Ok(paths) }
}
