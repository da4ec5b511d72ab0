//! Zero-RLE rows and sparse-matrix streams.

use std::ptr::null_mut;

use runpack::sparse::{self, Cell, Columns, Stream};
use runpack::zero_rle::{self, Batch};

use crate::buffer::runpack_buffer;
use crate::error::{call, runpack_error};
use crate::kernel;
use crate::pointers::{input, output, result};

/// Decodes `rows` zero-RLE rows into `row_size` bytes each, padded with zeros. Row k is the bytes from
/// offsets[k] to offsets[k + 1], so there are rows + 1 offsets; `out` has rows * row_size bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_zero_rle_decode(
    bytes: *const u8,
    len: usize,
    offsets: *const usize,
    rows: usize,
    row_size: usize,
    out: *mut u8,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (bytes, offsets, out) = unsafe {
            (
                input("bytes", bytes, len)?,
                input("offsets", offsets, rows.saturating_add(1))?,
                output("out", out, rows.saturating_mul(row_size))?,
            )
        };
        Ok(Batch::new(bytes, offsets)?.with_kernel(kernel::current()).decode_into(row_size, out)?)
    })
}

/// Encodes one zero-RLE row. `trim` leaves out its last zeros, for a reader that knows its size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_zero_rle_encode(
    row: *const u8,
    len: usize,
    trim: bool,
    out: *mut runpack_buffer,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, row) =
            unsafe { (result("out", out, runpack_buffer::none())?, input("row", row, len)?) };
        let mut packed = Vec::new();
        zero_rle::Encoder::new().with_kernel(kernel::current()).encode_onto(
            row,
            trim,
            &mut packed,
        )?;
        *out = runpack_buffer::new(&packed)?;
        Ok(())
    })
}

/// The writes of a sparse-matrix stream, in order. The last to a cell wins, and 0 clears it. Only the
/// library makes one, and it is read-only.
#[repr(C)]
pub struct runpack_sparse {
    /// The length of each of the three arrays.
    pub count: usize,
    /// The column of each write.
    pub x: *const i64,
    /// Its row.
    pub y: *const i64,
    /// Its value.
    pub values: *const i64,
    /// The bytes of the stream, up to and including its end block.
    pub bytes_used: usize,
}

/// The allocation behind the caller's pointer. `view` comes first, so the two have the same
/// address.
#[repr(C)]
struct Decoded {
    view: runpack_sparse,
    columns: Columns,
}

/// Decodes the sparse-matrix stream at the start of `bytes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_sparse_decode(
    bytes: *const u8,
    len: usize,
    out: *mut *mut runpack_sparse,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, bytes) =
            unsafe { (result("out", out, null_mut())?, input("bytes", bytes, len)?) };
        let (columns, bytes_used) = Stream::new(bytes).with_kernel(kernel::current()).decode()?;
        let Columns { x, y, values, .. } = &columns;
        let view = runpack_sparse {
            count: x.len(),
            x: x.as_ptr(),
            y: y.as_ptr(),
            values: values.as_ptr(),
            bytes_used,
        };
        *out = Box::into_raw(Box::new(Decoded { view, columns })).cast();
        Ok(())
    })
}

/// Encodes the matrix that `count` writes leave.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_sparse_encode(
    x: *const i64,
    y: *const i64,
    values: *const i64,
    count: usize,
    out: *mut runpack_buffer,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, x, y, values) = unsafe {
            (
                result("out", out, runpack_buffer::none())?,
                input("x", x, count)?,
                input("y", y, count)?,
                input("values", values, count)?,
            )
        };
        let cells = x.iter().zip(y).zip(values).map(|((&x, &y), &value)| Cell { x, y, value });
        *out = runpack_buffer::new(&sparse::encode_writes(cells)?)?;
        Ok(())
    })
}

/// Frees the writes and their arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_sparse_free(writes_or_null: *mut runpack_sparse) {
    if !writes_or_null.is_null() {
        // SAFETY: it came from `runpack_sparse_decode`, as the first field of this box.
        drop(unsafe { Box::from_raw(writes_or_null.cast::<Decoded>()) });
    }
}
