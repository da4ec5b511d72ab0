//! How a command ends when it does not succeed.

use std::error::Error;
use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

use runpack::model::Options;
use runpack::model::arrow_schema::ArrowError;

use crate::cli::input::is_dash;
use crate::cli::terminal;
use crate::error::Remedy;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Bad input or I/O, with the files that it is about, innermost first.
    Input(Cause, Vec<PathBuf>),
    /// Bad arguments.
    Usage(String),
    /// The reader of our output has closed it, which is not an error.
    ClosedPipe,
    /// Bad input whose causes have been printed.
    Reported,
}

#[derive(Debug)]
pub enum Cause {
    Message(String),
    Library(runpack::Error),
}

/// A library error's remedy is given in terms of the command's flags.
impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let error = match self {
            Self::Message(message) => return f.write_str(message),
            Self::Library(error) => error,
        };
        match error.remedy() {
            Some(Remedy::Force) => write!(f, "{}; --force replaces it", error.message()),
            Some(Remedy::Raise(option)) if Options::LIMITS.contains(&option) => {
                let flag = option.replace("bytes", "size").replace('_', "-");
                write!(f, "{}; --help describes --{flag}, which raises it", error.message())
            }
            _ => write!(f, "{error}"),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(cause, files) => {
                for file in files.iter().rev() {
                    let name = if is_dash(file) { Path::new("standard input") } else { file };
                    write!(f, "{}: ", name.display())?;
                }
                write!(f, "{cause}")
            }
            Self::Usage(message) => f.write_str(message),
            Self::ClosedPipe | Self::Reported => Ok(()),
        }
    }
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self::Input(Cause::Message(message.to_string()), Vec::new())
    }

    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// Unwraps the cause. The other library's wrapper adds nothing to it.
    pub fn from_boxed(cause: Box<dyn Error + Send + Sync>) -> Self {
        match cause.downcast::<io::Error>().map_err(|cause| cause.downcast::<runpack::Error>()) {
            Ok(error) => Self::from(*error),
            Err(Ok(error)) => Self::from(*error),
            Err(Err(cause)) => Self::input(cause),
        }
    }

    /// The library's error, if that is what it is.
    pub fn error(&self) -> Option<&runpack::Error> {
        if let Self::Input(Cause::Library(error), _) = self { Some(error) } else { None }
    }

    /// The message without the files' names.
    pub fn cause(&self) -> String {
        if let Self::Input(cause, _) = self { cause.to_string() } else { self.to_string() }
    }

    /// Names the file that it is about.
    pub fn in_file(mut self, path: &Path) -> Self {
        if let Self::Input(_, files) = &mut self {
            files.push(path.into());
        }
        self
    }

    /// Prints each failure as it comes, and fails if there was any.
    pub fn report_all(failures: impl IntoIterator<Item = Self>) -> Outcome {
        match failures.into_iter().map(Self::report).filter(|&status| status != 0).count() {
            0 => Ok(()),
            _ => Err(Self::Reported),
        }
    }

    pub fn report(self) -> u8 {
        let status = match self {
            Self::Input(..) => 1,
            Self::Usage(_) => 2,
            Self::Reported => return 1,
            Self::ClosedPipe => return 0,
        };
        terminal::notice(format_args!("error: {self}"));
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
            Some(io::ErrorKind::BrokenPipe) => Self::ClosedPipe,
            _ => Self::Input(Cause::Library(error), Vec::new()),
        }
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
