//! Shuffle and shift tables for 32-bit lanes, worked out at compile time. NEON needs them only at
//! width 21.
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

/// The room for steps in a [`Plan`].
pub(super) const MAX_PHASES: usize = 64;

/// Where the upper four lanes load from, counted from the lower four's first byte. Above width 16,
/// eight values outgrow one load of 16 bytes.
pub(super) const fn second_half(width: usize) -> usize {
    if width > 16 { width / 2 } else { 0 }
}

/// Whether a width gains from unpacking two vectors at once. Narrower ones need no shuffle, 8 needs
/// no shift, and at wider ones sixteen values outgrow one load.
pub(super) const fn has_pairs(width: usize) -> bool {
    matches!(width, 4..=7)
}

/// Whether values are cut out by two 16-bit multiplications, in place of a shift and a mask. On Zen 3
/// a shift competes with the shuffle for two of the four vector pipes, and multiplying uses the others.
/// Width 9 measures faster with the shift all the same.
pub(super) const fn multiplies(width: usize) -> bool {
    matches!(width, 4..=7 | 10 | 12)
}

/// Whether the main loop loads a round's bytes during the round before. That measures up to a tenth
/// faster at these widths and no faster at others; 9 and 12 have no registers to spare for it.
pub(super) const fn loads_ahead(width: usize) -> bool {
    matches!(width, 10 | 21)
}

/// The bit at which value `number` starts.
pub(super) const fn bit_of(width: usize, number: usize) -> usize {
    let per_word = 64 / width;
    number / per_word * 64 + number % per_word * width
}

/// After how many vectors of eight values the steps repeat.
pub(super) const fn period(width: usize) -> usize {
    if width.is_power_of_two() {
        // No spare bits, so eight values are whole bytes.
        return 1;
    }
    let mut vectors = 1;
    while !(8_usize * vectors).is_multiple_of(64 / width) {
        vectors += 1;
    }
    vectors
}

/// How to move eight values from loaded bytes to the low ends of eight lanes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Step {
    pub(super) shuffle: [u8; 32],
    /// Counts of bits; or, if the width [`multiplies`], the 16-bit factors that move each value to the top of its lane.
    pub(super) shift: [u32; 8],
}

impl Step {
    const fn new(width: usize, first: usize) -> Self {
        // A shuffle index with its top bit set gives a zero byte.
        let mut step = Self { shuffle: [0x80; 32], shift: [0; 8] };
        let mut lane = 0;
        while lane < 8 {
            let mut bit = bit_of(width, first + lane) - bit_of(width, first) / 8 * 8;
            if lane >= 4 {
                bit -= 8 * second_half(width);
            }
            assert!(bit + width <= 128);
            // Up to width 3, every lane takes the first four bytes, as a broadcast would give it.
            let from = if width <= 3 { 0 } else { bit / 8 };
            let mut byte = 0;
            let shift = bit - 8 * from;
            while 8 * byte < shift + width {
                assert!(byte < 4);
                step.shuffle[4 * lane + byte] = (from + byte) as u8;
                byte += 1;
            }
            step.shift[lane] =
                if multiplies(width) { 1 << (16 - width - shift) } else { shift as u32 };
            lane += 1;
        }
        step
    }

    /// For sixteen values in 16-bit lanes, ordered so that widening within halves sorts them.
    const fn for_pair(width: usize, first: usize) -> Self {
        const VALUE_OF_LANE: [usize; 16] = [0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15];
        let mut step = Self { shuffle: [0; 32], shift: [0; 8] };
        let mut lane = 0;
        while has_pairs(width) && lane < 16 {
            let bit = bit_of(width, first + VALUE_OF_LANE[lane]) - bit_of(width, first) / 8 * 8;
            assert!(bit + width <= 128);
            step.shuffle[2 * lane] = (bit / 8) as u8;
            step.shuffle[2 * lane + 1] = (bit / 8 + 1) as u8;
            step.shift[lane / 2] |= 1 << (16 - width - bit % 8 + lane % 2 * 16);
            lane += 1;
        }
        step
    }
}

/// The steps of one width, in the order in which a loop meets them.
///
/// Stepping by eight values walks a cycle of slots. Each cycle is laid out twice over, less its
/// last step, so a whole period follows every slot's place with no wrapping.
pub(super) struct Plan {
    pub(super) steps: [Step; MAX_PHASES],
    pub(super) pair_steps: [Step; MAX_PHASES],
    /// The byte at which each step loads, from the start of its cycle.
    pub(super) offsets: [u8; MAX_PHASES],
    pub(super) place_of_slot: [u8; MAX_PHASES],
}

impl Plan {
    pub(super) const fn new(width: usize) -> Self {
        let per_word = 64 / width;
        let period = period(width);
        let mut plan = Self {
            steps: [Step::new(width, 0); MAX_PHASES],
            pair_steps: [Step::for_pair(width, 0); MAX_PHASES],
            offsets: [0; MAX_PHASES],
            place_of_slot: [0; MAX_PHASES],
        };
        let mut cycle = 0;
        let mut place = 0;
        while cycle < per_word / period {
            let mut index = 0;
            while index < 2 * period - 1 {
                let first = cycle + 8 * index;
                if index < period {
                    plan.place_of_slot[first % per_word] = place as u8;
                }
                plan.steps[place] = Step::new(width, first);
                plan.pair_steps[place] = Step::for_pair(width, first);
                assert!(bit_of(width, first) / 8 <= u8::MAX as usize);
                plan.offsets[place] = (bit_of(width, first) / 8) as u8;
                index += 1;
                place += 1;
            }
            cycle += 1;
        }
        plan
    }
}
