//! Decoding four rows in lockstep, to hide load latency.
//!
//! Finding the next opcode takes two dependent loads, so one row leaves the CPU mostly idle. Here
//! each quarter of a batch is a *lane*, and the lanes' opcodes are interleaved:
//!
//! ```text
//! until no lane moves:  each lane expands its opcode, and moves on unless that was its last
//! then each lane expands its last opcode again, with the next row's bytes masked off
//! ```
//!
//! A store may spill into the lane's next row, which is decoded later and overwrites it. Bounds
//! checks in the loop cost a fifth of the speed, so the bounds are checked once for four rows.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use bytemuck::{cast, pod_read_unaligned};
use wide::u8x16;

use super::expand::{Expander, sizes};
use super::offset::{Offset, position};
use super::row::decode_row;

const LANES: usize = 4;

/// The 16 bytes from offset `16 - n` on are a mask that keeps the first `n` bytes of a vector.
const KEEP_FIRST: [u8; 32] = {
    let mut bytes = [0; 32];
    let mut index = 0;
    while index < 16 {
        bytes[index] = 0xFF;
        index += 1;
    }
    bytes
};

/// Decodes all rows. `offsets` must ascend and lie within `bytes`, and `out` has `stride` bytes for
/// each row. `None` means that some row does not fit.
#[inline(always)]
pub(super) fn decode_batch<O: Offset>(
    expander: impl Expander,
    bytes: &[u8],
    offsets: &[O],
    stride: usize,
    out: &mut [u8],
) -> Option<()> {
    let rows = offsets.len().saturating_sub(1);
    let lane_rows = rows / LANES;
    // The last rows of a lane must not spill into the next lane, which has been written.
    let together = lane_rows.saturating_sub(16_usize.div_ceil(stride.max(1)));
    let mut done = 0;
    while done < together {
        let mut lanes = [Lane::default(); LANES];
        let mut longest = 0;
        let mut last_end = 0;
        for (index, lane) in lanes.iter_mut().enumerate() {
            let row = index * lane_rows + done;
            let read = position(offsets[row]);
            let end = position(offsets[row + 1]);
            *lane = Lane { read, end, written: row * stride, row_end: (row + 1) * stride };
            longest = longest.max(end - read);
            last_end = end;
        }
        let spill = longest.saturating_add(1).saturating_mul(16);
        if bytes.len() - last_end < 17 || out.len() - lanes[LANES - 1].row_end < spill {
            break;
        }
        // SAFETY: offsets ascend, so `read <= end` in each lane, and the last lane has the greatest
        // `end` and `row_end`. The test above shows that 17 bytes follow that `end`, and that
        // `16 * (longest + 1)` bytes follow that `row_end`.
        if !unsafe { decode_together(expander, bytes, lanes, out) } {
            return None;
        }
        done += 1;
    }
    let left_in_lanes = (0..LANES).flat_map(|lane| lane * lane_rows + done..(lane + 1) * lane_rows);
    for row in left_in_lanes.chain(LANES * lane_rows..rows) {
        let packed = &bytes[position(offsets[row])..position(offsets[row + 1])];
        decode_row(expander, packed, &mut out[row * stride..][..stride])?;
    }
    Some(())
}

#[derive(Clone, Copy, Default)]
struct Lane {
    read: usize,
    end: usize,
    written: usize,
    row_end: usize,
}

/// Decodes one row in each lane, and says whether they all fit.
///
/// # Safety
///
/// In each lane, `read <= end` and `written <= row_end`. `bytes` has 17 bytes from `end` on. From
/// `row_end` on, `out` has `16 * (end - read + 1)` bytes.
#[inline(always)]
unsafe fn decode_together(
    expander: impl Expander,
    bytes: &[u8],
    mut lanes: [Lane; LANES],
    out: &mut [u8],
) -> bool {
    // SAFETY: a lane advances only to a `read` below its `end`, and 17 bytes follow `end`.
    let opcode_at = |read: usize| unsafe { &*bytes.as_ptr().add(read).cast::<[u8; 17]>() };
    let out = out.as_mut_ptr();
    // SAFETY: `written` starts at `row_end` or below. Each advance adds at most 16 to it and at
    // least 1 to `read`, so a store ends at most `16 * (end - read + 1)` bytes after `row_end`. The
    // zeroing stores start below `row_end`. Each reference is dropped before the next is made.
    let vector_at = |written: usize| unsafe { &mut *out.add(written).cast::<[u8; 16]>() };

    let mut last_positions = 0;
    loop {
        let mut positions = 0_usize;
        for lane in &mut lanes {
            let [opcode, literals @ ..] = opcode_at(lane.read);
            let (read, written) = sizes(*opcode);
            expander.expand(*opcode, literals, vector_at(lane.written));
            let moves = lane.read + read < lane.end;
            lane.written = select_unpredictable(moves, lane.written + written, lane.written);
            lane.read = select_unpredictable(moves, lane.read + read, lane.read);
            positions = positions.wrapping_add(lane.read);
        }
        if positions == last_positions {
            break;
        }
        last_positions = positions;
    }

    let mut all_fit = true;
    for lane in lanes {
        let [opcode, literals @ ..] = opcode_at(lane.read);
        let (read, written) = sizes(*opcode);
        let left = lane.end - lane.read;
        let keep: u8x16 = pod_read_unaligned(&KEEP_FIRST[17 - left.clamp(1, 17)..][..16]);
        expander.expand(
            *opcode,
            &cast(cast::<_, u8x16>(*literals) & keep),
            vector_at(lane.written),
        );
        // The opcode may ask for literals that the row lacks, and writes one byte less for each.
        all_fit &= lane.written + written <= lane.row_end + (read - left);
        let mut zeroed = lane.written + 16;
        while zeroed < lane.row_end {
            *vector_at(zeroed) = [0; 16];
            zeroed += 16;
        }
    }
    all_fit
}
