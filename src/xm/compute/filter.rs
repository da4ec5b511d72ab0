//! Counting and selecting rows by their id.

use std::ops::RangeBounds;

use super::id_set::IdSet;
use super::matcher::Matcher;
use super::{bitmap, reference};
use crate::bitpack::Combine;
use crate::error::{Result, check_output_length};
use crate::xm::{Entries, Entry, Segment};

/// How many packed values are tested at a time, whichever entries they belong to.
const TEST_CHUNK: usize = 8192;

impl Segment<'_> {
    /// The number of rows whose id lies in `ids`. A run costs O(1), and packed values are compared
    /// without being unpacked.
    pub fn count_in(&self, ids: impl RangeBounds<u32>) -> usize {
        self.count_matching(Matcher::range(&ids))
    }

    /// The number of rows whose id is in a set. A run costs O(1).
    pub fn count_in_set(&self, ids: &IdSet) -> usize {
        self.count_matching(Matcher::set(ids))
    }

    /// Sets the bit of each row whose id lies in `ids`, and clears all others.
    ///
    /// The bitmap is in Arrow's order: row `k` is bit `k % 8` of byte `k / 8`.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 5, 6, 4])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let mut bitmap = [0];
    /// let mut ids = [0; 5];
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
        self.select_matching(Matcher::range(&ids), bitmap)
    }

    /// Like [`select_in`](Self::select_in), for any set of ids.
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes. It is then untouched.
    pub fn select_in_set(&self, ids: &IdSet, bitmap: &mut [u8]) -> Result<()> {
        self.select_matching(Matcher::set(ids), bitmap)
    }

    /// Zeroes the bytes after the last row's, and returns the bytes that hold the rows' bits.
    #[inline(always)]
    pub(super) fn clear_spare_bytes<'b>(&self, bitmap: &'b mut [u8]) -> Result<&'b mut [u8]> {
        let len = self.rows().div_ceil(8);
        check_output_length(len, bitmap.len().min(len))?;
        let (used, spare) = bitmap.split_at_mut(len);
        // A call of `memset` costs more than this test, and most bitmaps have no spare bytes.
        if !spare.is_empty() {
            spare.fill(0);
        }
        Ok(used)
    }

    fn count_matching(&self, matcher: Matcher<'_>) -> usize {
        if self.packed.kernel.is_scalar() {
            return self.ids().filter(|&id| matcher.contains(id)).count();
        }
        let mut in_runs = 0;
        let packed_range = self
            .entries()
            .visit_runs(|id, rows| in_runs += rows * usize::from(matcher.contains(id)));
        in_runs + matcher.count(&self.packed, packed_range.start, packed_range.len())
    }

    fn select_matching(&self, matcher: Matcher<'_>, bitmap: &mut [u8]) -> Result<()> {
        let bitmap = self.clear_spare_bytes(bitmap)?;
        if self.packed.kernel.is_scalar() {
            reference::select(self, |id| matcher.contains(id), bitmap);
        } else if let Some(first) = self.entries().as_packed() {
            matcher.select_rows(&self.packed, first, self.rows(), bitmap, Combine::Overwrite);
        } else {
            self.select(matcher, self.entries(), bitmap);
        }
        Ok(())
    }

    /// Writes a bit for each row of `entries`. The bitmap has just the bytes for them.
    #[inline(never)]
    pub(super) fn select(&self, matcher: Matcher<'_>, mut entries: Entries<'_>, bitmap: &mut [u8]) {
        // The writer reads up to two words past the last bit.
        let mut masks = [[0; 4]; TEST_CHUNK / 32 + 4];
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let mut writer = bitmap::BitmapWriter::new(bitmap);
                let mut tested = 0..0;
                while let Some(entry) = entries.next() {
                    let (mut index, end) = match entry {
                        Entry::Packed { first, rows } => (first, first + rows),
                        Entry::Run { id, rows } => {
                            writer.repeat(matcher.contains(id), rows);
                            continue;
                        }
                    };
                    while index < end {
                        if index >= tested.end {
                            let ahead = (end - index + entries.rows_left)
                                .min(self.stored_packed_rows - index);
                            tested = index..index + ahead.min(TEST_CHUNK);
                            let masks = &mut masks[..tested.len().div_ceil(32)];
                            matcher.select(&self.packed, index, masks, Combine::Overwrite);
                        }
                        let len = end.min(tested.end) - index;
                        writer.copy(bytemuck::cast_slice(&masks), index - tested.start, len);
                        index += len;
                    }
                }
                writer.finish();
            },
        );
    }
}
