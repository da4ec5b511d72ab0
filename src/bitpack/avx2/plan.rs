//! Shuffle and shift tables for the AVX2 kernels, worked out at compile time.

/// At width 21, eight values outgrow 16 bytes, so the upper lanes load from this byte on.
pub(super) const SECOND_HALF: usize = 10;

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

/// The input bytes that one period covers.
pub(super) const fn period_bytes(width: usize) -> usize {
    bit_of(width, 8 * period(width)) / 8
}

/// How to move eight values from loaded bytes to the low ends of eight lanes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Step {
    pub(super) shuffle: [u8; 32],
    pub(super) shift: [u32; 8],
}

impl Step {
    const fn new(width: usize, first: usize) -> Self {
        // A shuffle index with its top bit set gives a zero byte.
        let mut step = Self { shuffle: [0x80; 32], shift: [0; 8] };
        let mut lane = 0;
        while lane < 8 {
            let mut bit = bit_of(width, first + lane) - bit_of(width, first) / 8 * 8;
            if width == 21 && lane >= 4 {
                bit -= 8 * SECOND_HALF;
            }
            if width <= 3 {
                assert!(bit + width <= 32);
                step.shift[lane] = bit as u32;
            } else if width < 32 {
                assert!(bit + width <= 128);
                step.shift[lane] = (bit % 8) as u32;
                let mut byte = 0;
                while 8 * byte < bit % 8 + width {
                    step.shuffle[4 * lane + byte] = (bit / 8 + byte) as u8;
                    byte += 1;
                }
            }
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
    pub(super) steps: [Step; 64],
    /// The byte at which each step loads, from the start of its cycle.
    pub(super) offsets: [u8; 64],
    pub(super) place_of_slot: [u8; 64],
}

impl Plan {
    pub(super) const fn new(width: usize) -> Self {
        let (per_word, period) = (64 / width, period(width));
        let mut plan =
            Self { steps: [Step::new(width, 0); 64], offsets: [0; 64], place_of_slot: [0; 64] };
        let (mut cycle, mut place) = (0, 0);
        while cycle < per_word / period {
            let mut index = 0;
            while index < 2 * period - 1 {
                let first = cycle + 8 * index;
                if index < period {
                    plan.place_of_slot[first % per_word] = place as u8;
                }
                plan.steps[place] = Step::new(width, first);
                assert!(bit_of(width, first) / 8 <= u8::MAX as usize);
                plan.offsets[place] = (bit_of(width, first) / 8) as u8;
                (index, place) = (index + 1, place + 1);
            }
            cycle += 1;
        }
        plan
    }
}

/// How to move 32 values to the high ends of 16-bit lanes, in two vectors. For widths below 16.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct ShortStep {
    pub(super) shuffle: [[u8; 32]; 2],
    /// Powers of two: AVX2 cannot shift 16-bit lanes by different amounts, but it can multiply.
    pub(super) factor: [[u16; 16]; 2],
    /// The byte at which each half vector loads, from the start of the first value's word.
    pub(super) offsets: [u8; 4],
}

impl ShortStep {
    /// The step for each slot. Powers of two use only the slots of a word's first byte.
    pub(super) const fn for_each_slot(width: usize) -> [Self; 21] {
        let mut steps = [Self { shuffle: [[0; 32]; 2], factor: [[0; 16]; 2], offsets: [0; 4] }; 21];
        let mut slot = 0;
        while width < 16 && slot < steps.len() {
            let mut lane = 0;
            while lane < 32 {
                // Up to width 8, one load serves both halves of a vector.
                let group = if width <= 8 { lane / 16 * 16 } else { lane / 8 * 8 };
                let loaded = bit_of(width, slot + group) / 8;
                let bit = bit_of(width, slot + lane) - 8 * loaded;
                assert!(bit + width <= 128 && bit % 8 + width <= 16);
                let step = &mut steps[slot];
                step.offsets[lane / 8] = loaded as u8;
                step.shuffle[lane / 16][lane % 16 * 2] = (bit / 8) as u8;
                step.shuffle[lane / 16][lane % 16 * 2 + 1] = (bit / 8 + 1) as u8;
                step.factor[lane / 16][lane % 16] = 1 << (16 - width - bit % 8);
                lane += 1;
            }
            slot += 1;
        }
        steps
    }
}
