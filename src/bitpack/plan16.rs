//! Shuffle tables and multipliers for unpacking 32 values at a time in 16-bit lanes, and the loop
//! over such groups. AVX2 and NEON share both. `avx2/narrow.rs` shows the technique.

use super::plan::bit_of;

/// The tables that move 32 values to the top of 16-bit lanes. For widths below 16.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Step16 {
    /// Four 16-byte shuffle tables, each for eight values.
    pub(super) shuffle: [[u8; 32]; 2],
    /// Powers of two: AVX2 cannot shift 16-bit lanes by different amounts, but it can multiply.
    pub(super) factor: [[u16; 16]; 2],
    /// The byte offset of each eight values' load, from the start of the first value's word.
    pub(super) offsets: [u8; 4],
}

/// Which value each lane gets, and at which bit.
#[derive(Clone, Copy)]
pub(super) enum Order {
    Rising,
    /// The first 16 lanes get the even values. The others get the odd values, at bit 8. An OR of
    /// the two then gives bytes in order, with no further shuffle. For widths up to 8.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    EvenThenOdd,
}

impl Step16 {
    /// The step for each starting slot. Widths that are powers of two use only the slots of a
    /// word's first byte.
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
                let step = &mut steps[slot];
                let low_end = if is_rising || lane < 16 { 16 - width } else { 8 };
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

/// Calls `visit` for up to `groups` groups of 32 values from index `first` on, and returns their
/// number.
///
/// `visit` gets the step, the group's index, and the byte offset to which the step's offsets are
/// relative. `words` is the number of words. Every value of a visited group lies in a word that is
/// followed by at least two more.
///
/// From the first group that starts a word, the steps repeat in rounds and are constants. The
/// groups before and after those rounds are visited last.
#[inline(always)]
pub(super) fn for_groups<const W: usize>(
    steps: &[Step16; 21],
    (words, first, groups): (usize, usize, usize),
    mut visit: impl FnMut(&Step16, usize, usize),
) -> usize {
    let per_word = 64 / W;
    let round = round(W);
    let loadable = if W > 16 { 0 } else { words.saturating_sub(2) * per_word };
    let groups = groups.min(loadable.saturating_sub(first) / 32);
    let starts_word = |group: &usize| (first + 32 * group).is_multiple_of(per_word);
    let lead = (0..round.min(groups)).find(starts_word).unwrap_or(groups);
    let mut group = lead;
    let mut byte = (first + 32 * lead) / per_word * 8;
    while group + round <= groups {
        // Unrolled by macro, because the compiler gives up on the long rounds.
        macro_rules! visit_each {
            ($($index:literal)+) => {$(
                if const { $index < self::round(W) } {
                    let (slot, offset) = const { locate(W, 32 * $index) };
                    visit(&steps[slot], group + $index, byte + offset);
                }
            )+};
        }
        visit_each!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20);
        group += round;
        byte += 32 * round / per_word * 8;
    }
    for others in [0..lead, group..groups] {
        // Visit the groups that share a step together, so that it stays in registers.
        for mut group in others.clone().take(period(W)) {
            let (slot, mut byte) = locate(W, first + 32 * group);
            let step = steps[slot];
            while group < others.end {
                visit(&step, group, byte);
                group += period(W);
                byte += locate(W, 32 * period(W)).1;
            }
        }
    }
    groups
}

/// The number of groups after which the steps repeat.
const fn period(width: usize) -> usize {
    (64 / width) >> (64 / width).trailing_zeros()
}

/// The number of groups in one iteration of the main loop. They end on a word boundary.
const fn round(width: usize) -> usize {
    if width.is_power_of_two() { 4 } else { period(width) }
}

/// The step of the value at `index`, and the byte offset to which that step is relative. Without
/// spare bits, the words are one continuous bit stream.
#[inline(always)]
const fn locate(width: usize, index: usize) -> (usize, usize) {
    match width.is_power_of_two() {
        true => (index * width % 8 / width, index * width / 8),
        false => (index % (64 / width), index / (64 / width) * 8),
    }
}
