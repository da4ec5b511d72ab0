//! Many rows into one buffer with a fixed stride.

use super::expand::with_expander;
use super::offset::{Offset, position};
use super::{lockstep, scalar};
use crate::Kernel;
use crate::error::{Result, check_output_length, fault};

/// Packed rows that lie back to back in one buffer, as in an Arrow binary array.
///
/// ```
/// use runpack::zero_rle::Batch;
///
/// let batch = Batch::new(&[0x07, 1, 0x78, 2], &[0_u32, 2, 4])?;
/// let mut rows = [0xFF; 6];
/// batch.decode_into(3, &mut rows)?;
/// assert_eq!(rows, [1, 0, 0, 0, 2, 0]);
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a, O> {
    bytes: &'a [u8],
    offsets: &'a [O],
    kernel: Kernel,
}

impl<'a, O: Offset> Batch<'a, O> {
    /// Row `k` is `bytes[offsets[k]..offsets[k + 1]]`. The bytes need no padding.
    ///
    /// # Errors
    ///
    /// If an offset is negative, lower than the one before, or past the end of `bytes`.
    pub fn new(bytes: &'a [u8], offsets: &'a [O]) -> Result<Self> {
        let is_inside =
            |&offset: &O| offset.try_into().is_ok_and(|offset: usize| offset <= bytes.len());
        let ends_are_inside = offsets.first().into_iter().chain(offsets.last()).all(is_inside);
        if !(ends_are_inside && offsets.is_sorted()) {
            let is_bad = |&index: &usize| {
                !is_inside(&offsets[index]) || offsets[index] < offsets[index.saturating_sub(1)]
            };
            let index = (0..offsets.len()).find(is_bad).unwrap_or(0);
            let offset = offsets[index];
            let len = bytes.len();
            return Err(fault!(
                Corrupt,
                "the offset {offset} does not lie between the one before and the {len} bytes' end"
            )
            .at_row(index.saturating_sub(1)));
        }
        Ok(Self { bytes, offsets, kernel: Kernel::current() })
    }

    /// Forces a kernel level.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.offsets.len().saturating_sub(1)
    }

    /// Decodes row `k` into `out[k * stride..][..stride]`, and fills its tail with zeros.
    ///
    /// # Errors
    ///
    /// If `out` is not exactly `rows * stride` long; or, naming the first such row, if a row does
    /// not fit in `stride`. The content of `out` is then unspecified.
    pub fn decode_into(&self, stride: usize, out: &mut [u8]) -> Result<()> {
        check_output_length(self.rows().saturating_mul(stride), out.len())?;
        self.decode_rows(0, self.offsets, stride, out)
    }

    /// [`decode_into`](Self::decode_into) in the current rayon pool. A batch too small to gain from
    /// threads is decoded on the calling one.
    ///
    /// # Errors
    ///
    /// The same as `decode_into`.
    #[cfg(feature = "rayon")]
    pub fn par_decode_into(&self, stride: usize, out: &mut [u8]) -> Result<()> {
        use rayon::prelude::*;
        // Low when fuzzing, so that small inputs reach the boundaries between tasks.
        const TASK_BYTES: usize = if cfg!(fuzzing) { 1 << 5 } else { 1 << 18 };

        if out.len() < 4 * TASK_BYTES || rayon::current_num_threads() == 1 && !cfg!(fuzzing) {
            return self.decode_into(stride, out);
        }
        check_output_length(self.rows().saturating_mul(stride), out.len())?;
        let task_rows = TASK_BYTES.div_ceil(stride);
        let first_error =
            out.par_chunks_mut(task_rows * stride).enumerate().find_map_first(|(task, out)| {
                let first_row = task * task_rows;
                self.decode_rows(
                    first_row,
                    &self.offsets[first_row..][..=out.len() / stride],
                    stride,
                    out,
                )
                .err()
            });
        first_error.map_or(Ok(()), Err)
    }

    fn decode_rows(
        &self,
        first_row: usize,
        offsets: &[O],
        stride: usize,
        out: &mut [u8],
    ) -> Result<()> {
        let bytes = self.bytes;
        if with_expander!(self.kernel, |expander| lockstep::decode_batch(
            expander, bytes, offsets, stride, out
        ))
        .is_some()
        {
            return Ok(());
        }
        // The reference decoder is also the one that locates an error.
        for (row, ends) in offsets.windows(2).enumerate() {
            let start = position(ends[0]);
            scalar::decode_into(
                &bytes[start..position(ends[1])],
                &mut out[row * stride..][..stride],
            )
            .map_err(|error| error.shifted(start).at_row(first_row + row))?;
        }
        Ok(())
    }
}
