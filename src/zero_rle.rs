//! Zero-RLE, the zero suppression of database rows in EVE Online's cache files.
//!
//! ```text
//! row     (opcode, the literal bytes that it calls for) ...
//! opcode  two steps: the low nibble, then the high one
//! nibble  1nnn  write n + 1 zeros
//!         0nnn  copy 8 - n bytes, or as many as the input has left
//! ```
//!
//! There is no terminator. A writer may leave out trailing zeros if the reader knows the row's size.
//!
//! ```
//! use runpack::zero_rle::{self, Row};
//!
//! let packed = zero_rle::encode(&[7, 0, 0, 0, 9]);
//! assert_eq!(packed, [0xA7, 7, 0x07, 9]);
//!
//! let mut row = [0xFF; 6];
//! assert_eq!(Row::new(&packed).decode_into(&mut row)?, 5);
//! assert_eq!(row, [7, 0, 0, 0, 9, 0]);
//! # Ok::<(), runpack::Error>(())
//! ```

#[cfg(target_arch = "x86_64")]
mod avx512;
mod batch;
mod encode;
mod expand;
mod lockstep;
mod offset;
mod row;
mod scalar;
#[cfg(test)]
mod tests;

pub use batch::Batch;
pub use encode::{Encoder, encode, encode_onto, encode_trimmed};
pub use offset::Offset;

use crate::Kernel;
use crate::error::Result;
use crate::util::alloc::try_with_capacity;
use expand::with_expander;

/// One packed row. Any bytes are a valid row.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    bytes: &'a [u8],
    kernel: Kernel,
}

impl<'a> Row<'a> {
    /// Borrows the row's bytes, which need no padding.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, kernel: Kernel::current() }
    }

    /// Forces a kernel level.
    #[must_use]
    #[inline]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The length of the decoded row, from its opcodes alone. It is at most 16 times the input's.
    pub fn decoded_len(&self) -> usize {
        if self.kernel.is_scalar() {
            scalar::decoded_len(self.bytes)
        } else {
            expand::decoded_len(self.bytes)
        }
    }

    /// Decodes a row of unknown size.
    ///
    /// # Errors
    ///
    /// If memory runs out.
    pub fn decode(&self) -> Result<Vec<u8>> {
        let len = self.decoded_len();
        let mut row = try_with_capacity(len)?;
        row.resize(len, 0);
        self.decode_into(&mut row)?;
        Ok(row)
    }

    /// Decodes into a row of known size, and fills its tail with zeros. Returns the length before
    /// that tail.
    ///
    /// # Errors
    ///
    /// If the decoded bytes do not fit in `row`, whose content is then unspecified.
    pub fn decode_into(&self, row: &mut [u8]) -> Result<usize> {
        #[cfg(target_arch = "x86_64")]
        if let crate::simd::Level::Avx512(simd) = self.kernel.0
            && let Some(len) = avx512::decode_row(simd, self.bytes, row)
        {
            return Ok(len);
        }
        let fast =
            with_expander!(self.kernel, |expander| row::decode_row(expander, self.bytes, row));
        // The reference decoder is also the one that locates an error.
        fast.map_or_else(|| scalar::decode_into(self.bytes, row), Ok)
    }

    /// Checks that the row was not truncated within a copy.
    ///
    /// # Errors
    ///
    /// [`Nonconforming`](crate::ErrorKind::Nonconforming) if a copy asks for more bytes than are
    /// left. A last high nibble of 0 with nothing left is the normal end of an odd number of steps.
    pub fn check_strict(&self) -> Result<()> {
        scalar::check_strict(self.bytes)
    }
}
