//! XMHybridRLE segments.

use std::ptr::null_mut;

use runpack::xm::{Encoder, Key, Layout, Segment};

use crate::buffer::runpack_buffer;
use crate::error::{call, runpack_error};
use crate::kernel;
use crate::pointers::{handle, input, output, result};

/// A checked XMHybridRLE segment. It borrows its bytes.
pub struct runpack_segment(pub(crate) Segment<'static>);

/// Checks the segment at the start of `bytes`. They are not copied: keep them, unchanged, until the
/// segment is freed. A width of 0 is a sequence, whose packed value at index k is min + k.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_parse(
    bytes: *const u8,
    len: usize,
    rows: usize,
    width: u32,
    min: u32,
    out: *mut *mut runpack_segment,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, bytes) =
            unsafe { (result("out", out, null_mut())?, input("bytes", bytes, len)?) };
        let layout = if width == 0 {
            Layout::sequence(rows, min)
        } else {
            Layout::packed(rows, width, min)?
        };
        *out = Box::into_raw(Box::new(runpack_segment(
            Segment::parse(bytes, layout)?.with_kernel(kernel::current()),
        )));
        Ok(())
    })
}

/// Writes the ids of `count` rows from `first_row` on. A row past the end is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_decode(
    segment: *const runpack_segment,
    first_row: usize,
    ids: *mut u32,
    count: usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (segment, ids) = unsafe { (handle("segment", segment)?, output("ids", ids, count)?) };
        match first_row == 0 && count == segment.0.rows() {
            true => Ok(segment.0.decode_into(ids)?),
            false => Ok(segment.0.decode_range_into(first_row, ids)?),
        }
    })
}

/// # Safety
///
/// The header's rules for pointers.
unsafe fn decode_keys(
    segment: *const runpack_segment,
    first_row: usize,
    base: u32,
    keys: *mut impl Key,
    count: usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers, which the caller follows.
        let (segment, keys) =
            unsafe { (handle("segment", segment)?, output("keys", keys, count)?) };
        // The slice only checks the rows. A cursor decodes them, because its errors count rows from
        // the segment's start.
        segment.0.slice(first_row..first_row.saturating_add(count))?;
        let mut cursor = segment.0.cursor();
        cursor.seek(first_row)?;
        Ok(cursor.read_keys(base, keys).map(drop)?)
    })
}

/// Like runpack_segment_decode, with each id less `base`. One that is below it or does not fit is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_decode_u8(
    segment: *const runpack_segment,
    first_row: usize,
    base: u32,
    keys: *mut u8,
    count: usize,
) -> *mut runpack_error {
    // SAFETY: the header's rules for pointers, which the caller follows.
    unsafe { decode_keys(segment, first_row, base, keys, count) }
}

/// The same, into uint16_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_decode_u16(
    segment: *const runpack_segment,
    first_row: usize,
    base: u32,
    keys: *mut u16,
    count: usize,
) -> *mut runpack_error {
    // SAFETY: the header's rules for pointers, which the caller follows.
    unsafe { decode_keys(segment, first_row, base, keys, count) }
}

/// The same, into int32_t.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_decode_i32(
    segment: *const runpack_segment,
    first_row: usize,
    base: u32,
    keys: *mut i32,
    count: usize,
) -> *mut runpack_error {
    // SAFETY: the header's rules for pointers, which the caller follows.
    unsafe { decode_keys(segment, first_row, base, keys, count) }
}

/// Counts the rows whose id is from `low` to `high`, both included, without decoding them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_count(
    segment: *const runpack_segment,
    low: u32,
    high: u32,
    out: *mut usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (segment, out) = unsafe { (handle("segment", segment)?, result("out", out, 0)?) };
        *out = segment.0.count_in(low..=high);
        Ok(())
    })
}

/// Sets the bit of each of those rows, and clears all others. Row k is bit k % 8 of byte k / 8, as in
/// Arrow. The bitmap has at least a bit for each row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_select(
    segment: *const runpack_segment,
    low: u32,
    high: u32,
    bitmap: *mut u8,
    bitmap_len: usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (segment, bitmap) =
            unsafe { (handle("segment", segment)?, output("bitmap", bitmap, bitmap_len)?) };
        Ok(segment.0.select_in(low..=high, bitmap)?)
    })
}

/// Narrows such a bitmap by one more filter: clears the bit of each row whose id is not from `low`
/// to `high`, and all after the last row. Ranges of rows that are already clear are not read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_retain(
    segment: *const runpack_segment,
    low: u32,
    high: u32,
    bitmap: *mut u8,
    bitmap_len: usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (segment, bitmap) =
            unsafe { (handle("segment", segment)?, output("bitmap", bitmap, bitmap_len)?) };
        Ok(segment.0.retain_in(low..=high, bitmap)?)
    })
}

/// Encodes `rows` ids. Store the rows, the width and the minimum with the bytes, which do not hold them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_segment_encode(
    ids: *const u32,
    rows: usize,
    out: *mut runpack_buffer,
    width: *mut u32,
    min: *mut u32,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, ids, width, min) = unsafe {
            (
                result("out", out, runpack_buffer::none())?,
                input("ids", ids, rows)?,
                result("width", width, 0)?,
                result("min", min, 0)?,
            )
        };
        let encoded = Encoder::new().with_kernel(kernel::current()).encode(ids)?;
        *width = encoded.layout().width().unwrap_or(0);
        *min = encoded.layout().min();
        *out = runpack_buffer::new(encoded.bytes())?;
        Ok(())
    })
}

/// Frees a segment, and not its bytes.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_segment_free(segment_or_null: Option<Box<runpack_segment>>) {
    drop(segment_or_null);
}
