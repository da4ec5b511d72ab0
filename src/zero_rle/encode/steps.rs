//! Where the steps lie, from a mask of the bytes that are not zero.

use crate::simd::bits::lowest;

/// A bit for each place at which a step starts or ends, among the first 64 of `len` bytes. A step
/// starts at the first.
#[inline(always)]
pub(super) fn bounds(nonzero: u64, len: usize) -> u64 {
    let changes = (nonzero ^ nonzero << 1) | 1;
    let mut near_change = changes;
    for distance in [1, 2, 4] {
        near_change |= near_change << distance;
    }
    // A stretch gets a bound after every 8 bytes. Each turn doubles how far those reach.
    let mut bounds = changes;
    let mut same_stretch = !near_change;
    for distance in [8, 16, 32] {
        bounds |= bounds << distance & same_stretch;
        same_stretch &= same_stretch << distance;
    }
    let within = lowest(len);
    bounds & within | within.wrapping_add(1)
}
