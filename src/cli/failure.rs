//! How a command ends when it does not succeed.

use std::error::Error;
use std::fmt::Display;
use std::io;
use std::path::Path;

use runpack::ErrorKind;
use runpack::model::arrow_schema::ArrowError;

use crate::cli::terminal;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad input or I/O.
    Input(String),
    /// The same, where the library has said what kind it is.
    Library(ErrorKind, String),
    /// Bad arguments.
    Usage(String),
    /// Whoever reads our output has had enough, which is no fault.
    ClosedPipe,
    /// Bad input whose causes have been printed.
    Reported,
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// Another library's wrapper says nothing that its cause does not.
    pub fn from_boxed(cause: Box<dyn Error + Send + Sync>) -> Self {
        match cause.downcast::<io::Error>().map_err(|cause| cause.downcast::<runpack::Error>()) {
            Ok(error) => Self::from(*error),
            Err(Ok(error)) => Self::from(*error),
            Err(Err(cause)) => Self::input(cause),
        }
    }

    pub fn message(&self) -> Option<&str> {
        match self {
            Self::Input(message) | Self::Library(_, message) | Self::Usage(message) => {
                Some(message)
            }
            Self::ClosedPipe | Self::Reported => None,
        }
    }

    /// Names the file that it is about.
    pub fn in_file(self, path: &Path) -> Self {
        let name = if path == "-" { Path::new("standard input") } else { path }.display();
        match self {
            Self::Input(message) => Self::Input(format!("{name}: {message}")),
            Self::Library(kind, message) => Self::Library(kind, format!("{name}: {message}")),
            other => other,
        }
    }

    /// Prints each failure as it comes, and fails if there was any.
    pub fn report_all(failures: impl IntoIterator<Item = Self>) -> Outcome {
        match failures.into_iter().map(Self::report).filter(|&status| status != 0).count() {
            0 => Ok(()),
            _ => Err(Self::Reported),
        }
    }

    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Input(message) | Self::Library(_, message) => (message, 1),
            Self::Usage(message) => (message, 2),
            Self::Reported => return 1,
            Self::ClosedPipe => return 0,
        };
        terminal::notice(format_args!("error: {message}"));
        status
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
        match error.io_kind() {
            Some(io::ErrorKind::BrokenPipe) => return Self::ClosedPipe,
            Some(io::ErrorKind::AlreadyExists)
                if error.to_string().ends_with("the file exists") =>
            {
                return Self::input(format_args!("{error}; --force replaces it"));
            }
            _ => {}
        }
        Self::Library(error.kind(), message(&error))
    }
}

/// An error's message, with the command's name for a limit in place of the library's.
pub fn message(error: &runpack::Error) -> String {
    let message = error.to_string();
    match (error.limit().filter(|option| option.starts_with("max_")), message.rsplit_once("; ")) {
        (Some(option), Some((cause, _))) => {
            let flag = option.replace("bytes", "size").replace('_', "-");
            format!("{cause}; --help describes --{flag}, which raises it")
        }
        _ => message,
    }
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        match error {
            ArrowError::IoError(_, cause) => cause.into(),
            ArrowError::ExternalError(cause) => Self::from_boxed(cause),
            other => Self::input(other),
        }
    }
}

/// Names the file that a failure is about.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Outcome<T>;
}

impl<T, E: Into<Failure>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Outcome<T> {
        self.map_err(|error| error.into().in_file(path))
    }
}
