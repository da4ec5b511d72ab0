//! Shuffle tables and multipliers for unpacking 32 values at a time in 16-bit lanes, and the loop
//! over such groups. AVX2 and NEON share both. `avx2/narrow.rs` shows the technique.

use super::per_width::table_for_width;
use super::plan::bit_of;

/// The tables that move 32 values to the top of 16-bit lanes. For widths below 16.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Step16 {
    /// Four 16-byte shuffle tables, each for eight values.
    pub(super) shuffle: [[u8; 32]; 2],
    /// Powers of two: AVX2 cannot shift 16-bit lanes by different amounts, but it can multiply.
    pub(super) factor: [[u16; 16]; 2],
}

/// The byte offset of each eight values' load, from the start of the first value's word. Unlike
/// the steps these are constants, so that they become displacements in the loads.
pub(super) type LoadOffsets = [u8; 4];

/// Which value each lane gets, and at which bit.
#[derive(Clone, Copy)]
pub(super) enum Order {
    Rising,
    /// The first 16 lanes get the even values. The others get the odd values, at bit 8. An OR of
    /// the two then gives bytes in order, with no further shuffle. For widths up to 8.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    EvenThenOdd,
}

impl Order {
    /// The index, within its group, of the value that `lane` gets.
    const fn value_of(self, lane: usize) -> usize {
        if matches!(self, Self::Rising) { lane } else { lane % 16 * 2 + lane / 16 }
    }

    /// The byte offset of the load that serves `lane`, in a group that starts at `slot`.
    const fn load_offset(self, width: usize, slot: usize, lane: usize) -> usize {
        // Up to width 8, one load serves 16 values.
        let per_load = if width <= 8 { 16 } else { 8 };
        bit_of(width, slot + self.value_of(lane) / per_load * per_load) / 8
    }

    #[inline(always)]
    const fn load_offsets(self, width: usize) -> [LoadOffsets; 21] {
        let mut offsets = [[0; 4]; 21];
        let mut index = 0;
        while index < 4 * starting_slots(width) {
            offsets[index / 4][index % 4] = self.load_offset(width, index / 4, index % 4 * 8) as u8;
            index += 1;
        }
        offsets
    }

    /// The step for each starting slot. They are zero at a width that this order does not serve.
    const fn steps<const SLOTS: usize>(self, width: usize) -> [Step16; SLOTS] {
        let mut steps = [Step16 { shuffle: [[0; 32]; 2], factor: [[0; 16]; 2] }; SLOTS];
        let is_rising = matches!(self, Self::Rising);
        let mut slot = 0;
        while width < if is_rising { 16 } else { 9 } && slot < SLOTS {
            let mut lane = 0;
            while lane < 32 {
                let loaded = self.load_offset(width, slot, lane);
                let bit = bit_of(width, slot + self.value_of(lane)) - 8 * loaded;
                assert!(bit + width <= 128 && bit % 8 + width <= 16);
                let step = &mut steps[slot];
                let low_end = if is_rising || lane < 16 { 16 - width } else { 8 };
                step.shuffle[lane / 16][lane % 16 * 2] = (bit / 8) as u8;
                step.shuffle[lane / 16][lane % 16 * 2 + 1] = (bit / 8 + 1) as u8;
                step.factor[lane / 16][lane % 16] = 1 << (low_end - bit % 8);
                lane += 1;
            }
            slot += 1;
        }
        steps
    }

    #[inline(always)]
    fn tables<const W: usize>(self) -> (&'static [Step16], &'static [LoadOffsets; 21]) {
        match self {
            Self::Rising => (
                table_for_width!(W, |WIDTH| -> [Step16; starting_slots(WIDTH)] {
                    Order::Rising.steps(WIDTH)
                }),
                &const { Self::Rising.load_offsets(W) },
            ),
            Self::EvenThenOdd => (
                table_for_width!(W, |WIDTH| -> [Step16; starting_slots(WIDTH)] {
                    Order::EvenThenOdd.steps(WIDTH)
                }),
                &const { Self::EvenThenOdd.load_offsets(W) },
            ),
        }
    }
}

/// The number of slots at which a group can start. Widths that are powers of two use only the slots
/// of a word's first byte.
const fn starting_slots(width: usize) -> usize {
    if width.is_power_of_two() { 8_usize.div_ceil(width) } else { 64 / width }
}

/// Calls `visit` for up to `groups` groups of 32 values from index `first` on, and returns their
/// number.
///
/// `visit` gets the step, the group's index, and the byte offset of each eight values' load.
/// `words` is the number of words. Every value of a visited group lies in a word that is
/// followed by at least two more.
///
/// From the first group that starts a word, the steps repeat in rounds and are constants. The
/// groups before and after those rounds are visited last.
#[inline(always)]
pub(super) fn for_groups<const W: usize>(
    order: Order,
    (words, first, groups): (usize, usize, usize),
    mut visit: impl FnMut(&Step16, usize, [usize; 4]),
) -> usize {
    let (steps, offsets) = order.tables::<W>();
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
                    visit(&steps[slot], group + $index, loads(byte + offset, offsets[slot]));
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
                visit(&step, group, loads(byte, offsets[slot]));
                group += period(W);
                byte += locate(W, 32 * period(W)).1;
            }
        }
    }
    groups
}

#[inline(always)]
fn loads(byte: usize, [first, second, third, fourth]: LoadOffsets) -> [usize; 4] {
    [byte + first as usize, byte + second as usize, byte + third as usize, byte + fourth as usize]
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
