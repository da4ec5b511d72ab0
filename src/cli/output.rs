//! Where a command's result goes.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use runpack::export::{self, Sink};

use crate::cli::failure::{InFile, Outcome};
use crate::cli::input::is_dash;
use crate::cli::{signals, terminal};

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
        self.output.as_deref().filter(|path| !is_dash(path))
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
    let stdout: Sink<'_> =
        if io::stdout().is_terminal() { &mut Terminal::default() } else { &mut io::stdout() };
    let mut sink = BufWriter::with_capacity(1 << 16, stdout);
    let result = produce(&mut sink)?;
    sink.flush()?;
    Ok(result)
}

/// Standard output when it is a terminal. Control characters in decoded bytes and CSV cells are
/// escaped.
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

pub fn to_file<T>(
    path: &Path,
    force: bool,
    produce: impl FnOnce(Sink<'_>) -> Outcome<T>,
) -> Outcome<T> {
    signals::clean_up_on_signal();
    export::to_file(path, force, produce).in_file(path)
}
