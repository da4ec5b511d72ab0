//! From C's pointers to references. Null and misaligned pointers are errors. Everything else is the
//! caller's responsibility, as the header states.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use crate::error::{Result, invalid};

#[inline(always)]
fn check<T>(name: &str, start: *const T, len: usize) -> Result {
    if start.is_null() {
        return Err(invalid(format_args!("{name} is null")));
    }
    if !start.is_aligned() {
        return Err(invalid(format_args!("{name} is not aligned")));
    }
    if len > isize::MAX as usize / size_of::<T>() {
        return Err(invalid(format_args!("{name} is longer than memory")));
    }
    Ok(())
}

/// # Safety
///
/// Unless `start` is null, `len` items can be read there, and do not change during `'a`.
#[inline(always)]
pub unsafe fn input<'a, T>(name: &str, start: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    // SAFETY: `check` rules out a null or misaligned pointer and an oversized length. The caller
    // guarantees that the items are readable and do not change.
    check(name, start, len).map(|()| unsafe { std::slice::from_raw_parts(start, len) })
}

/// # Safety
///
/// Unless `start` is null, `len` integers can be written there, and nothing else uses them during `'a`.
#[inline(always)]
pub unsafe fn output<'a, T>(name: &str, start: *mut T, len: usize) -> Result<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    // SAFETY: `check` rules out a null or misaligned pointer and an oversized length. The caller
    // guarantees exclusive write access. The memory may be uninitialised, but the decoders never
    // read their output, and a bitmap that is narrowed has been written.
    check(name, start, len).map(|()| unsafe { std::slice::from_raw_parts_mut(start, len) })
}

/// # Safety
///
/// As [`input`], for one item.
#[inline(always)]
pub unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: the caller guarantees what `input` requires for one item.
    Ok(&unsafe { input(name, pointer, 1) }?[0])
}

/// An out-parameter, which is set to `blank` until there is a result.
///
/// # Safety
///
/// As [`output`], for one item of any type.
#[inline(always)]
pub unsafe fn result<'a, T>(name: &str, pointer: *mut T, blank: T) -> Result<&'a mut T> {
    // SAFETY: the caller guarantees what `output` requires for one item. `MaybeUninit` allows for
    // its being uninitialised.
    Ok(unsafe { output(name, pointer.cast::<MaybeUninit<T>>(), 1) }?[0].write(blank))
}

/// # Safety
///
/// Unless it is null, `text` ends in a NUL and does not change during `'a`.
pub unsafe fn bytes_of<'a>(name: &str, text: *const c_char) -> Result<&'a [u8]> {
    // SAFETY: `check` rules out null. The caller guarantees the NUL, and that the text does not
    // change.
    check(name, text, 1).map(|()| unsafe { CStr::from_ptr(text) }.to_bytes())
}

/// # Safety
///
/// As [`bytes_of`].
pub unsafe fn text<'a>(name: &str, text: *const c_char) -> Result<&'a str> {
    // SAFETY: the caller guarantees what `bytes_of` requires.
    str::from_utf8(unsafe { bytes_of(name, text) }?)
        .map_err(|_| invalid(format_args!("{name} is not UTF-8")))
}
