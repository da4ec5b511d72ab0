//! Segments of signed integers, whose values are their ids plus a base.

use runpack::xm::{self, Value};

use crate::buffer::runpack_buffer;
use crate::error::{call, runpack_error};
use crate::pointers::{handle, input, output, result};
use crate::segment::runpack_segment;

/// # Safety
///
/// The header's rules for pointers.
unsafe fn encode_values<V: Value + Default>(
    values: *const V,
    rows: usize,
    out: *mut runpack_buffer,
    width: *mut u32,
    min: *mut u32,
    base: *mut V,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers, which the caller follows.
        let (out, values, width, min, base) = unsafe {
            (
                result("out", out, runpack_buffer::none())?,
                input("values", values, rows)?,
                result("width", width, 0)?,
                result("min", min, 0)?,
                result("base", base, V::default())?,
            )
        };
        let (encoded, lowest) = xm::encode_values(values)?;
        *width = encoded.layout().width().unwrap_or(0);
        *min = encoded.layout().min();
        *base = lowest;
        *out = runpack_buffer::new(encoded.bytes())?;
        Ok(())
    })
}

/// Like runpack_segment_encode, for signed values. Each id is a value minus `base`, which is the lowest
/// value. Store the base too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_encode_values_i32(
    values: *const i32,
    rows: usize,
    out: *mut runpack_buffer,
    width: *mut u32,
    min: *mut u32,
    base: *mut i32,
) -> *mut runpack_error {
    // SAFETY: the header's rules for pointers, which the caller follows.
    unsafe { encode_values(values, rows, out, width, min, base) }
}

/// The same, for int64_t. A value more than UINT32_MAX above the lowest is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_encode_values_i64(
    values: *const i64,
    rows: usize,
    out: *mut runpack_buffer,
    width: *mut u32,
    min: *mut u32,
    base: *mut i64,
) -> *mut runpack_error {
    // SAFETY: the header's rules for pointers, which the caller follows.
    unsafe { encode_values(values, rows, out, width, min, base) }
}

/// # Safety
///
/// The header's rules for pointers.
unsafe fn decode_values<V: Value>(
    segment: *const runpack_segment,
    first_row: usize,
    base: V,
    values: *mut V,
    count: usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers, which the caller follows.
        let (segment, values) =
            unsafe { (handle("segment", segment)?, output("values", values, count)?) };
        let rows = segment.0.slice(first_row..first_row.saturating_add(count))?;
        Ok(rows.decode_values_into(base, values)?)
    })
}

/// Like runpack_segment_decode, with `base` added to each id. A sum that does not fit is an error,
/// whose message counts rows from `first_row`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_decode_values_i32(
    segment: *const runpack_segment,
    first_row: usize,
    base: i32,
    values: *mut i32,
    count: usize,
) -> *mut runpack_error {
    // SAFETY: the header's rules for pointers, which the caller follows.
    unsafe { decode_values(segment, first_row, base, values, count) }
}

/// The same, into int64_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_decode_values_i64(
    segment: *const runpack_segment,
    first_row: usize,
    base: i64,
    values: *mut i64,
    count: usize,
) -> *mut runpack_error {
    // SAFETY: the header's rules for pointers, which the caller follows.
    unsafe { decode_values(segment, first_row, base, values, count) }
}
