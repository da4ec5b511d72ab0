//! What the levels of the bulk decoder do differently.

use bytemuck::pod_read_unaligned;
use wide::u16x8;

use crate::simd::bits::SET_BIT_INDICES;

/// The bytes that are tried as one-byte steps at a time.
pub(super) type View = [u8; 2 * STEPS];

/// The points of a view.
pub(super) const STEPS: usize = 16;

/// The bytes of one mask.
pub(super) const BLOCK: usize = 64;

/// A power of two above every start of a number.
pub(super) const SPAN: usize = 1024;

/// A copy of a stretch, from which a load needs no check.
pub(super) type Stretch = [u8; SPAN + BLOCK];

pub(super) trait Cutter: Copy {
    /// Writes `first` plus the place of each set bit of `ends`. It may spoil the rest of `room`.
    #[inline(always)]
    fn list(self, ends: u64, first: u16, room: &mut [u16; BLOCK]) {
        // Each byte of the mask writes eight places, and the next overwrites the excess.
        let mut first = u16x8::splat(first);
        let mut found = 0;
        for byte in ends.to_le_bytes() {
            let places = u16x8::from_array(SET_BIT_INDICES[usize::from(byte)]) + first;
            room[found..found + 8].copy_from_slice(places.as_array());
            found += byte.count_ones() as usize;
            first += u16x8::splat(8);
        }
    }

    /// For eight numbers in a row, of at most 7 bytes each: the value times two, plus the kind.
    fn tagged_values(self, stretch: &Stretch, starts: &[u16; 8]) -> [i64; 8];

    /// The running sums of x and of y, taking the whole view for one-byte steps.
    fn step_sums(self, view: &View) -> [[i16; STEPS]; 2];
}

/// [`Cutter::tagged_values`] from `of_four`, which takes little-endian words that start with a number.
#[inline(always)]
pub(super) fn in_fours(
    stretch: &Stretch,
    starts: &[u16; 8],
    of_four: impl Fn([u64; 4]) -> [i64; 4],
) -> [i64; 8] {
    let word = |index: usize| {
        u64::from_le(pod_read_unaligned(&stretch[usize::from(starts[index]) % SPAN..][..8]))
    };
    let front = of_four([word(0), word(1), word(2), word(3)]);
    let back = of_four([word(4), word(5), word(6), word(7)]);
    bytemuck::cast([front, back])
}
