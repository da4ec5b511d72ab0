//! Atomic file writes: a file under its final name is always complete.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};

use once_cell::race::OnceBox;

use crate::error::{Error, Remedy, Result, fault};

/// Where bytes are written. Arrow's writers want it to be `Send`.
pub type Sink<'a> = &'a mut (dyn Write + Send);

/// Each time this many bytes have been written, a background sync starts.
const SYNC_BYTES: usize = 8 << 20;

/// The temporary files that one process is writing.
struct Unfinished {
    process: u32,
    paths: Mutex<Vec<PathBuf>>,
    /// A child of `fork` starts its own list here. It may have inherited the lock above while
    /// another thread held it, and those files are not its to remove.
    of_child: OnceBox<Unfinished>,
}

/// Writes under a hidden temporary name, and renames once everything is on the disk. A device or a
/// pipe is written directly. A symbolic link stays, and the file that it names is replaced.
///
/// ```
/// use runpack::export::{self, Options};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("sales.parquet");
/// let model = runpack::model::Model::open("examples/sample.pbix")?;
/// export::to_file(&path, false, |sink| {
///     export::write_table(model.table("Sales")?, &Options::default(), sink)
/// })?;
/// # Ok::<(), runpack::Error>(())
/// ```
///
/// # Errors
///
/// If the file exists and `force` is off, with the [`io_kind`](Error::io_kind) `AlreadyExists`; if
/// it cannot be written; or if `produce` fails. An earlier file is then unharmed.
pub fn to_file<T, E: From<Error>>(
    path: &Path,
    force: bool,
    produce: impl FnOnce(Sink<'_>) -> Result<T, E>,
) -> Result<T, E> {
    match path.metadata() {
        Ok(existing) if existing.is_dir() => {
            Err(fault!(InvalidArgument, "this is a folder, and a file is needed").into())
        }
        // A device or a pipe holds nothing to lose, and must not be renamed over.
        Ok(existing) if !existing.is_file() => {
            buffered(File::options().write(true).open(path).map_err(Error::from)?, produce)
        }
        _ => replace(path, force, produce),
    }
}

pub(super) fn check_vacant(path: &Path, force: bool) -> Result<()> {
    if !force && path.symlink_metadata().is_ok() {
        let exists = io::Error::new(io::ErrorKind::AlreadyExists, "the file exists");
        return Err(Error::from(exists).with_remedy(Remedy::Force));
    }
    Ok(())
}

/// [`to_file`] for a path that the user did not give. Whatever is at that path is never opened.
pub(super) fn replace<T, E: From<Error>>(
    path: &Path,
    force: bool,
    produce: impl FnOnce(Sink<'_>) -> Result<T, E>,
) -> Result<T, E> {
    check_vacant(path, force)?;
    let path = &resolve_links(path)?;
    let (file, _entry) = begin(path).map_err(Error::from)?;
    let result = std::thread::scope(|scope| {
        let mut sink = SyncingWriter { scope, file: file.as_file(), unsynced: 0, helper: None };
        let result = buffered(&mut sink, produce)?;
        sink.finish().map_err(Error::from)?;
        Ok::<T, E>(result)
    })?;
    if force { file.persist(path) } else { file.persist_noclobber(path) }
        .map_err(|error| Error::from(error.error))?;
    Ok(result)
}

/// The file that a symbolic link names, which need not exist. That file is the one that gets
/// replaced.
fn resolve_links(path: &Path) -> Result<PathBuf> {
    const MAX_LINKS: usize = 40;
    let mut target = path.to_owned();
    for _ in 0..MAX_LINKS {
        match target.read_link() {
            Ok(next) => target = target.parent().unwrap_or(&target).join(next),
            Err(_) if target != path && target.exists() && !target.is_file() => break,
            Err(_) => return Ok(target),
        }
    }
    Err(fault!(InvalidArgument, "this link does not lead to a file"))
}

fn begin(path: &Path) -> io::Result<(tempfile::NamedTempFile, UnfinishedEntry)> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".runpack-").suffix(".tmp");
    let mut unfinished = unfinished();
    // Created with default permissions, so that the user's umask decides who may read the result.
    let file = builder.make_in(path.parent().unwrap_or(path), |path| File::create_new(path))?;
    match path.metadata() {
        Ok(replaced) => file.as_file().set_permissions(replaced.permissions())?,
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        Err(error) => return Err(error),
    }
    let entry = UnfinishedEntry(file.path().to_owned());
    unfinished.push(entry.0.clone());
    Ok((file, entry))
}

fn buffered<T, E: From<Error>>(
    sink: impl Write + Send,
    produce: impl FnOnce(Sink<'_>) -> Result<T, E>,
) -> Result<T, E> {
    let mut sink = BufWriter::with_capacity(1 << 16, sink);
    let result = produce(&mut sink)?;
    sink.flush().map_err(Error::from)?;
    Ok(result)
}

/// A file that another thread syncs to disk as it grows, so that the final sync is short.
struct SyncingWriter<'s, 'f> {
    scope: &'s std::thread::Scope<'s, 'f>,
    file: &'s File,
    unsynced: usize,
    helper: Option<(mpsc::SyncSender<()>, std::thread::ScopedJoinHandle<'s, io::Result<()>>)>,
}

impl SyncingWriter<'_, '_> {
    fn finish(self) -> io::Result<()> {
        if let Some((wake, helper)) = self.helper {
            drop(wake);
            // The system reports a failed write only once, perhaps to the helper.
            helper.join().map_err(|_| io::Error::other("syncing the file failed"))??;
        }
        self.file.sync_all()
    }
}

impl Write for SyncingWriter<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let file = self.file;
        let len = self.file.write(bytes)?;
        self.unsynced += len;
        if self.unsynced >= SYNC_BYTES {
            self.unsynced = 0;
            if self.helper.is_none() {
                let (wake, woken) = mpsc::sync_channel(1);
                let sync = move || woken.iter().try_for_each(|()| file.sync_data());
                self.helper = std::thread::Builder::new()
                    .spawn_scoped(self.scope, sync)
                    .ok()
                    .map(|helper| (wake, helper));
            }
            // If the helper is busy, its next sync covers these bytes.
            self.helper.iter().for_each(|(wake, _)| _ = wake.try_send(()));
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// An entry in [`Unfinished`], which is removed when this is dropped.
struct UnfinishedEntry(PathBuf);

impl Drop for UnfinishedEntry {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    static FIRST: OnceBox<Unfinished> = OnceBox::new();
    let process = std::process::id();
    let new =
        || Box::new(Unfinished { process, paths: Mutex::default(), of_child: OnceBox::new() });
    let mut list = FIRST.get_or_init(new);
    while list.process != process {
        list = list.of_child.get_or_init(new);
    }
    list.paths.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary files of all exports in progress, and then calls `end`. No further file is
/// created while `end` runs. This is for a program that is about to exit on a signal.
pub fn remove_unfinished<T>(end: impl FnOnce() -> T) -> T {
    let unfinished = unfinished();
    for path in unfinished.iter() {
        // A file that has just been finished no longer has this name.
        let _ = std::fs::remove_file(path);
    }
    end()
}
