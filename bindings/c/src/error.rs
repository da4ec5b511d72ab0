//! Errors as values.

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use runpack::ErrorKind;

/// What kind of thing went wrong. Later releases may add kinds.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum runpack_kind {
    /// There is no error.
    RUNPACK_OK = 0,
    /// The input ends before the data that it announces.
    RUNPACK_TRUNCATED = 1,
    /// The input breaks a rule of its format.
    RUNPACK_CORRUPT = 2,
    /// The input uses a variant of its format that is not implemented.
    RUNPACK_UNSUPPORTED = 3,
    /// An output has the wrong length.
    RUNPACK_OUTPUT_LENGTH = 4,
    /// A row or an id lies outside what the call can address or hold.
    RUNPACK_OUT_OF_RANGE = 5,
    /// Any other mistake in the arguments, such as a null pointer.
    RUNPACK_INVALID_ARGUMENT = 6,
    /// The work would pass a limit, or memory runs out.
    RUNPACK_LIMIT_EXCEEDED = 7,
    /// The file has a password or a sensitivity label.
    RUNPACK_PROTECTED = 8,
    /// The file holds no data model.
    RUNPACK_NO_MODEL = 9,
    /// No table or column has the name, or several do.
    RUNPACK_NOT_FOUND = 10,
    /// The operating system reported a failure.
    RUNPACK_IO = 11,
    /// A bug in runpack.
    RUNPACK_INTERNAL = 12,
}

/// A failure, with a kind and a message.
pub struct runpack_error {
    kind: runpack_kind,
    message: CString,
}

pub type Result<T = ()> = std::result::Result<T, runpack_error>;

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{FFFD}")).unwrap_or_default()
}

#[cold]
pub fn invalid(message: impl std::fmt::Display) -> runpack_error {
    runpack_error {
        kind: runpack_kind::RUNPACK_INVALID_ARGUMENT,
        message: c_string(&message.to_string()),
    }
}

/// Memory or threads have run out.
#[cold]
pub fn exhausted(message: impl std::fmt::Display) -> runpack_error {
    runpack_error { kind: runpack_kind::RUNPACK_LIMIT_EXCEEDED, ..invalid(message) }
}

impl From<runpack::Error> for runpack_error {
    #[cold]
    fn from(error: runpack::Error) -> Self {
        use runpack_kind::*;
        let kind = match error.kind() {
            ErrorKind::Truncated => RUNPACK_TRUNCATED,
            ErrorKind::Corrupt | ErrorKind::Nonconforming => RUNPACK_CORRUPT,
            ErrorKind::Unsupported => RUNPACK_UNSUPPORTED,
            ErrorKind::OutputLength => RUNPACK_OUTPUT_LENGTH,
            ErrorKind::OutOfRange => RUNPACK_OUT_OF_RANGE,
            ErrorKind::InvalidArgument => RUNPACK_INVALID_ARGUMENT,
            ErrorKind::LimitExceeded => RUNPACK_LIMIT_EXCEEDED,
            ErrorKind::Protected => RUNPACK_PROTECTED,
            ErrorKind::NoModel => RUNPACK_NO_MODEL,
            ErrorKind::NotFound => RUNPACK_NOT_FOUND,
            ErrorKind::Io => RUNPACK_IO,
            _ => RUNPACK_INTERNAL,
        };
        Self { kind, message: c_string(&error.to_string()) }
    }
}

/// The body of every function that can fail. No panic gets past it.
#[inline(always)]
pub fn call(body: impl FnOnce() -> Result) -> *mut runpack_error {
    let panicked = |_| {
        Err(runpack_error {
            kind: runpack_kind::RUNPACK_INTERNAL,
            message: c"runpack met a bug of its own".into(),
        })
    };
    match catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(panicked) {
        Ok(()) => std::ptr::null_mut(),
        Err(error) => Box::into_raw(Box::new(error)),
    }
}

/// An error's kind, or RUNPACK_OK for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_error_kind(error_or_null: Option<&runpack_error>) -> runpack_kind {
    error_or_null.map_or(runpack_kind::RUNPACK_OK, |error| error.kind)
}

/// The cause and the location in words, or "" for NULL. It lives as long as the error, and may
/// quote untrusted names.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_error_message(error_or_null: Option<&runpack_error>) -> *const c_char {
    error_or_null.map_or(c"", |error| &error.message).as_ptr()
}

/// Frees an error.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_error_free(error_or_null: Option<Box<runpack_error>>) {
    drop(error_or_null);
}
