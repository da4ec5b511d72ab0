//! Narrowing a bitmap by one more filter.
#![forbid(unsafe_code)]

use std::ops::RangeBounds;

use super::bitmap::{WINDOW, count_ones};
use super::list::List;
use super::matcher::Matcher;
use super::{Entries, IdSet, Segment, reference};
use crate::error::Result;

/// Up to this many rows of a window are tested one by one. More are tested with all their neighbours.
const FEW: usize = 16;

/// The bytes of the windows that are tested in one go.
const SPAN: usize = 4 * WINDOW / 8;

impl Segment<'_> {
    /// Clears the bit of each row whose id is not in `ids`, so that a second filter narrows the bitmap
    /// of a first. Stretches that are clear already are not read. As [`select_in`](Self::select_in)
    /// does, it clears whatever follows the last row.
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
        let mut matches = [0; SPAN];
        let mut list = None;
        while !bitmap.is_empty() {
            let mut dense = 0;
            for window in bitmap[..bitmap.len().min(SPAN)].chunks(WINDOW / 8) {
                // A list takes only whole words.
                let (words, odd_bytes) = window.as_chunks();
                if odd_bytes.is_empty() && count_ones(words) <= FEW {
                    break;
                }
                dense += window.len();
            }
            let own;
            if dense == 0 {
                (own, bitmap) = bitmap.split_at_mut(bitmap.len().min(WINDOW / 8));
                let words = own.as_chunks().0;
                let list = list.get_or_insert_with(List::new);
                let places = list.of(self.packed.kernel, words, count_ones(words));
                self.retain_listed(matcher, &mut entries, places, own);
                continue;
            }
            (own, bitmap) = bitmap.split_at_mut(dense);
            self.select(matcher, entries.split_off_rows(8 * dense), &mut matches[..dense]);
            for (byte, matching) in own.iter_mut().zip(&matches) {
                *byte &= matching;
            }
        }
    }

    /// `places` are those of the set bits of `window`, whose rows come next in `entries`.
    #[inline(always)]
    fn retain_listed(
        &self,
        matcher: Matcher<'_>,
        entries: &mut Entries<'_>,
        places: &[u16],
        window: &mut [u8],
    ) {
        let mut ids = [0; FEW];
        let rows = entries.rows_left.min(8 * window.len());
        self.gather_rows(entries, rows, places, &mut ids[..places.len()]);
        for (&place, id) in places.iter().zip(ids) {
            window[usize::from(place) / 8] &= !(u8::from(!matcher.contains(id)) << (place % 8));
        }
    }
}
