//! Sixteen step sums in two vectors. Single numbers stay in general registers, where ARM cuts out a
//! bit field in one instruction.

use std::arch::aarch64::{int8x16_t, int16x8_t};

use bytemuck::cast;
use pulp::aarch64::Neon;

use super::cutter::{Cutter, STEPS, Stretch, View};
use super::portable::Portable;

impl Cutter for Neon {
    #[inline(always)]
    fn tagged_values(self, stretch: &Stretch, starts: &[u16; 8]) -> [i64; 8] {
        Portable.tagged_values(stretch, starts)
    }

    #[inline(always)]
    fn step_sums(self, view: &View) -> [[i16; STEPS]; 2] {
        let [front, back]: [int8x16_t; 2] = cast(*view);
        [
            step_sums(self, self.neon.vuzp1q_s8(front, back)),
            step_sums(self, self.neon.vuzp2q_s8(front, back)),
        ]
    }
}

/// The running sum of sixteen one-byte numbers.
#[inline(always)]
fn step_sums(Neon { neon }: Neon, bytes: int8x16_t) -> [i16; STEPS] {
    let sign = cast(neon.vtstq_s8(bytes, neon.vdupq_n_s8(0x20)));
    let steps = neon.veorq_s8(neon.vandq_s8(bytes, neon.vdupq_n_s8(0x1F)), sign);
    let running = |sums: int16x8_t| {
        let zeros = neon.vdupq_n_s16(0);
        let sums = neon.vaddq_s16(sums, neon.vextq_s16::<7>(zeros, sums));
        let sums = neon.vaddq_s16(sums, neon.vextq_s16::<6>(zeros, sums));
        neon.vaddq_s16(sums, neon.vextq_s16::<4>(zeros, sums))
    };
    let front = running(neon.vmovl_s8(neon.vget_low_s8(steps)));
    let back = running(neon.vmovl_high_s8(steps));
    cast([front, neon.vaddq_s16(back, neon.vdupq_n_s16(cast::<_, [i16; 8]>(front)[7]))])
}
