//! Tables for unpacking 32 values at a time in 16-bit lanes, and the walk over them. AVX2 and NEON
//! share both.

use super::plan::bit_of;

/// The groups that a loop takes with one step. A period of so many stays in the L1 cache.
const TURNS: usize = 16;

/// How to move 32 values to the high ends of 16-bit lanes. For widths below 16.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct ShortStep {
    /// Four times 16 bytes, each for eight values.
    pub(super) shuffle: [[u8; 32]; 2],
    /// Powers of two: AVX2 cannot shift 16-bit lanes by different amounts, but it can multiply.
    pub(super) factor: [[u16; 16]; 2],
    /// The byte at which each eight values load, from the start of the first value's word.
    pub(super) offsets: [u8; 4],
}

/// Which value a lane gets, and where in the lane.
#[derive(Clone, Copy)]
pub(super) enum Order {
    Rising,
    /// The even values in the first 16 lanes; and the odd ones in the others, from bit 8 on. Together
    /// they make bytes with no further shuffle. For widths up to 8.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    EvenThenOdd,
}

impl ShortStep {
    /// The step for each slot. Powers of two use only the slots of a word's first byte.
    pub(super) const fn for_each_slot(width: usize, order: Order) -> [Self; 21] {
        let mut steps = [Self { shuffle: [[0; 32]; 2], factor: [[0; 16]; 2], offsets: [0; 4] }; 21];
        let is_rising = matches!(order, Order::Rising);
        let mut slot = 0;
        while width < if is_rising { 16 } else { 9 } && slot < steps.len() {
            let mut lane = 0;
            while lane < 32 {
                let value = if is_rising { lane } else { lane % 16 * 2 + lane / 16 };
                // Up to width 8, one load serves 16 values.
                let first = if width <= 8 { value / 16 * 16 } else { value / 8 * 8 };
                let loaded = bit_of(width, slot + first) / 8;
                let bit = bit_of(width, slot + value) - 8 * loaded;
                assert!(bit + width <= 128 && bit % 8 + width <= 16);
                let (step, low_end) =
                    (&mut steps[slot], if is_rising || lane < 16 { 16 - width } else { 8 });
                step.offsets[lane / 8] = loaded as u8;
                step.shuffle[lane / 16][lane % 16 * 2] = (bit / 8) as u8;
                step.shuffle[lane / 16][lane % 16 * 2 + 1] = (bit / 8 + 1) as u8;
                step.factor[lane / 16][lane % 16] = 1 << (low_end - bit % 8);
                lane += 1;
            }
            slot += 1;
        }
        steps
    }
}

/// The groups from value number `first` on whose every value is followed by two more of the `words`.
#[inline(always)]
pub(super) fn loadable_groups<const W: usize>(words: usize, first: usize) -> usize {
    let loadable = if W > 16 { 0 } else { words.saturating_sub(2) * (64 / W) };
    loadable.saturating_sub(first) / 32
}

/// Hands `visit` up to `groups` groups of 32 values from number `first` on, and returns how many.
///
/// It gets the step, the group's number, and the byte from which the step's offsets count. The byte
/// of each of the group's values is followed by two more of the `words`.
///
/// The groups do not come in order. Steps repeat with a period, and the groups that share one come
/// together, so that it stays in registers.
#[inline(always)]
pub(super) fn for_groups<const W: usize>(
    steps: &[ShortStep; 21],
    (words, first, groups): (usize, usize, usize),
    mut visit: impl FnMut(&ShortStep, usize, usize),
) -> usize {
    let per_word = 64 / W;
    let groups = groups.min(loadable_groups::<W>(words, first));
    // Without spare bits the words are one bit stream, so the step never changes.
    if W.is_power_of_two() {
        let step = steps[first * W % 8 / W];
        for group in 0..groups {
            visit(&step, group, first * W / 8 + 4 * W * group);
        }
        return groups;
    }
    let (period, mut tile) = (per_word >> per_word.trailing_zeros(), 0);
    while tile < groups {
        let end = groups.min(tile + TURNS * period);
        for mut group in tile..end.min(tile + period) {
            let number = first + 32 * group;
            let (step, mut byte) = (steps[number % per_word], number / per_word * 8);
            while group < end {
                visit(&step, group, byte);
                (group, byte) = (group + period, byte + 32 * period / per_word * 8);
            }
        }
        tile = end;
    }
    groups
}
