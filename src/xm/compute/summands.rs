//! Summing a chunk's ids under a bitmap, in the narrowest lanes that hold them.
//!
//! Unselected lanes are zeroed, and neighbouring lanes are added into wider slots. A vector of bytes
//! holds four times as many values as one of `u32`. The minimum is added once, to the result.
#![forbid(unsafe_code)]

use bytemuck::{bytes_of, cast_slice, pod_read_unaligned};

use super::chunks::{CHUNK_ROWS, ChunkBuffer};
use crate::Kernel;
use crate::bitpack::{Lane, Packed};
use crate::simd::bits::lowest;
use crate::simd::prefetch;
use crate::simd::vectors::{Vectors, with_vectors};
use crate::xm::{Entries, Entry, Segment};

/// The ids of at most [`CHUNK_ROWS`] rows, ready to be summed under one bitmap after another.
pub(super) struct Summands<'b> {
    lanes: Lanes<'b>,
    /// Each id is this plus its lane.
    base: u32,
    kernel: Kernel,
}

/// The lanes as bytes, padded with anything to a multiple of 64 lanes.
enum Lanes<'b> {
    /// The rows are a run, so every lane would be zero.
    Zeros,
    U8(&'b [u8]),
    U16(&'b [u8]),
    U32(&'b [u8]),
    /// The segment's own words at width 32, and the minimum that each lane still needs.
    Words(&'b [u8], u32),
}

impl<'b> Summands<'b> {
    /// The ids of all the rows of `entries`.
    #[inline(always)]
    pub(super) fn of(
        segment: &Segment<'b>,
        mut entries: Entries<'_>,
        buffer: &'b mut ChunkBuffer,
    ) -> Self {
        let rows = entries.rows_left;
        let (lanes, base) = match entries.sole_entry() {
            Some(Entry::Run { id, .. }) => (Lanes::Zeros, id),
            Some(Entry::Packed { first, .. }) => {
                Lanes::of_packed(&segment.packed, first, rows.next_multiple_of(64), buffer)
            }
            None => {
                let ids = segment.expand_into_buffer(&mut entries, rows, buffer);
                (Lanes::U32(cast_slice(ids)), 0)
            }
        };
        Self { lanes, base, kernel: segment.packed.kernel }
    }

    /// The sum of the ids whose bit is set in `words`, of which there are `count`.
    pub(super) fn sum_selected(&self, words: &[[u8; 8]], count: usize) -> u64 {
        let of_lanes = with_vectors!(self.kernel, |simd| match self.lanes {
            Lanes::Zeros => 0,
            Lanes::U8(bytes) => sum_bytes(simd, bytes, words),
            Lanes::U16(bytes) => sum_pairs::<_, u16>(simd, bytes, None, words),
            Lanes::U32(bytes) => sum_pairs::<_, u32>(simd, bytes, None, words),
            Lanes::Words(bytes, min) => sum_pairs::<_, u32>(simd, bytes, Some(min), words),
        });
        of_lanes + u64::from(self.base) * count as u64
    }
}

impl<'b> Lanes<'b> {
    /// The lanes of the `len` values from index `first` on, and their base.
    #[inline(always)]
    fn of_packed(
        packed: &Packed<'b>,
        first: usize,
        len: usize,
        buffer: &'b mut ChunkBuffer,
    ) -> (Self, u32) {
        // At width 32, the words are lanes already.
        if cfg!(target_endian = "little")
            && packed.width.is_some_and(|width| width.bits() == 32)
            && let Some(bytes) = packed.words.as_flattened().get(4 * first..4 * (first + len))
        {
            return (Self::Words(bytes, packed.min), 0);
        }
        let narrowed = packed.narrowed();
        let lanes = match narrowed.lane_size {
            1 => Self::U8(buffer.unpack(&narrowed.lanes, first, len)),
            2 => Self::U16(cast_slice(buffer.unpack::<u16>(&narrowed.lanes, first, len))),
            _ => Self::U32(cast_slice(buffer.unpack::<u32>(&narrowed.lanes, first, len))),
        };
        (lanes, narrowed.base)
    }
}

#[inline(always)]
fn sum_bytes<S: Vectors>(simd: S, bytes: &[u8], words: &[[u8; 8]]) -> u64 {
    // The narrowest slots have 16 bits, and get two bytes from each vector.
    const { assert!(CHUNK_ROWS / S::BYTES * 2 * 0xFF <= 0xFFFF) };
    let mut slots = simd.splat(0);
    for (group, &bits) in bytes.chunks_exact(64).zip(words) {
        for (index, vector) in group.chunks_exact(S::BYTES).enumerate() {
            let all = pod_read_unaligned(vector);
            let selected = simd.blend::<u8>(u64::from_le_bytes(bits), index, all, simd.splat(0));
            slots = simd.add(slots, simd.sum_bytes(selected));
        }
    }
    cast_slice(bytes_of(&slots)).iter().map(|&word| sum_slots(word, S::BYTE_SUM_BITS)).sum()
}

/// Sums lanes of `u16` or `u32`. Each pair of lanes shares a slot of twice their size. `min` is
/// given if the lanes are a segment's own words.
///
/// Adding whole vectors lets an even lane carry into its odd neighbour. The odd lanes are also summed
/// alone, and subtracting those at the end leaves the even lanes' sum. That saves a mask for each
/// vector.
#[inline(always)]
fn sum_pairs<S: Vectors, L: Lane>(
    simd: S,
    bytes: &[u8],
    min: Option<u32>,
    words: &[[u8; 8]],
) -> u64 {
    let lane_bits = 8 * size_of::<L>() as u32;
    let even_lanes = simd.splat(if lane_bits == 16 { 0xFFFF_0000_FFFF } else { 0xFFFF_FFFF });
    let mut both = simd.splat(0);
    let mut odd = simd.splat(0);
    for (group, &bits) in bytes.chunks_exact(64 * size_of::<L>()).zip(words) {
        if S::PREFETCHES_WORDS && min.is_some() {
            (0..4).for_each(|line| prefetch(group, 4 * CHUNK_ROWS + 64 * line));
        }
        for (index, vector) in group.chunks_exact(S::BYTES).enumerate() {
            let all = simd.add_to_u32(pod_read_unaligned(vector), min.unwrap_or(0));
            let selected = simd.blend::<L>(u64::from_le_bytes(bits), index, all, simd.splat(0));
            both = simd.add(both, selected);
            odd = simd.add(odd, simd.and(simd.shift_right(selected, lane_bits), even_lanes));
        }
    }
    let mut sum = 0;
    for (&both, &odd) in
        cast_slice::<_, u64>(bytes_of(&both)).iter().zip(cast_slice(bytes_of(&odd)))
    {
        let even = both.wrapping_sub(u64::wrapping_shl(odd, lane_bits));
        sum += sum_slots(even + odd, 2 * lane_bits);
    }
    sum
}

#[inline(always)]
fn sum_slots(word: u64, slot_bits: u32) -> u64 {
    (0..64 / slot_bits).map(|slot| word >> (slot * slot_bits) & lowest(slot_bits as usize)).sum()
}
