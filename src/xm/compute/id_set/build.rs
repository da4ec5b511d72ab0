//! Building an [`IdSet`] from ids or from a bitmap. Only a sparse set needs a sort.

use super::sparse::{BYTES_PER_ID, SparseIds};
use super::{IdSet, Repr};
use crate::bitpack::{Extremes, Interval};
use crate::xm::compute::bitmap::word_at;

/// A bitset is used if it needs no more than this many bytes, or no more than a sparse set would.
const SMALL_BITSET_BYTES: usize = 1 << 20;

/// Whether `count` ids from some first to that plus `span` are worth a bitset.
fn suits_bitset(span: u32, count: usize) -> bool {
    span as usize / 8 <= SMALL_BITSET_BYTES.max(count.saturating_mul(BYTES_PER_ID))
        && span <= i32::MAX as u32
}

/// The words of a [`Repr::Bitset`] whose highest set bit has the index `span`.
fn bitset_len(span: u32) -> usize {
    ((u64::from(span) + 1) / 32 + 1).max(8) as usize
}

impl IdSet {
    /// The set of the ids whose bit is set, in Arrow's order: bit `k % 8` of byte `k / 8` stands for
    /// the id `first_id + k`. Bits that would stand for an id above `u32::MAX` are ignored.
    ///
    /// Every bit of every byte counts, so clear any padding after the last id.
    ///
    /// ```
    /// use runpack::xm::IdSet;
    ///
    /// assert_eq!(IdSet::from_bitmap(3, &[0b0000_0101, 0b1]), IdSet::from_iter([3, 5, 11]));
    /// ```
    pub fn from_bitmap(first_id: u32, bitmap: &[u8]) -> Self {
        let Some((low, high)) = set_bit_bounds(bitmap, u32::MAX - first_id) else {
            return Self(Repr::Sparse(SparseIds::new(Vec::new())));
        };
        let span = high - low;
        let last_word = span as usize / 32;
        let mut bits = Vec::with_capacity(bitset_len(span));
        let bytes = &bitmap[low as usize / 8..];
        bits.extend((0..=last_word).map(|word| (word_at(bytes, 4 * word) >> (low % 8)) as u32));
        bits[last_word] &= u32::MAX >> (31 - span % 32);
        bits.resize(bitset_len(span), 0);
        Self::from_bitset(first_id + low, span, bits)
    }

    /// `bits` has [`bitset_len`] words, and its lowest and highest set bits have the indices 0 and
    /// `span`.
    fn from_bitset(first: u32, span: u32, bits: Vec<u32>) -> Self {
        let all_set = &bits[..span as usize / 32];
        let last_set = u32::MAX >> (31 - span % 32);
        if all_set.iter().all(|&word| word == u32::MAX) && bits[all_set.len()] == last_set {
            return Self(Repr::Consecutive(Interval { low: first, span }));
        }
        let count = || bits.iter().map(|word| word.count_ones() as usize).sum();
        // A small bitset needs no count.
        if suits_bitset(span, 0) || suits_bitset(span, count()) {
            return Self(Repr::Bitset { first, bits });
        }
        let mut ids = Vec::new();
        for (index, mut word) in bits.into_iter().enumerate() {
            while word != 0 {
                ids.push(first + 32 * index as u32 + word.trailing_zeros());
                word &= word - 1;
            }
        }
        Self(Repr::Sparse(SparseIds::new(ids)))
    }
}

impl FromIterator<u32> for IdSet {
    fn from_iter<I: IntoIterator<Item = u32>>(ids: I) -> Self {
        let mut ids = Vec::from_iter(ids);
        if ids.is_empty() {
            return Self(Repr::Sparse(SparseIds::new(ids)));
        }
        let extremes = crate::Kernel::current().vectorize(
            #[inline(always)]
            || Extremes::of(&ids, 0),
        );
        let first = extremes.lowest;
        let span = extremes.highest - first;
        // Repeats are still counted here. `from_bitset` decides again without them.
        if !suits_bitset(span, ids.len()) && span as usize >= ids.len() {
            ids.sort_unstable();
            ids.dedup();
            return Self(Repr::Sparse(SparseIds::new(ids)));
        }
        let mut bits = vec![0; bitset_len(span)];
        for index in ids.into_iter().map(|id| id - first) {
            bits[index as usize / 32] |= 1 << (index % 32);
        }
        Self::from_bitset(first, span, bits)
    }
}

/// The indices of the lowest and the highest set bit, among the bits up to index `max_index`.
fn set_bit_bounds(bitmap: &[u8], max_index: u32) -> Option<(u32, u32)> {
    let last_byte = max_index as usize / 8;
    let bytes = bitmap.iter().take(last_byte + 1).enumerate().map(|(index, &byte)| {
        let valid = if index == last_byte { u8::MAX >> (7 - max_index % 8) } else { u8::MAX };
        (8 * index as u32, byte & valid)
    });
    let mut with_bits = bytes.filter(|&(_, byte)| byte != 0);
    let (low_start, low_byte) = with_bits.next()?;
    let (high_start, high_byte) = with_bits.next_back().unwrap_or((low_start, low_byte));
    Some((low_start + low_byte.trailing_zeros(), high_start + high_byte.ilog2()))
}
