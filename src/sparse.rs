//! Sparse-matrix blocks: a stream of writes to a matrix of `i64` with `i64` coordinates.
//!
//! ```text
//! stream  (single | run) ... end
//! single  value (kind clear, not 0), point
//! run     value (kind set), point ..., the bytes 40 40
//! end     0 (kind clear)
//! point   x, y: each relative to the last one if its kind is set, else absolute
//! ```
//!
//! Everything but a run's terminator is a [`Number`], which is a signed varint. The coordinates
//! start at (64, 64).
//!
//! ```
//! use runpack::sparse::{self, Cell, Matrix, Stream};
//!
//! let matrix: Matrix = [Cell { x: 65, y: 61, value: 3 }].into_iter().collect();
//! let bytes = sparse::encode(&matrix);
//! assert_eq!(bytes, [0x03, 0x41, 0x62, 0x00]);
//!
//! let (columns, bytes_used) = Stream::new(&bytes).decode()?;
//! assert_eq!((columns.x[0], columns.y[0], columns.values[0], bytes_used), (65, 61, 3, 4));
//! # Ok::<(), runpack::Error>(())
//! ```

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod encode;
mod kernel;
mod matrix;
#[cfg(target_arch = "aarch64")]
mod neon;
mod number;
mod portable;
mod scalar;
mod varints;
mod vector;

pub use encode::{encode, encode_writes};
pub use matrix::{DEFAULT_DENSE_LIMIT, Matrix, Window};
pub use number::Number;
pub use scalar::Writes;

use crate::Kernel;
use crate::error::Result;
use crate::simd::Level;
use crate::util::alloc::try_reserve;

/// Both coordinates before the first point.
const ORIGIN: i64 = 64;

/// Ends a run, where a point would start.
const TERMINATOR: [u8; 2] = [0x40, 0x40];

/// A value at a coordinate: one write of a stream, or one cell of a matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cell {
    /// The column.
    pub x: i64,
    /// The row.
    pub y: i64,
    /// The value. Writing 0 clears the cell.
    pub value: i64,
}

/// Writes in stream order, as three columns of one length.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Columns {
    /// Each write's x.
    pub x: Vec<i64>,
    /// Each write's y.
    pub y: Vec<i64>,
    /// Each write's value.
    pub values: Vec<i64>,
}

impl Columns {
    /// The writes, one at a time.
    pub fn iter(&self) -> impl Iterator<Item = Cell> {
        self.x.iter().zip(&self.y).zip(&self.values).map(|((&x, &y), &value)| Cell { x, y, value })
    }

    fn each(&mut self) -> [&mut Vec<i64>; 3] {
        [&mut self.x, &mut self.y, &mut self.values]
    }

    #[inline(always)]
    fn push(&mut self, Cell { x, y, value }: Cell) -> Result<()> {
        if self.x.len() == self.x.capacity() {
            self.reserve(1)?;
        }
        self.x.push(x);
        self.y.push(y);
        self.values.push(value);
        Ok(())
    }

    fn reserve(&mut self, additional: usize) -> Result<()> {
        self.each().into_iter().try_for_each(|column| try_reserve(column, additional))
    }
}

/// A stream of blocks. Other data may follow its end block.
#[derive(Clone, Copy, Debug)]
pub struct Stream<'a> {
    bytes: &'a [u8],
    kernel: Kernel,
}

impl<'a> Stream<'a> {
    /// Borrows the stream's bytes, which need no padding.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, kernel: Kernel::current() }
    }

    /// Forces a kernel level for the bulk decoders.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The writes one at a time, without allocating.
    pub fn writes(&self) -> Writes<'a> {
        Writes::new(self.bytes)
    }

    /// Decodes all writes, and returns them with the number of bytes used.
    ///
    /// # Errors
    ///
    /// As [`decode_into`](Self::decode_into).
    pub fn decode(&self) -> Result<(Columns, usize)> {
        let mut columns = Columns::default();
        self.decode_into(&mut columns).map(|bytes_used| (columns, bytes_used))
    }

    /// Replaces the content of `columns` with the writes, and returns the number of bytes used.
    /// A write takes at least 2 bytes of input, so the columns hold at most 12 times its size.
    ///
    /// # Errors
    ///
    /// If the input ends before the end block, or memory runs out. `columns` then holds the writes
    /// before the failure.
    pub fn decode_into(&self, columns: &mut Columns) -> Result<usize> {
        columns.each().into_iter().for_each(Vec::clear);
        let mut writes = self.writes();
        match self.kernel.0 {
            Level::Scalar => {}
            Level::Portable => vector::decode_bulk(portable::Portable, &mut writes, columns)?,
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(simd) => avx2::decode_bulk(simd, &mut writes, columns)?,
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(simd) => avx512::decode_bulk(simd, &mut writes, columns)?,
            #[cfg(target_arch = "aarch64")]
            Level::Neon(simd) => vector::decode_bulk(simd, &mut writes, columns)?,
        }
        // A local copy stays in registers.
        let mut writes = writes.clone();
        while let Some(cell) = writes.try_next()? {
            columns.push(cell)?;
        }
        Ok(writes.bytes_used())
    }
}
