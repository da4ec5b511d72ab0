//! A predicate on ids, either a range or a set, applied to a segment's runs and packed values.

use std::ops::{Bound, RangeBounds};

use super::id_set::IdSet;
use crate::bitpack::{Combine, Interval, Mask, Packed, StoredInterval};
use crate::simd::bits::lowest;

#[derive(Clone, Copy)]
pub(super) enum Matcher<'s> {
    Nothing,
    Range(Interval),
    Set(&'s IdSet),
}

impl<'s> Matcher<'s> {
    pub(super) fn range(ids: &impl RangeBounds<u32>) -> Self {
        interval(ids).map_or(Self::Nothing, Self::Range)
    }

    pub(super) fn set(ids: &'s IdSet) -> Self {
        ids.as_interval().map_or(Self::Set(ids), Self::Range)
    }

    #[inline(always)]
    pub(super) fn contains(self, id: u32) -> bool {
        match self {
            Self::Nothing => false,
            Self::Range(ids) => ids.contains(id),
            Self::Set(ids) => ids.contains(id),
        }
    }

    /// Tests the `rows` packed values from index `first` on, and combines the results with
    /// `bitmap`, which has just the bytes for them. The bits after the last are cleared.
    #[inline(always)]
    pub(super) fn select_rows(
        self,
        packed: &Packed<'_>,
        first: usize,
        rows: usize,
        bitmap: &mut [u8],
        combine: Combine,
    ) {
        let (whole, rest) = bitmap.split_at_mut(rows / 32 * 4);
        self.select(packed, first, whole.as_chunks_mut().0, combine);
        if !rest.is_empty() {
            let mut last = [[0; 4]];
            last[0][..rest.len()].copy_from_slice(rest);
            self.select(packed, first + rows / 32 * 32, &mut last, combine);
            Combine::And.apply(&mut last[0], lowest(rows % 32) as u32);
            rest.copy_from_slice(&last[0][..rest.len()]);
        }
        packed.prefetch_batch(first + rows, rows);
    }

    /// Tests the packed values from index `first` on, and combines the results with the masks.
    pub(super) fn select(
        self,
        packed: &Packed<'_>,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) {
        let stored = match self {
            Self::Nothing => StoredInterval::Uniform(false),
            Self::Range(ids) => packed.stored(ids),
            Self::Set(ids) => return ids.select(packed, first, masks, combine),
        };
        match stored {
            StoredInterval::Uniform(true) if combine == Combine::And => {}
            StoredInterval::Uniform(true) => masks.fill([u8::MAX; 4]),
            StoredInterval::Uniform(false) => masks.fill([0; 4]),
            StoredInterval::Within(stored) => packed.select_within(stored, first, masks, combine),
        }
    }

    /// How many of the `count` packed values from index `first` on match.
    pub(super) fn count(self, packed: &Packed<'_>, first: usize, count: usize) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Range(ids) => match packed.stored(ids) {
                StoredInterval::Uniform(matches) => count * usize::from(matches),
                StoredInterval::Within(stored) => packed.count_within(stored, first, count),
            },
            Self::Set(ids) => packed.count_selected(first, count, |first, masks| {
                ids.select(packed, first, masks, Combine::Overwrite)
            }),
        }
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
