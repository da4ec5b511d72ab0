//! A set of ids: a range, a bitset or a sorted list, whichever tests fastest.

#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::RangeInclusive;

use crate::bitpack::{Interval, Packed, mask_of};

/// A bitset is used if it needs no more than this many bytes, or no more than a sorted list would.
const SMALL_BITSET_BYTES: usize = 1 << 20;

/// Any set of ids, for [`Segment::select_in_set`](crate::xm::Segment::select_in_set).
///
/// Evaluate a predicate once for each dictionary entry, and collect the ids that pass:
///
/// ```
/// use runpack::xm::IdSet;
///
/// let cities = ["Oslo", "Lima", "Osaka"];
/// let ids: IdSet = (3..).zip(cities).filter(|(_, city)| city.starts_with("Os")).map(|(id, _)| id).collect();
/// assert!(ids.contains(5) && !ids.contains(4));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct IdSet(Repr);

#[derive(Clone, Debug, PartialEq)]
enum Repr {
    Consecutive(Interval),
    /// A bit for each id from `first` on. There are at least 8 words, and the last bit is clear.
    Bitset {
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
            Repr::Consecutive(ids) => ids.contains(id),
            Repr::Bitset { first, bits } => has_bit(bits, id.wrapping_sub(*first)),
            Repr::Sorted(ids) => ids.binary_search(&id).is_ok(),
        }
    }

    /// Whether any of `ids` is in the set. With a segment's id bounds, this tells if it can be skipped.
    pub fn intersects(&self, ids: RangeInclusive<u32>) -> bool {
        let within = |first: u32, span: u32| {
            first.max(*ids.start())..=first.saturating_add(span).min(*ids.end())
        };
        match &self.0 {
            Repr::Consecutive(range) => !within(range.low, range.span).is_empty(),
            Repr::Bitset { first, bits } => {
                within(*first, last_bit(bits)).any(|id| has_bit(bits, id - first))
            }
            Repr::Sorted(sorted) => sorted
                .get(sorted.partition_point(|id| id < ids.start()))
                .is_some_and(|id| ids.contains(id)),
        }
    }

    pub(super) fn as_interval(&self) -> Option<Interval> {
        if let Repr::Consecutive(ids) = self.0 { Some(ids) } else { None }
    }

    /// Sets a bit for each packed value from index `start` on that is in the set, 32 to a mask.
    pub(super) fn select(&self, packed: &Packed<'_>, start: usize, masks: &mut [u32]) {
        let Repr::Bitset { first, bits } = &self.0 else {
            return packed
                .select_unpacked(start, masks, |ids| mask_of(ids, |id| self.contains(id)));
        };
        let as_bit_indices = Packed { min: packed.min.wrapping_sub(*first), ..*packed };
        #[cfg(target_arch = "x86_64")]
        if let crate::simd::Level::Avx512(simd) = packed.kernel.0
            && bits.len() <= 32
        {
            return x86::select_in_registers(simd, bits, &as_bit_indices, start, masks);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = packed.kernel.avx2() {
            return as_bit_indices.select_unpacked(
                start,
                masks,
                #[inline(always)]
                |bit_indices| x86::test_bits(simd, bits, bit_indices),
            );
        }
        as_bit_indices.select_unpacked(start, masks, |bit_indices| {
            mask_of(bit_indices, |bit_index| has_bit(bits, bit_index))
        });
    }
}

impl FromIterator<u32> for IdSet {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> Self {
        let mut ids: Vec<u32> = ids.into_iter().collect();
        ids.sort_unstable();
        ids.dedup();
        let (Some(&first), Some(&last)) = (ids.first(), ids.last()) else {
            return Self(Repr::Sorted(ids));
        };
        let span = (last - first) as usize;
        if span == ids.len() - 1 {
            return Self(Repr::Consecutive(Interval { low: first, span: last - first }));
        }
        if span / 8 > SMALL_BITSET_BYTES.max(4 * ids.len()) || span > i32::MAX as usize {
            return Self(Repr::Sorted(ids));
        }
        let mut bits = vec![0; ((span + 1) / 32 + 1).max(8)];
        for bit_index in ids.into_iter().map(|id| (id - first) as usize) {
            bits[bit_index / 32] |= 1 << (bit_index % 32);
        }
        Self(Repr::Bitset { first, bits })
    }
}

#[inline(always)]
fn last_bit(bits: &[u32]) -> u32 {
    (32 * bits.len() - 1) as u32
}

#[inline(always)]
fn has_bit(bits: &[u32], bit_index: u32) -> bool {
    let bit_index = bit_index.min(last_bit(bits));
    bits[bit_index as usize / 32] >> (bit_index % 32) & 1 == 1
}
