//! The writers' errors as ours, without making their types part of our public conversions.

use std::io;

use arrow_schema::ArrowError;
use parquet::errors::ParquetError;

use crate::error::{Error, Result, fault};

pub(super) trait Ours<T> {
    fn ours(self) -> Result<T>;
}

/// Another library's wrapper says nothing that its cause does not.
fn unwrapped(cause: Box<dyn std::error::Error + Send + Sync>) -> Error {
    match cause.downcast::<io::Error>().map_err(|cause| cause.downcast::<Error>()) {
        Ok(error) => Error::from(*error),
        Err(Ok(error)) => *error,
        Err(Err(cause)) => fault!(Unsupported, "{cause}"),
    }
}

impl<T> Ours<T> for Result<T, ArrowError> {
    fn ours(self) -> Result<T> {
        self.map_err(|error| match error {
            ArrowError::IoError(_, cause) => cause.into(),
            ArrowError::ExternalError(cause) => unwrapped(cause),
            other => fault!(Unsupported, "{other}"),
        })
    }
}

impl<T> Ours<T> for Result<T, ParquetError> {
    fn ours(self) -> Result<T> {
        self.map_err(|error| match error {
            ParquetError::External(cause) => unwrapped(cause),
            other => fault!(Unsupported, "{other}"),
        })
    }
}
