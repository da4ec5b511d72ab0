//! A predicate on ids, either a range or a set, applied to a segment's runs and packed values.

use std::ops::{Bound, RangeBounds};

use super::id_set::IdSet;
use crate::bitpack::{Interval, Packed, StoredInterval};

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

    /// Sets a bit for each packed value from index `first` on that matches, 32 to a mask.
    pub(super) fn select(self, packed: &Packed<'_>, first: usize, masks: &mut [u32]) {
        match self {
            Self::Nothing => masks.fill(0),
            Self::Range(ids) => match packed.stored(ids) {
                StoredInterval::Uniform(matches) => masks.fill(u32::from(matches).wrapping_neg()),
                StoredInterval::Within(stored) => packed.select_within(stored, first, masks),
            },
            Self::Set(ids) => ids.select(packed, first, masks),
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
            Self::Set(ids) => {
                packed.count_selected(first, count, |first, masks| ids.select(packed, first, masks))
            }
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
