//! Prefix sums of sixteen deltas with NEON, by shift and add. Varints are decoded in general
//! registers, where ARM extracts a bit field in one instruction.

use std::arch::aarch64::{int8x16_t, int16x8_t};

use bytemuck::cast;
use pulp::aarch64::Neon;

use super::kernel::{Chunk, DELTAS, DeltaBytes, VarintKernel};
use super::portable::Portable;

impl VarintKernel for Neon {
    #[inline(always)]
    fn tagged_values(self, chunk: &Chunk, starts: &[u16; 8]) -> [i64; 8] {
        Portable.tagged_values(chunk, starts)
    }

    #[inline(always)]
    fn delta_sums(self, delta_bytes: &DeltaBytes) -> [[i16; DELTAS]; 2] {
        let [front, back]: [int8x16_t; 2] = cast(*delta_bytes);
        [
            delta_sums(self, self.neon.vuzp1q_s8(front, back)),
            delta_sums(self, self.neon.vuzp2q_s8(front, back)),
        ]
    }
}

/// The prefix sums of sixteen one-byte numbers.
#[inline(always)]
fn delta_sums(Neon { neon }: Neon, bytes: int8x16_t) -> [i16; DELTAS] {
    let sign = cast(neon.vtstq_s8(bytes, neon.vdupq_n_s8(0x20)));
    let deltas = neon.veorq_s8(neon.vandq_s8(bytes, neon.vdupq_n_s8(0x1F)), sign);
    let running = |sums: int16x8_t| {
        let zeros = neon.vdupq_n_s16(0);
        let sums = neon.vaddq_s16(sums, neon.vextq_s16::<7>(zeros, sums));
        let sums = neon.vaddq_s16(sums, neon.vextq_s16::<6>(zeros, sums));
        neon.vaddq_s16(sums, neon.vextq_s16::<4>(zeros, sums))
    };
    let front = running(neon.vmovl_s8(neon.vget_low_s8(deltas)));
    let back = running(neon.vmovl_high_s8(deltas));
    cast([front, neon.vaddq_s16(back, neon.vdupq_n_s16(cast::<_, [i16; 8]>(front)[7]))])
}
