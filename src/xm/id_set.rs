//! A set of ids, in the form that tests fastest.

#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::RangeInclusive;

use crate::bitpack::{Interval, Packed, mask_of};

/// A table of bits is used if it needs no more than this many bytes, or than a list would.
const SMALL_TABLE_BYTES: usize = 1 << 20;

/// Any set of ids, for [`Segment::select_in_set`](super::Segment::select_in_set).
///
/// Work a predicate out once for each dictionary entry, and collect the ids that pass:
///
/// ```
/// use runpack::xm::IdSet;
///
/// let cities = ["Oslo", "Lima", "Osaka"];
/// let ids: IdSet = (3..).zip(cities).filter(|(_, city)| city.starts_with("Os")).map(|(id, _)| id).collect();
/// assert!(ids.contains(5) && !ids.contains(4));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct IdSet(Form);

#[derive(Clone, Debug, PartialEq)]
enum Form {
    Consecutive(Interval),
    /// A bit for each id from `first` on. There are at least 8 words, and the last bit is clear.
    Table {
        first: u32,
        bits: Vec<u32>,
    },
    Sorted(Vec<u32>),
}

impl IdSet {
    /// Whether `id` is in the set.
    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        match &self.0 {
            Form::Consecutive(ids) => ids.contains(id),
            Form::Table { first, bits } => has_bit(bits, id.wrapping_sub(*first)),
            Form::Sorted(ids) => ids.binary_search(&id).is_ok(),
        }
    }

    /// Whether any of `ids` is in the set. With a segment's id bounds, this tells if it can be skipped.
    pub fn intersects(&self, ids: RangeInclusive<u32>) -> bool {
        let within = |first: u32, span: u32| {
            first.max(*ids.start())..=first.saturating_add(span).min(*ids.end())
        };
        match &self.0 {
            Form::Consecutive(own) => !within(own.low, own.span).is_empty(),
            Form::Table { first, bits } => {
                within(*first, last_bit(bits)).any(|id| has_bit(bits, id - first))
            }
            Form::Sorted(own) => own
                .get(own.partition_point(|id| id < ids.start()))
                .is_some_and(|id| ids.contains(id)),
        }
    }

    pub(super) fn as_interval(&self) -> Option<Interval> {
        if let Form::Consecutive(ids) = self.0 { Some(ids) } else { None }
    }

    /// Sets a bit for each packed value from number `number` on that is in the set, 32 to a mask.
    pub(super) fn select(&self, packed: &Packed<'_>, number: usize, masks: &mut [u32]) {
        let Form::Table { first, bits } = &self.0 else {
            return packed
                .select_unpacked(number, masks, |ids| mask_of(ids, |id| self.contains(id)));
        };
        let places = Packed { min: packed.min.wrapping_sub(*first), ..*packed };
        #[cfg(target_arch = "x86_64")]
        if let crate::simd::Level::Avx512(simd) = packed.kernel.0
            && bits.len() <= 32
        {
            return x86::select_in_registers(simd, bits, &places, number, masks);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = packed.kernel.avx2() {
            return places.select_unpacked(
                number,
                masks,
                #[inline(always)]
                |places| x86::test_bits(simd, bits, places),
            );
        }
        places
            .select_unpacked(number, masks, |places| mask_of(places, |place| has_bit(bits, place)));
    }
}

impl FromIterator<u32> for IdSet {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> Self {
        let mut ids: Vec<u32> = ids.into_iter().collect();
        ids.sort_unstable();
        ids.dedup();
        let (Some(&first), Some(&last)) = (ids.first(), ids.last()) else {
            return Self(Form::Sorted(ids));
        };
        let span = (last - first) as usize;
        if span == ids.len() - 1 {
            return Self(Form::Consecutive(Interval { low: first, span: last - first }));
        }
        if span / 8 > SMALL_TABLE_BYTES.max(4 * ids.len()) || span > i32::MAX as usize {
            return Self(Form::Sorted(ids));
        }
        let mut bits = vec![0; ((span + 1) / 32 + 1).max(8)];
        for place in ids.into_iter().map(|id| (id - first) as usize) {
            bits[place / 32] |= 1 << (place % 32);
        }
        Self(Form::Table { first, bits })
    }
}

#[inline(always)]
fn last_bit(bits: &[u32]) -> u32 {
    (32 * bits.len() - 1) as u32
}

#[inline(always)]
fn has_bit(bits: &[u32], place: u32) -> bool {
    let place = place.min(last_bit(bits));
    bits[place as usize / 32] >> (place % 32) & 1 == 1
}
