//! The memory of any object with the buffer protocol.
//!
//! Python 3.10's stable ABI lacks `Py_buffer`. So a private `memoryview` holds the export, which
//! pins the memory, and two older calls give its address.
//!
//! The codecs keep slices of that memory while the GIL is released. Nothing can stop another thread
//! from touching it then, so that is the caller's contract, as it is in NumPy. The docstrings state it.

use std::borrow::Cow;
use std::ffi::{c_int, c_void};

use bytemuck::Pod;
use pyo3::ffi::{Py_ssize_t, PyObject};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::error::{Failure, Result};

#[cfg_attr(windows, link(name = "python3", kind = "raw-dylib"))]
unsafe extern "C" {
    fn PyObject_AsReadBuffer(
        object: *mut PyObject,
        start: *mut *mut c_void,
        len: *mut Py_ssize_t,
    ) -> c_int;
    fn PyObject_AsWriteBuffer(
        object: *mut PyObject,
        start: *mut *mut c_void,
        len: *mut Py_ssize_t,
    ) -> c_int;
}

pub struct Buffer<'py, const WRITABLE: bool> {
    _view: Bound<'py, PyMemoryView>,
    start: *mut u8,
    len: usize,
}

pub type Input<'py> = Buffer<'py, false>;
pub type Output<'py> = Buffer<'py, true>;

fn misaligned(_: bytemuck::PodCastError) -> Failure {
    Failure::Argument("the buffer is not aligned to the size of its items".into())
}

/// In a buffer's format, fields' names stand between colons, and `Z` before a real makes it complex.
fn holds_pointers(format: &str) -> bool {
    let codes: String = format.split(':').step_by(2).collect();
    let codes = ["Zf", "Zd", "Zg"].iter().fold(codes, |codes, complex| codes.replace(complex, ""));
    codes.contains(['O', 'P', 'z', 'Z', '&', 'X'])
}

impl<'py, const WRITABLE: bool> Buffer<'py, WRITABLE> {
    pub fn of(object: &Bound<'py, PyAny>) -> Result<Self> {
        let unfit = |error: PyErr| {
            Failure::Argument(format!("the buffer cannot be used: {}", error.value(object.py())))
        };
        let view = PyMemoryView::from(object).map_err(unfit)?;
        let mut start = std::ptr::null_mut();
        let mut len = 0;
        if WRITABLE && holds_pointers(&view.getattr("format")?.extract::<String>()?) {
            return Err(Failure::Argument(
                "the buffer holds objects or pointers, which bytes would destroy".into(),
            ));
        }
        let locate = if WRITABLE { PyObject_AsWriteBuffer } else { PyObject_AsReadBuffer };
        // SAFETY: the GIL is held, the view is alive, and both out-parameters are valid.
        if unsafe { locate(view.as_ptr(), &mut start, &mut len) } != 0 {
            return Err(unfit(PyErr::fetch(object.py())));
        }
        Ok(Self { _view: view, start: start.cast(), len: len as usize })
    }
}

impl Input<'_> {
    /// Only for code that checks each index, so that a broken contract can corrupt nothing but the
    /// result.
    pub fn items<T: Pod>(&self) -> Result<&[T]> {
        if self.len == 0 {
            return Ok(&[]);
        }
        // SAFETY: the view pins these bytes for as long as `self` lives. By the contract, no other
        // thread writes them during the call, though the GIL is released.
        bytemuck::try_cast_slice(unsafe { std::slice::from_raw_parts(self.start, self.len) })
            .map_err(misaligned)
    }
}

impl Output<'_> {
    pub fn items<T: Pod>(&mut self) -> Result<&mut [T]> {
        if self.len == 0 {
            return Ok(&mut []);
        }
        // SAFETY: the view pins these writable bytes for as long as `self` lives. No input of the
        // same call overlaps them, since those are `frozen`, and decoders do not act on what they
        // have written. By the contract, no other thread reads or writes them during the call,
        // though the GIL is released.
        bytemuck::try_cast_slice_mut(unsafe {
            std::slice::from_raw_parts_mut(self.start, self.len)
        })
        .map_err(misaligned)
    }
}

/// Bytes that nobody can change. A decoder checks its input once and then relies on it, so all but
/// `bytes` are copied.
pub fn frozen<'a>(object: &'a Bound<'_, PyAny>) -> Result<Cow<'a, [u8]>> {
    match object.cast::<PyBytes>() {
        Ok(bytes) => Ok(bytes.as_bytes().into()),
        Err(_) => Ok(Input::of(object)?.items()?.to_vec().into()),
    }
}
