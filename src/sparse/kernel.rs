//! The varint kernels: the parts of the bulk decoder that each level implements differently.

use bytemuck::pod_read_unaligned;
use wide::u16x8;

use crate::simd::bits::SET_BIT_INDICES;

/// The bytes that are tested at a time for being one-byte deltas.
pub(super) type DeltaBytes = [u8; 2 * DELTAS];

/// The number of points in a [`DeltaBytes`].
pub(super) const DELTAS: usize = 16;

/// The number of bytes that one 64-bit mask covers.
pub(super) const BLOCK: usize = 64;

/// A power of two above the offset of every varint in a chunk. Taking offsets modulo this removes
/// the bounds checks.
pub(super) const OFFSET_BOUND: usize = 1024;

/// A padded copy of a chunk of input, from which a load needs no bounds check.
pub(super) type Chunk = [u8; OFFSET_BOUND + BLOCK];

pub(super) trait VarintKernel: Copy {
    /// Writes `first` plus the index of each set bit of `ends`. The rest of `buffer` may be
    /// overwritten with garbage.
    #[inline(always)]
    fn list_set_bits(self, ends: u64, first: u16, buffer: &mut [u16; BLOCK]) {
        // Each byte of the mask writes eight indices, and the next overwrites the excess.
        let mut first = u16x8::splat(first);
        let mut found = 0;
        for byte in ends.to_le_bytes() {
            let indices = u16x8::from_array(SET_BIT_INDICES[usize::from(byte)]) + first;
            buffer[found..found + 8].copy_from_slice(indices.as_array());
            found += byte.count_ones() as usize;
            first += u16x8::splat(8);
        }
    }

    /// Decodes eight consecutive varints of at most 7 bytes each. Each result is *tagged*: it is
    /// the value times two, plus the kind bit.
    fn tagged_values(self, chunk: &Chunk, starts: &[u16; 8]) -> [i64; 8];

    /// The prefix sums of x and of y, assuming that every byte is a one-byte delta.
    fn delta_sums(self, delta_bytes: &DeltaBytes) -> [[i16; DELTAS]; 2];
}

/// Implements [`VarintKernel::tagged_values`] with `of_four`, which decodes four little-endian
/// words that each start with a varint.
#[inline(always)]
pub(super) fn in_fours(
    chunk: &Chunk,
    starts: &[u16; 8],
    of_four: impl Fn([u64; 4]) -> [i64; 4],
) -> [i64; 8] {
    let word = |index: usize| {
        u64::from_le(pod_read_unaligned(&chunk[usize::from(starts[index]) % OFFSET_BOUND..][..8]))
    };
    let front = of_four([word(0), word(1), word(2), word(3)]);
    let back = of_four([word(4), word(5), word(6), word(7)]);
    bytemuck::cast([front, back])
}
