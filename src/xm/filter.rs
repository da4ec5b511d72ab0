//! Counting and selecting rows by their id.

use std::ops::{Bound, RangeBounds};

use super::{Entry, IdSet, Segment, bitmap, reference};
use crate::bitpack::{Interval, Stored};
use crate::error::{Result, check_output_length};

/// Packed values that are tested at a time, whichever entries they belong to.
const TESTED: usize = 8192;

impl Segment<'_> {
    /// The number of rows whose id lies in `ids`. A run costs O(1), and packed values are compared
    /// where they are.
    pub fn count_in(&self, ids: impl RangeBounds<u32>) -> usize {
        interval(&ids).map_or(0, |ids| self.count_interval(ids))
    }

    /// The number of rows whose id is in a set. A run costs O(1).
    pub fn count_in_set(&self, ids: &IdSet) -> usize {
        if self.packed.kernel.is_scalar() {
            return self.ids().filter(|&id| ids.contains(id)).count();
        }
        if let Some(ids) = ids.as_interval() {
            return self.count_interval(ids);
        }
        let mut in_runs = 0;
        let numbers = self.visit_runs(|id, rows| in_runs += rows * usize::from(ids.contains(id)));
        let select = |first, masks: &mut [u32]| ids.select(&self.packed, first, masks);
        in_runs + self.packed.count_selected(numbers.start, numbers.len(), select)
    }

    /// Sets the bit of each row whose id lies in `ids`, and clears all others.
    ///
    /// The bitmap is in Arrow's order: row `k` is bit `k % 8` of byte `k / 8`.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 5, 6, 4])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let (mut bitmap, mut ids) = ([0], [0; 5]);
    /// segment.select_in(4..=5, &mut bitmap)?;
    /// assert_eq!(bitmap, [0b10110]);
    ///
    /// let selected = segment.decode_selected_into(&bitmap, &mut ids)?;
    /// assert_eq!(ids[..selected], [4, 5, 4]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes. It is then untouched.
    pub fn select_in(&self, ids: impl RangeBounds<u32>, bitmap: &mut [u8]) -> Result<()> {
        self.select_interval(interval(&ids), bitmap)
    }

    /// Like [`select_in`](Self::select_in), for any set of ids.
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes. It is then untouched.
    pub fn select_in_set(&self, ids: &IdSet, bitmap: &mut [u8]) -> Result<()> {
        let bitmap = self.clear_spare_bytes(bitmap)?;
        if self.packed.kernel.is_scalar() {
            reference::select(self, |id| ids.contains(id), bitmap);
        } else if let Some(ids) = ids.as_interval() {
            self.select_interval(Some(ids), bitmap)?;
        } else {
            self.select(
                |id| ids.contains(id),
                &mut |first, masks| ids.select(&self.packed, first, masks),
                bitmap,
            );
        }
        Ok(())
    }

    /// Returns the bytes that hold the rows' bits.
    fn clear_spare_bytes<'b>(&self, bitmap: &'b mut [u8]) -> Result<&'b mut [u8]> {
        let len = self.rows().div_ceil(8);
        check_output_length(len, bitmap.len().min(len))?;
        let (own, spare) = bitmap.split_at_mut(len);
        spare.fill(0);
        Ok(own)
    }

    fn count_interval(&self, ids: Interval) -> usize {
        if self.packed.kernel.is_scalar() {
            return self.ids().filter(|&id| ids.contains(id)).count();
        }
        let mut in_runs = 0;
        let numbers = self.visit_runs(|id, rows| in_runs += rows * usize::from(ids.contains(id)));
        in_runs
            + match self.packed.stored(ids) {
                Stored::Same(matches) => numbers.len() * usize::from(matches),
                Stored::Within(stored) => {
                    self.packed.count_within(stored, numbers.start, numbers.len())
                }
            }
    }

    fn select_interval(&self, ids: Option<Interval>, bitmap: &mut [u8]) -> Result<()> {
        let bitmap = self.clear_spare_bytes(bitmap)?;
        match ids {
            None => bitmap.fill(0),
            Some(ids) if self.packed.kernel.is_scalar() => {
                reference::select(self, |id| ids.contains(id), bitmap)
            }
            Some(ids) => {
                let stored = self.packed.stored(ids);
                let mut test_packed = |first, masks: &mut [u32]| match stored {
                    Stored::Same(matches) => masks.fill(u32::from(matches).wrapping_neg()),
                    Stored::Within(stored) => self.packed.select_within(stored, first, masks),
                };
                self.select(|id| ids.contains(id), &mut test_packed, bitmap);
            }
        }
        Ok(())
    }

    /// `test_packed` fills masks of 32 values each, from a value number on.
    fn select(
        &self,
        test_run: impl Fn(u32) -> bool,
        test_packed: &mut dyn FnMut(usize, &mut [u32]),
        bitmap: &mut [u8],
    ) {
        // The writer reads up to two words past the last bit.
        let mut masks = [0_u32; TESTED / 32 + 4];
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let (mut writer, mut tested) = (bitmap::Writer::new(bitmap), 0..0);
                let mut entries = self.entries();
                while let Some(entry) = entries.next() {
                    let (mut number, end) = match entry {
                        Entry::Packed { first, rows } => (first, first + rows),
                        Entry::Run { id, rows } => {
                            writer.repeat(test_run(id), rows);
                            continue;
                        }
                    };
                    while number < end {
                        if number >= tested.end {
                            let ahead = (end - number + entries.rows_left)
                                .min(self.stored_packed_rows - number);
                            tested = number..number + ahead.min(TESTED);
                            let masks = &mut masks[..tested.len().div_ceil(32)];
                            test_packed(number, masks);
                            masks.iter_mut().for_each(|mask| *mask = mask.to_le());
                        }
                        let len = end.min(tested.end) - number;
                        writer.copy(bytemuck::cast_slice(&masks), number - tested.start, len);
                        number += len;
                    }
                }
                writer.finish();
            },
        );
    }
}

/// `None` if the range is empty.
fn interval(ids: &impl RangeBounds<u32>) -> Option<Interval> {
    let low = match ids.start_bound() {
        Bound::Included(&low) => low,
        Bound::Excluded(below) => below.checked_add(1)?,
        Bound::Unbounded => 0,
    };
    let high = match ids.end_bound() {
        Bound::Included(&high) => high,
        Bound::Excluded(above) => above.checked_sub(1)?,
        Bound::Unbounded => u32::MAX,
    };
    Some(Interval { low, span: high.checked_sub(low)? })
}
