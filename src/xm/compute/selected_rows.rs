//! A whole bitmap as a selection vector.
#![forbid(unsafe_code)]

use super::bitmap::{RowBits, WINDOW};
use super::selection_vector::SelectionVector;
use crate::Kernel;
use crate::error::{Result, fault};
use crate::simd::bits::count_ones;

/// Writes the index of each set bit to the start of `rows`, in rising order, and returns how many.
///
/// This is a selection vector for [`take_u32_into`](crate::xm::Segment::take_u32_into). Where a
/// filter leaves few rows and several columns are fetched, listing the rows once is quickest.
///
/// The bitmap is in Arrow's order. Every bit of every byte counts, so clear any padding after the
/// last row, as [`select_in`](crate::xm::Segment::select_in) does.
///
/// ```
/// let mut rows = [0; 16];
/// let count = runpack::xm::selected_rows_into(&[0b0000_0101, 0b10], &mut rows)?;
/// assert_eq!(rows[..count], [0, 2, 9]);
/// # Ok::<(), runpack::Error>(())
/// ```
///
/// # Errors
///
/// If `rows` is too short, or the bitmap has more than 2^32 bits. `rows` is then untouched.
pub fn selected_rows_into(bitmap: &[u8], rows: &mut [u32]) -> Result<usize> {
    list_rows(Kernel::current(), bitmap, rows)
}

fn list_rows(kernel: Kernel, bitmap: &[u8], rows: &mut [u32]) -> Result<usize> {
    let len = bitmap.len();
    let Some(bit_count) = len.checked_mul(8).filter(|&bits| bits as u64 <= 1 << 32) else {
        return Err(fault!(OutOfRange, "a bitmap of {len} bytes has rows that do not fit in u32"));
    };
    let bits = RowBits::new(bitmap, bit_count)?;
    let count = bits.count_within(kernel, rows.len())?;
    let rows = &mut rows[..count];
    if kernel.is_scalar() {
        let selected = (0..bit_count).filter(|row| bitmap[row / 8] >> (row % 8) & 1 == 1);
        rows.iter_mut().zip(selected).for_each(|(slot, row)| *slot = row as u32);
    } else {
        kernel.vectorize_wide(
            #[inline(always)]
            || list_in_chunks(kernel, bits, rows),
        );
    }
    Ok(count)
}

/// `rows` has a slot for each set bit.
#[inline(always)]
fn list_in_chunks(kernel: Kernel, bits: RowBits<'_>, mut rows: &mut [u32]) {
    let mut selection_vector = SelectionVector::new();
    let mut start = 0;
    while !rows.is_empty() {
        let mut chunk = match &bits.words[start..] {
            [] => std::slice::from_ref(&bits.last),
            words => &words[..words.len().min(WINDOW / 64)],
        };
        let mut count = count_ones(chunk);
        if count > SelectionVector::CAPACITY {
            chunk = &chunk[..SelectionVector::CAPACITY / 64];
            count = count_ones(chunk);
        }
        let slots;
        (slots, rows) = rows.split_at_mut(count);
        for (slot, &row) in slots.iter_mut().zip(selection_vector.fill(kernel, chunk, count)) {
            *slot = 64 * start as u32 + u32::from(row);
        }
        start += chunk.len();
    }
}

#[cfg(test)]
mod tests {
    use super::list_rows;
    use crate::Kernel;

    /// The public call has no way to force a level.
    #[test]
    fn every_level_lists_the_set_bits() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..80).chain([511, 512, 513, 1500]) {
            for percent in [0, 1, 6, 7, 50, 100] {
                let expected = Vec::from_iter((0..8 * len).filter(|_| rng.u8(..100) < percent));
                let mut bitmap = vec![0; len as usize];
                expected.iter().for_each(|row| bitmap[*row as usize / 8] |= 1 << (row % 8));
                for kernel in Kernel::available() {
                    let mut rows = vec![u32::MAX; expected.len() + 40];
                    assert_eq!(list_rows(kernel, &bitmap, &mut rows), Ok(expected.len()));
                    assert_eq!(rows, [&expected[..], &[u32::MAX; 40]].concat(), "{kernel}");
                }
            }
        }
    }
}
