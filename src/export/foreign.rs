//! Converting Arrow's and Parquet's errors to ours, without a public `From` that would tie us to
//! their types.

use std::io;

use arrow_schema::ArrowError;
use parquet::errors::ParquetError;

use crate::error::{Error, Result, fault};

pub(super) trait IntoRunpackResult<T> {
    fn into_runpack(self) -> Result<T>;
}

/// Unwraps the cause. The other library's wrapper adds nothing to it.
fn unwrapped(cause: Box<dyn std::error::Error + Send + Sync>) -> Error {
    match cause.downcast::<io::Error>().map_err(|cause| cause.downcast::<Error>()) {
        Ok(error) => Error::from(*error),
        Err(Ok(error)) => *error,
        Err(Err(cause)) => fault!(Unsupported, "{cause}"),
    }
}

impl<T> IntoRunpackResult<T> for Result<T, ArrowError> {
    fn into_runpack(self) -> Result<T> {
        self.map_err(|error| match error {
            ArrowError::IoError(_, cause) => cause.into(),
            ArrowError::ExternalError(cause) => unwrapped(cause),
            other => fault!(Unsupported, "{other}"),
        })
    }
}

impl<T> IntoRunpackResult<T> for Result<T, ParquetError> {
    fn into_runpack(self) -> Result<T> {
        self.map_err(|error| match error {
            ParquetError::External(cause) => unwrapped(cause),
            other => fault!(Unsupported, "{other}"),
        })
    }
}
