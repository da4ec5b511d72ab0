//! Ctrl-C within an Arrow stream, which can fail only with a message.
//!
//! Within another library's read of a stream, Ctrl-C may come as that library's error. If that is caught,
//! `KeyboardInterrupt` follows.

use std::ffi::{c_int, c_void};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use runpack::model::arrow_schema::ArrowError;

/// The stream's error for what a signal handler `raised`. Ctrl-C is raised again when Python next
/// runs, so that `except Exception` does not swallow it.
pub fn pass_on(py: Python<'_>, raised: &PyErr) -> ArrowError {
    let cause = if raised.is_instance_of::<PyKeyboardInterrupt>(py) {
        // SAFETY: Python only hands the pointer back, and it is only compared.
        unsafe { pyo3::ffi::Py_AddPendingCall(Some(raise_again), last_uncaught(py)) };
        "KeyboardInterrupt".into()
    } else {
        raised.to_string()
    };
    ArrowError::ExternalError(format!("the read was stopped: {cause}").into())
}

/// If nothing caught the stream's error, the work has stopped, and raising would spoil its traceback.
extern "C" fn raise_again(uncaught_before: *mut c_void) -> c_int {
    let raised = Python::try_attach(|py| {
        (last_uncaught(py) == uncaught_before).then(|| PyKeyboardInterrupt::new_err(()).restore(py))
    });
    raised.flatten().map_or(0, |()| -1)
}

/// The identity of the last exception that reached the top, or null. This runs no Python code.
fn last_uncaught(_: Python<'_>) -> *mut c_void {
    // SAFETY: the thread is attached, and the name ends in NUL.
    unsafe { pyo3::ffi::PySys_GetObject(c"last_value".as_ptr()).cast() }
}
