//! The lowest and the highest of a chunk's ids, found in the narrowest lanes that hold them.
//!
//! Under a bitmap, each unselected lane is first overwritten with a selected one, which cannot
//! change the result.
#![forbid(unsafe_code)]

use bytemuck::{bytes_of, cast_slice_mut, pod_read_unaligned};

use super::chunks::ChunkBuffer;
use crate::bitpack::{Extremes, Lane, Packed};
use crate::simd::bits::lowest;
use crate::simd::vectors::{Vectors, with_vectors};

/// The extremes of those of the `len` ids from index `first` on that are `floor` or more. `len` is
/// from 1 to a chunk's rows.
pub(super) fn from_floor(packed: &Packed<'_>, first: usize, len: usize, floor: u32) -> Extremes {
    of_narrowest(packed, first, len, None, floor)
}

/// The extremes of the ids from index `first` on whose bit is set. There must be one.
pub(super) fn of_selected(packed: &Packed<'_>, first: usize, words: &[[u8; 8]]) -> Extremes {
    of_narrowest(packed, first, 64 * words.len(), Some(words), 0)
}

fn of_narrowest(
    packed: &Packed<'_>,
    first: usize,
    len: usize,
    words: Option<&[[u8; 8]]>,
    floor: u32,
) -> Extremes {
    let narrowed = packed.narrowed();
    let of_lanes = match narrowed.lane_size {
        1 => of_lanes::<u8>,
        2 => of_lanes::<u16>,
        _ => of_lanes::<u32>,
    };
    match of_lanes(&narrowed.lanes, first, len, words, floor.saturating_sub(narrowed.base)) {
        Some((min, max)) => Extremes { lowest: narrowed.base + min, highest: narrowed.base + max },
        None => Extremes::NONE,
    }
}

fn of_lanes<L: Lane>(
    packed: &Packed<'_>,
    first: usize,
    len: usize,
    words: Option<&[[u8; 8]]>,
    floor: u32,
) -> Option<(u32, u32)> {
    let mut buffer = ChunkBuffer::new();
    let lanes = buffer.unpack::<L>(packed, first, len);
    with_vectors!(packed.kernel, |simd| {
        if let Some(words) = words {
            overwrite_unselected(simd, lanes, words);
        }
        min_max_from(lanes, floor)
    })
}

#[inline(always)]
fn overwrite_unselected<S: Vectors, L: Lane>(simd: S, lanes: &mut [L], words: &[[u8; 8]]) {
    let word_index = words.iter().position(|&word| word != [0; 8]).expect("a row is selected");
    let first = 64 * word_index + u64::from_le_bytes(words[word_index]).trailing_zeros() as usize;
    let one_in_each_lane = u64::MAX / lowest(8 * size_of::<L>());
    let filler = simd.splat(u64::from(lanes[first].into()) * one_in_each_lane);
    for (group, &bits) in lanes.as_chunks_mut::<64>().0.iter_mut().zip(words) {
        for (index, bytes) in cast_slice_mut(group).chunks_exact_mut(S::BYTES).enumerate() {
            let all = pod_read_unaligned(bytes);
            let blended = simd.blend::<L>(u64::from_le_bytes(bits), index, all, filler);
            bytes.copy_from_slice(bytes_of(&blended));
        }
    }
}

#[inline(always)]
fn min_max_from<L: Lane>(lanes: &[L], floor: u32) -> Option<(u32, u32)> {
    // A lane below the floor wraps to more than any other, so it is never the lowest.
    let mut above_floor = L::truncate(u32::MAX);
    let mut max = L::truncate(0);
    for &lane in lanes {
        above_floor = above_floor.min(L::truncate(lane.into().wrapping_sub(floor)));
        max = max.max(lane);
    }
    (max.into() >= floor).then(|| (floor + above_floor.into(), max.into()))
}
