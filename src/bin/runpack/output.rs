//! Writing results so that a file under its final name is always whole.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use crate::failure::{Failure, InFile, Outcome};
use crate::terminal;

/// Where bytes are written. Arrow's writers want it to be `Send`.
pub type Sink<'a> = &'a mut (dyn Write + Send);

/// Temporary files to remove if the command is interrupted.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

#[derive(clap::Args)]
pub struct Destination {
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// Replace the output file if it exists
    #[arg(long)]
    pub force: bool,
}

impl Destination {
    /// The file to write, or `None` for standard output.
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != "-")
    }

    pub fn write_bytes(&self, bytes: &[u8]) -> Outcome {
        self.write(|sink| Ok(sink.write_all(bytes)?))
    }

    pub fn write<T>(&self, produce: impl FnOnce(Sink<'_>) -> Outcome<T>) -> Outcome<T> {
        match self.file() {
            Some(path) => to_file(path, self.force, produce),
            None => to_stdout(produce),
        }
    }
}

pub fn to_stdout<T>(produce: impl FnOnce(Sink<'_>) -> Outcome<T>) -> Outcome<T> {
    if io::stdout().is_terminal() {
        buffered(Terminal::default(), produce)
    } else {
        buffered(io::stdout(), produce)
    }
}

/// Standard output as a terminal. Decoded bytes and CSV cells must not steer it.
#[derive(Default)]
struct Terminal {
    /// An unfinished line, which may end within a character.
    pending: Vec<u8>,
}

impl Write for Terminal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (lines, rest) = bytes
            .split_at(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
        if !lines.is_empty() {
            self.pending.extend_from_slice(lines);
            self.flush()?;
        }
        self.pending.extend_from_slice(rest);
        if self.pending.len() > 1 << 20 {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let lines: Vec<String> =
            String::from_utf8_lossy(&self.pending).split('\n').map(terminal::escape).collect();
        self.pending.clear();
        io::stdout().write_all(lines.join("\n").as_bytes()).and_then(|()| io::stdout().flush())
    }
}

/// Writes under a temporary name, and renames once everything is on the disk.
pub fn to_file<T>(
    path: &Path,
    force: bool,
    produce: impl FnOnce(Sink<'_>) -> Outcome<T>,
) -> Outcome<T> {
    match path.metadata() {
        Ok(existing) if existing.is_dir() => {
            Err(Failure::input("this is a folder, and a file is needed"))
        }
        // A device or a pipe holds nothing to lose, and must not be renamed over.
        Ok(existing) if !existing.is_file() => std::fs::File::options()
            .write(true)
            .open(path)
            .map_err(Failure::from)
            .and_then(|device| buffered(device, produce)),
        _ => check_vacant(path, force).and_then(|()| replace(path, force, produce)),
    }
    .in_file(path)
}

pub fn check_vacant(path: &Path, force: bool) -> Outcome {
    if !force && path.symlink_metadata().is_ok() {
        return Err(Failure::input("the file exists; --force replaces it"));
    }
    Ok(())
}

/// [`to_file`] for a path that the user did not give, so that whatever is there is never opened.
pub fn replace<T>(
    path: &Path,
    force: bool,
    produce: impl FnOnce(Sink<'_>) -> Outcome<T>,
) -> Outcome<T> {
    static HANDLER: Once = Once::new();
    // Without the handler an interrupt leaves a hidden temporary file, which harms nothing.
    HANDLER.call_once(|| drop(ctrlc::set_handler(remove_unfinished_and_exit)));

    let mut builder = tempfile::Builder::new();
    builder.prefix(".runpack-").suffix(".tmp");
    let mut file = {
        let mut unfinished = unfinished();
        // Opened plainly, so that the user's umask decides who may read the result.
        let file = builder
            .make_in(path.parent().unwrap_or(path), |path| std::fs::File::create_new(path))?;
        unfinished.push(file.path().to_owned());
        file
    };
    if let Ok(replaced) = path.metadata() {
        file.as_file().set_permissions(replaced.permissions())?;
    }
    let result = buffered(file.as_file_mut(), produce)?;
    file.as_file().sync_all()?;
    if force { file.persist(path) } else { file.persist_noclobber(path) }
        .map_err(io::Error::from)?;
    Ok(result)
}

fn buffered<T>(
    sink: impl Write + Send,
    produce: impl FnOnce(Sink<'_>) -> Outcome<T>,
) -> Outcome<T> {
    let mut sink = BufWriter::with_capacity(1 << 16, sink);
    let result = produce(&mut sink)?;
    sink.flush()?;
    Ok(result)
}

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove_unfinished_and_exit() {
    // The lock is held to the end, so that no further file is begun.
    let unfinished = unfinished();
    for path in unfinished.iter() {
        // A finished file no longer has this name.
        let _ = std::fs::remove_file(path);
    }
    std::process::exit(130);
}
