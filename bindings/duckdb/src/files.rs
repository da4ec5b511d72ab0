//! The files that a call names, and what it says about opening them.

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use runpack::model::{Finder, Listed, Options, Project, Stamp, is_passed_over, local_path};

use crate::api::{Bind, FileSystem, Result};
use crate::cache::{self, Cache};
use crate::lock::lock;
use crate::open::OpenModel;
use crate::pool;

pub struct Files {
    pub wants_names: bool,
    pub skips_bad: bool,
    given: Vec<String>,
    home: Option<String>,
    system: FileSystem,
    limits: Vec<Option<u64>>,
    options: Options,
    threads: usize,
    cache_bytes: u64,
    /// The model that planning opened. The first run takes it over, whether the cache has it or not.
    planned: Mutex<Option<(String, Arc<OpenModel>)>>,
}

pub struct File {
    pub path: String,
    /// Whether a pattern found it.
    is_found: bool,
}

/// An intact model that does not suit the query.
#[derive(Debug)]
pub struct SchemaMismatch(pub String);

impl std::fmt::Display for SchemaMismatch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for SchemaMismatch {}

impl Files {
    pub fn bind(bind: &Bind) -> Result<Self> {
        let mut options = Options::default();
        let limits: Vec<_> = Options::LIMITS.iter().map(|name| bind.number(name)).collect();
        for (name, limit) in Options::LIMITS.iter().zip(&limits) {
            limit.map(|limit| options.set_limit(name, limit)).transpose()?;
        }
        let home = bind.setting(c"home_directory").filter(|home| !home.is_empty());
        let number = |name| bind.setting(name).and_then(|text| text.parse::<u64>().ok());
        let cache_bytes = number(cache::SETTING).unwrap_or(cache::DEFAULT_BYTES);
        // A model is held whole only if that leaves space in the cache for its columns.
        options.lazy = true;
        options.lazy_above_bytes = options.lazy_above_bytes.max(cache_bytes / 2);
        Ok(Self {
            given: bind.strings(0, "path")?,
            home: home.or_else(|| std::env::home_dir()?.into_os_string().into_string().ok()),
            wants_names: bind.number("filename") == Some(1),
            skips_bad: bind.number("skip_bad_models") == Some(1),
            cache_bytes,
            threads: number(c"threads").unwrap_or(0) as usize,
            system: bind.file_system(),
            limits,
            options,
            planned: Mutex::default(),
        })
    }

    /// The files as they are now. A prepared statement asks again each time that it runs.
    pub fn list(&self) -> Result<Vec<File>> {
        let home = self.home.as_deref();
        let local = |given: &String| local_path(given, home).unwrap_or_else(|| given.clone());
        let paths = Vec::from_iter(self.given.iter().map(local));
        // Behave as DuckDB's `glob` does.
        let may_read = |path: &Path| self.may_read(path);
        let mut finder = Finder::default();
        finder.searches_folders = false;
        finder.matches_hidden = true;
        finder.may_read = Some(&may_read);
        let listing = finder.find(&paths);
        if let Some((pattern, error)) = listing.failures.first() {
            return Err(format!("{}: {error}", pattern.display()).into());
        }
        let file = |listed: Listed| {
            let path = match listed.path == Path::new(&paths[listed.given]) {
                true => self.given[listed.given].clone(),
                false => listed
                    .path
                    .to_str()
                    .ok_or_else(|| format!("{:?} is not UTF-8", listed.path))?
                    .into(),
            };
            Ok(File { path, is_found: listed.is_found })
        };
        listing.models.into_iter().map(file).collect()
    }

    fn may_read(&self, path: &Path) -> io::Result<()> {
        let path = if path.is_dir() { path.join("*") } else { path.into() };
        let allowed = self.system.allows(&path.to_string_lossy());
        allowed.map_err(|refusal| io::Error::new(io::ErrorKind::PermissionDenied, refusal))
    }

    /// Runs `work` on a file's model, on the extension's threads. `None` if the file is skipped.
    pub fn with_model<T: Send>(
        &self,
        file: &File,
        cache: &Cache,
        work: impl FnOnce(&Arc<OpenModel>) -> Result<T> + Send,
    ) -> Result<Option<T>> {
        let threads = pool::pool(self.threads)?;
        let outcome = self
            .open(&file.path, cache, &threads)
            .and_then(|open| self.on_threads(&open, cache, || work(&open)));
        match outcome {
            Err(error) if self.skips(file, error.as_ref()) => Ok(None),
            outcome => in_file(&file.path, || outcome.map(Some)),
        }
    }

    /// Runs work on a model that is open, on the extension's threads.
    pub fn on_threads<T: Send>(
        &self,
        open: &Arc<OpenModel>,
        cache: &Cache,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let outcome = pool::pool(self.threads)?.install(work);
        cache.update(open, self.cache_bytes);
        outcome
    }

    fn skips(&self, file: &File, error: &(dyn std::error::Error + 'static)) -> bool {
        let Some(error) = error.downcast_ref::<runpack::Error>() else {
            return self.skips_bad && error.is::<SchemaMismatch>();
        };
        file.is_found && is_passed_over(Path::new(&file.path), error)
            || self.skips_bad && error.is_bad_model()
    }

    /// DuckDB's access check runs each time, so that the cache never serves a file that it would
    /// refuse.
    fn open(
        &self,
        path: &str,
        cache: &Cache,
        threads: &rayon::ThreadPool,
    ) -> Result<Arc<OpenModel>> {
        let local = local_path(path, self.home.as_deref());
        let find = |local| Project::find(local, |path| self.may_read(path));
        let project = local.as_deref().map(find).transpose()?.flatten();
        let stamp = match (&project, &local) {
            (Some(project), _) => Stamp::of(project.files())?,
            (None, Some(local)) => Stamp::of([local])?,
            (None, None) => None,
        };
        let planned = lock(&self.planned).take_if(|(planned, ..)| planned == path);
        let path = local.as_deref().unwrap_or(path);
        let file = project.is_none().then(|| self.system.open(path)).transpose()?;
        cache.get(path, &self.limits, stamp.as_ref(), || match (planned, file) {
            (Some((_, open)), _) if open.stamp == stamp => Ok(open),
            (_, Some(file)) if stamp.is_none() => {
                let bytes = file.read(self.options.max_image_bytes)?;
                threads.install(|| OpenModel::from_bytes(&bytes, &self.options)).map(Arc::new)
            }
            _ => Ok(Arc::new(OpenModel::at(path, &self.options, stamp.clone()))),
        })
    }

    /// Keeps a model that planning has opened for the first run.
    pub fn keep_for_first_run(&self, file: &File, open: &Arc<OpenModel>) {
        *lock(&self.planned) = Some((file.path.clone(), open.clone()));
    }
}

/// Names the file that a failure is about.
pub fn in_file<T>(path: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work().map_err(|error| format!("{path}: {error}").into())
}
