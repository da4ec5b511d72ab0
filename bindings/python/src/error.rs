//! The library's errors as the package's exceptions.

use pyo3::prelude::*;
use runpack::model::arrow_schema::ArrowError;

pub type Result<T> = std::result::Result<T, Failure>;

/// An error that can be made without holding the GIL.
pub enum Failure {
    Library(runpack::Error),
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
        match &error {
            ArrowError::ExternalError(cause)
                if let Some(ours) = cause.downcast_ref::<runpack::Error>() =>
            {
                Self::Library(ours.clone())
            }
            _ => Self::Internal(error.to_string()),
        }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let (kind, message, error) = match &failure {
            Failure::Python(error) => return Python::attach(|py| error.clone_ref(py)),
            Failure::Argument(message) => ("InvalidArgument".into(), message.clone(), None),
            Failure::Internal(message) => ("Internal".into(), message.clone(), None),
            Failure::Library(error) => {
                let kind = error
                    .io_kind()
                    .map_or_else(|| format!("{:?}", error.kind()), |kind| format!("Io.{kind:?}"));
                (kind, error.to_string(), Some(error))
            }
        };
        let location = error.map(|error| {
            (error.table(), error.column(), error.row(), error.offset(), error.limit())
        });
        Python::attach(|py| {
            let made = py
                .import("runpack._errors")
                .and_then(|errors| errors.call_method1("from_native", (kind, message, location)));
            made.map_or_else(|error| error, PyErr::from_value)
        })
    }
}
