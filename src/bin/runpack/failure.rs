//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use crate::terminal;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad input or I/O.
    Input(String),
    /// Bad arguments.
    Usage(String),
    /// Whoever reads our output has had enough, which is no fault.
    ClosedPipe,
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::Input(message) => (message, 1),
            Self::Usage(message) => (message, 2),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        terminal::notice(format_args!("error: {message}"));
        ExitCode::from(status)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::ClosedPipe
        } else {
            Self::input(error)
        }
    }
}

impl From<runpack::Error> for Failure {
    fn from(error: runpack::Error) -> Self {
        Self::input(error)
    }
}

/// Names the file that a failure is about.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Outcome<T>;
}

impl<T, E: Into<Failure>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Outcome<T> {
        self.map_err(|error| match error.into() {
            Failure::Input(message) if path == "-" => {
                Failure::Input(format!("standard input: {message}"))
            }
            Failure::Input(message) => Failure::Input(format!("{}: {message}", path.display())),
            other => other,
        })
    }
}
