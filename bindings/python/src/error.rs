//! The library's errors as the package's exceptions.

use std::path::PathBuf;

use pyo3::prelude::*;
use runpack::model::arrow_schema::ArrowError;

pub type Result<T> = std::result::Result<T, Failure>;

/// An error that can be made without holding the GIL.
pub enum Failure {
    Library(runpack::Error),
    /// The same, about a path that the error itself does not name.
    InPath(PathBuf, runpack::Error),
    Argument(String),
    Python(PyErr),
    /// A panic, or a failure within Arrow.
    Internal(String),
}

impl From<runpack::Error> for Failure {
    fn from(error: runpack::Error) -> Self {
        Self::Library(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        if let ArrowError::ExternalError(cause) = &error
            && let Some(ours) = cause.downcast_ref::<runpack::Error>()
        {
            return Self::Library(ours.clone());
        }
        Self::Internal(error.to_string())
    }
}

/// The name by which the Python side chooses a class.
fn kind_of(error: &runpack::Error) -> String {
    error.io_kind().map_or_else(|| format!("{:?}", error.kind()), |kind| format!("Io.{kind:?}"))
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let (kind, message, error) = match &failure {
            Failure::Python(error) => return Python::attach(|py| error.clone_ref(py)),
            Failure::Argument(message) => ("InvalidArgument".into(), message.clone(), None),
            Failure::Internal(message) => ("Internal".into(), message.clone(), None),
            Failure::Library(error) => (kind_of(error), error.to_string(), Some(error)),
            Failure::InPath(path, error) => {
                (kind_of(error), format!("{}: {error}", path.display()), Some(error))
            }
        };
        // On Windows the system's code is not an `errno`.
        let errno = error.and_then(runpack::Error::raw_os_error).filter(|_| cfg!(unix));
        let is_bad_model = error.is_some_and(runpack::Error::is_bad_model);
        let location = error.map(|error| {
            (error.table(), error.column(), error.row(), error.offset(), error.limit())
        });
        Python::attach(|py| {
            let made = py.import("runpack._errors").and_then(|errors| {
                errors.call_method1("from_native", (kind, message, location, errno, is_bad_model))
            });
            made.map_or_else(|error| error, PyErr::from_value)
        })
    }
}
