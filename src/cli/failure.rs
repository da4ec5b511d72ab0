//! How a command ends when it does not succeed.

use std::error::Error;
use std::fmt::Display;
use std::io;
use std::path::Path;

use runpack::model::arrow_schema::ArrowError;

use crate::cli::terminal;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad input or I/O.
    Input(String),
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

    /// Prints each failure as it comes, and fails if there was any.
    pub fn report_all(failures: impl IntoIterator<Item = Self>) -> Outcome {
        match failures.into_iter().map(Self::report).filter(|&status| status != 0).count() {
            0 => Ok(()),
            _ => Err(Self::Reported),
        }
    }

    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Input(message) => (message, 1),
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
        if error.kind() == runpack::ErrorKind::LimitExceeded
            && error.to_string().contains("passes the limit")
        {
            return Self::input(format_args!(
                "{error}; --help lists the --max options that raise the limits"
            ));
        }
        Self::input(error)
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
        self.map_err(|error| match error.into() {
            Failure::Input(message) if path == "-" => {
                Failure::Input(format!("standard input: {message}"))
            }
            Failure::Input(message) => Failure::Input(format!("{}: {message}", path.display())),
            other => other,
        })
    }
}
