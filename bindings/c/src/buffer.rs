//! Bytes that the library allocates for the caller.

use crate::error::{Result, exhausted};

/// Bytes that the library made. A NUL follows them, so that text can be used as a C string.
#[repr(C)]
pub struct runpack_buffer {
    /// The first byte, or NULL after an error or after runpack_buffer_free.
    pub data: *mut u8,
    /// How many there are, without the NUL.
    pub len: usize,
}

impl runpack_buffer {
    pub(crate) fn none() -> Self {
        Self { data: std::ptr::null_mut(), len: 0 }
    }

    /// The bytes are copied, since neither growing nor shrinking a `Vec` to fit can report a failure.
    pub(crate) fn new(bytes: &[u8]) -> Result<Self> {
        let mut copy = Vec::new();
        copy.try_reserve_exact(bytes.len() + 1)
            .map_err(|_| exhausted("not enough memory for the result"))?;
        copy.extend(bytes);
        copy.push(0);
        Ok(Self { len: bytes.len(), data: Box::into_raw(copy.into_boxed_slice()).cast() })
    }
}

/// Frees a buffer's bytes, and empties it. Its fields must be as the library set them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_buffer_free(buffer_or_null: Option<&mut runpack_buffer>) {
    if let Some(buffer) = buffer_or_null.filter(|buffer| !buffer.data.is_null()) {
        // SAFETY: these are the parts of the box that `new` took apart.
        drop(unsafe {
            Box::from_raw(std::ptr::slice_from_raw_parts_mut(buffer.data, buffer.len + 1))
        });
        *buffer = runpack_buffer::none();
    }
}
