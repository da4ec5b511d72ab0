//! Narrowing a bitmap by one more filter.
#![forbid(unsafe_code)]

use std::ops::RangeBounds;

use super::bitmap::WINDOW;
use super::id_set::IdSet;
use super::matcher::Matcher;
use super::reference;
use super::selection_vector::SelectionVector;
use crate::bitpack::Combine;
use crate::error::Result;
use crate::simd::bits::count_ones;
use crate::xm::{Entries, Segment};

/// If at most this many rows of a window are set, only their ids are gathered and tested. Otherwise
/// the whole window is tested.
const MAX_GATHERED: usize = 16;

/// How many bytes of consecutive dense windows are tested in one call.
const DENSE_BYTES: usize = 4 * WINDOW / 8;

impl Segment<'_> {
    /// Clears the bit of each row whose id is not in `ids`, so that a second filter narrows the
    /// bitmap of a first. Ranges of rows that are already clear are not read. Like
    /// [`select_in`](Self::select_in), it clears whatever follows the last row.
    ///
    /// ```
    /// # let encoded = runpack::xm::encode(&[3, 4, 5, 6, 4])?;
    /// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
    /// let mut bitmap = [0b01111];
    /// segment.retain_in(4..=5, &mut bitmap)?;
    /// assert_eq!(bitmap, [0b00110]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes. It is then untouched.
    pub fn retain_in(&self, ids: impl RangeBounds<u32>, bitmap: &mut [u8]) -> Result<()> {
        self.retain_matching(Matcher::range(&ids), bitmap)
    }

    /// Like [`retain_in`](Self::retain_in), for any set of ids.
    ///
    /// # Errors
    ///
    /// If `bitmap` is shorter than `rows.div_ceil(8)` bytes. It is then untouched.
    pub fn retain_in_set(&self, ids: &IdSet, bitmap: &mut [u8]) -> Result<()> {
        self.retain_matching(Matcher::set(ids), bitmap)
    }

    fn retain_matching(&self, matcher: Matcher<'_>, bitmap: &mut [u8]) -> Result<()> {
        let bitmap = self.clear_spare_bytes(bitmap)?;
        if let Some(last) = bitmap.last_mut() {
            *last &= u8::MAX >> (self.rows().wrapping_neg() % 8);
        }
        if self.packed.kernel.is_scalar() {
            reference::retain(self, |id| matcher.contains(id), bitmap);
        } else {
            self.packed.kernel.vectorize_wide(
                #[inline(always)]
                || self.retain(matcher, bitmap),
            );
        }
        Ok(())
    }

    #[inline(always)]
    fn retain(&self, matcher: Matcher<'_>, mut bitmap: &mut [u8]) {
        let mut entries = self.entries();
        while !bitmap.is_empty() {
            let mut dense = 0;
            for window in bitmap[..bitmap.len().min(DENSE_BYTES)].chunks(WINDOW / 8) {
                // A selection vector is made only from whole words.
                let (words, odd_bytes) = window.as_chunks();
                if odd_bytes.is_empty() && count_ones(words) <= MAX_GATHERED {
                    break;
                }
                dense += window.len();
            }
            let current;
            if dense == 0 {
                (current, bitmap) = bitmap.split_at_mut(bitmap.len().min(WINDOW / 8));
                self.retain_gathered(matcher, &mut entries, current);
                continue;
            }
            (current, bitmap) = bitmap.split_at_mut(dense);
            let chunk = entries.split_off_rows(8 * dense);
            match chunk.as_packed() {
                Some(first) => {
                    matcher.select_rows(&self.packed, first, chunk.rows_left, current, Combine::And)
                }
                None => self.retain_among_runs(matcher, chunk, current),
            }
        }
    }

    /// `bitmap` has just the bytes for the rows of `entries`, and at most [`DENSE_BYTES`].
    #[inline(never)]
    fn retain_among_runs(&self, matcher: Matcher<'_>, entries: Entries<'_>, bitmap: &mut [u8]) {
        let mut matches = [0; DENSE_BYTES];
        self.select(matcher, entries, &mut matches[..bitmap.len()]);
        for (byte, matching) in bitmap.iter_mut().zip(&matches) {
            *byte &= matching;
        }
    }

    /// Tests only the rows whose bit is set in `window`, which is whole words. Its rows come next
    /// in `entries`.
    #[inline(never)]
    fn retain_gathered(&self, matcher: Matcher<'_>, entries: &mut Entries<'_>, window: &mut [u8]) {
        self.packed.kernel.vectorize_wide(
            #[inline(always)]
            || {
                let words = window.as_chunks().0;
                let mut selection_vector = SelectionVector::new();
                let selected = selection_vector.fill(self.packed.kernel, words, count_ones(words));
                let mut ids = [0; MAX_GATHERED];
                let rows = entries.rows_left.min(8 * window.len());
                self.gather_rows(entries, 0..rows, selected, &mut ids[..selected.len()]);
                for (&row, id) in selected.iter().zip(ids) {
                    window[usize::from(row) / 8] &= !(u8::from(!matcher.contains(id)) << (row % 8));
                }
            },
        );
    }
}
