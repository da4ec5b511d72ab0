//! Varint decoding and prefix sums with SWAR, in the lanes of a `u64`. SSE2 lacks the instructions
//! to do better.

use bytemuck::pod_read_unaligned;

use super::kernel::{Chunk, DELTAS, DeltaBytes, VarintKernel, in_fours};

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl VarintKernel for Portable {
    #[inline(always)]
    fn tagged_values(self, chunk: &Chunk, starts: &[u16; 8]) -> [i64; 8] {
        in_fours(
            chunk,
            starts,
            #[inline(always)]
            |[a, b, c, d]| [tagged_value(a), tagged_value(b), tagged_value(c), tagged_value(d)],
        )
    }

    #[inline(always)]
    fn delta_sums(self, delta_bytes: &DeltaBytes) -> [[i16; DELTAS]; 2] {
        const LANES: u64 = 0x0001_0001_0001_0001;
        let mut sums = [[0; DELTAS]; 2];
        for (axis, sums) in sums.iter_mut().enumerate() {
            let mut carried = 0;
            for (index, sums) in sums.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let bytes =
                    u64::from_le(pod_read_unaligned(&delta_bytes[8 * index..][..8])) >> (8 * axis);
                // Bias each delta by 32, so that no lane borrows from the next. Multiplying by
                // `LANES` then gives the prefix sums.
                let negative = bytes >> 5 & LANES;
                let biased = bytes & (0x3F * LANES) ^ (0x1F * negative) ^ (0x20 * LANES);
                let running = (biased + carried).wrapping_mul(LANES);
                carried = running >> 48;
                *sums = std::array::from_fn(|lane| {
                    (running >> (16 * lane)) as i16 - 32 * (4 * index + lane + 1) as i16
                });
            }
        }
        sums
    }
}

#[inline(always)]
fn tagged_value(word: u64) -> i64 {
    let ends = !word & 0x8080_8080_8080_8080;
    let later = (word & (ends ^ ends.wrapping_sub(1))) >> 8;
    let pairs = later & 0x007F_007F_007F | (later & 0x7F00_7F00_7F00) >> 1;
    let data =
        word & 0x1F | (pairs & 0x3FFF) << 5 | (pairs >> 16 & 0x3FFF) << 19 | pairs >> 32 << 33;
    let value = data as i64 ^ (word << 58) as i64 >> 63;
    value << 1 | (word >> 6 & 1) as i64
}
