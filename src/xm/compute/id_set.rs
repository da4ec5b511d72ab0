//! A set of ids: a range, a bitset or a hash table, whichever tests fastest.

mod build;
mod sparse;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::RangeInclusive;

use crate::bitpack::{Combine, Interval, Mask, Packed, mask_of};
use sparse::SparseIds;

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

/// A set has only one representation, so that equal sets compare equal.
#[derive(Clone, Debug, PartialEq)]
enum Repr {
    Consecutive(Interval),
    /// A bit for each id from `first` on. There are at least 8 words, and the last bit is clear.
    Bitset {
        first: u32,
        bits: Vec<u32>,
    },
    Sparse(SparseIds),
}

impl IdSet {
    /// Whether `id` is in the set.
    #[inline]
    pub fn contains(&self, id: u32) -> bool {
        match &self.0 {
            Repr::Consecutive(ids) => ids.contains(id),
            Repr::Bitset { first, bits } => has_bit(bits, id.wrapping_sub(*first)),
            Repr::Sparse(ids) => ids.contains(id),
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
                let ids = within(*first, last_bit(bits));
                !ids.is_empty() && has_any_bit(bits, ids.start() - first, ids.end() - first)
            }
            Repr::Sparse(sparse) => {
                let sorted = sparse.sorted();
                let next = sorted.get(sorted.partition_point(|id| id < ids.start()));
                next.is_some_and(|id| ids.contains(id))
            }
        }
    }

    pub(super) fn as_interval(&self) -> Option<Interval> {
        if let Repr::Consecutive(ids) = self.0 { Some(ids) } else { None }
    }

    /// Tests the packed values from index `start` on, and combines the results with the masks.
    pub(super) fn select(
        &self,
        packed: &Packed<'_>,
        start: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) {
        match &self.0 {
            Repr::Bitset { first, bits } => {
                let as_bit_indices = Packed { min: packed.min.wrapping_sub(*first), ..*packed };
                select_in_bitset(bits, &as_bit_indices, start, masks, combine)
            }
            Repr::Sparse(sparse) => packed.select_unpacked(
                start,
                masks,
                combine,
                #[inline(always)]
                |ids| sparse.test(ids),
            ),
            Repr::Consecutive(_) => unreachable!("a matcher tests consecutive ids as a range"),
        }
    }
}

/// Like [`IdSet::select`], for values that unpack to indices into `bits`.
fn select_in_bitset(
    bits: &[u32],
    packed: &Packed<'_>,
    start: usize,
    masks: &mut [Mask],
    combine: Combine,
) {
    #[cfg(target_arch = "x86_64")]
    if let crate::simd::Level::Avx512(simd) = packed.kernel.0
        && bits.len() <= x86::MAX_AVX512_WORDS
    {
        return x86::select_avx512(simd, bits, packed, start, masks, combine);
    }
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = packed.kernel.avx2() {
        return x86::select_avx2(simd, bits, packed, start, masks, combine);
    }
    packed.select_unpacked(start, masks, combine, |bit_indices| {
        mask_of(bit_indices, |bit_index| has_bit(bits, bit_index))
    })
}

/// Whether any of the bits from index `low` to `high` is set. Both lie within `bits`.
fn has_any_bit(bits: &[u32], low: u32, high: u32) -> bool {
    let from_low = u32::MAX << (low % 32);
    let up_to_high = u32::MAX >> (31 - high % 32);
    match &bits[low as usize / 32..=high as usize / 32] {
        [first, between @ .., last] => {
            // A chunk has no early exit, so it is vectorised.
            let has_any = |chunk: &[u32]| chunk.iter().fold(0, |any, word| any | word) != 0;
            first & from_low != 0 || last & up_to_high != 0 || between.chunks(256).any(has_any)
        }
        only => only[0] & from_low & up_to_high != 0,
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
