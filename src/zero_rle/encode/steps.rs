//! Finding the boundaries of the steps by bit tricks on a mask of the non-zero bytes.
//!
//! ```text
//! bytes      7 0 0 0 9 9
//! nonzero    1 0 0 0 1 1
//! bounds     1 1 0 0 1 0 1
//! ```

use crate::simd::bits::lowest;

/// A mask with a bit for each offset at which a step starts or ends, among the first 64 of `len`
/// bytes. A step starts at offset 0.
#[inline(always)]
pub(super) fn bounds(nonzero: u64, len: usize) -> u64 {
    let changes = (nonzero ^ nonzero << 1) | 1;
    let mut near_change = changes;
    for distance in [1, 2, 4] {
        near_change |= near_change << distance;
    }
    // A long run of zeros or non-zeros also needs a boundary after every 8 bytes. Each iteration
    // doubles how far those reach.
    let mut bounds = changes;
    let mut same_run = !near_change;
    for distance in [8, 16, 32] {
        bounds |= bounds << distance & same_run;
        same_run &= same_run << distance;
    }
    let within = lowest(len);
    bounds & within | within.wrapping_add(1)
}
