//! The parts of DuckDB's C API that the extension uses, as safe types.

mod file_system;
mod function;
mod vector;

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use libduckdb_sys as sys;

pub use file_system::FileSystem;
pub use function::{Bind, Connection, TableFunction};
pub use vector::{Chunk, Dictionary, Vector, vector_size};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{FFFD}")).unwrap_or_default()
}

/// The body of every callback. No panic gets past it, and a failure is a message for DuckDB.
pub fn catching(body: impl FnOnce() -> Result<()>) -> std::result::Result<(), CString> {
    let outcome = catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(|_| Err("it met a bug of its own".into()));
    outcome.map_err(|error| c_string(&format!("runpack: {error}")))
}

/// # Safety
///
/// `text` is null or a C string.
unsafe fn copied(text: *const c_char) -> Option<String> {
    // SAFETY: `text` is not null here, so the caller guarantees that it is a C string.
    (!text.is_null())
        .then(|| unsafe { std::ffi::CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

/// A handle that is destroyed when it is dropped.
struct Owned<T>(*mut T, unsafe fn(*mut *mut T));

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: each `Owned` is made with the function that destroys its kind of handle, and
        // those functions accept null.
        unsafe { self.1(&mut self.0) }
    }
}

/// The SQL types that the extension uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Boolean,
    BigInt,
    UBigInt,
    Double,
    Currency,
    Timestamp,
    Date,
    Time,
    Varchar,
    Blob,
}

impl Type {
    fn logical(self) -> Owned<sys::_duckdb_logical_type> {
        let id = match self {
            Self::Boolean => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_BOOLEAN),
            Self::BigInt => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_BIGINT),
            Self::UBigInt => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_UBIGINT),
            Self::Double => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_DOUBLE),
            Self::Timestamp => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_TIMESTAMP),
            Self::Date => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_DATE),
            Self::Time => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_TIME),
            Self::Varchar => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_VARCHAR),
            Self::Blob => Some(sys::DUCKDB_TYPE_DUCKDB_TYPE_BLOB),
            Self::Currency => None,
        };
        // SAFETY: these take no pointers.
        let handle = unsafe {
            id.map_or_else(
                || sys::duckdb_create_decimal_type(19, 4),
                |id| sys::duckdb_create_logical_type(id),
            )
        };
        Owned(handle, sys::duckdb_destroy_logical_type)
    }

    /// The bytes of one value in a vector, unless it is text.
    pub fn width(self) -> Option<usize> {
        match self {
            Self::Boolean => Some(1),
            Self::BigInt | Self::UBigInt | Self::Double | Self::Timestamp | Self::Time => Some(8),
            Self::Date => Some(4),
            Self::Currency => Some(16),
            Self::Varchar | Self::Blob => None,
        }
    }
}
