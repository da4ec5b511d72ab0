//! Shuffle and shift tables for 32-bit lanes, computed at compile time. NEON needs them only at
//! width 21.
//!
//! A vector's tables depend only on the slot of its first value. Advancing by eight values walks a
//! cycle of slots, whose length is the *period*. A *phase* is an index into the tables, which are
//! laid out in that order. At width 12, with five values in a word:
//!
//! ```text
//! phase          0   1   2   3   4
//! first value    0   8   16  24  32
//! its slot       0   3   1   4   2
//! its byte       0   12  25  38  51      then 64, and slot 0 again
//! ```
#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]

use super::per_width::table_for_width;

/// The capacity of a [`Plan`]'s tables.
const MAX_PHASES: usize = 64;

/// The byte offset of the upper four lanes' load from that of the lower four. Above width 16, eight
/// values do not fit in one 16-byte load.
pub(super) const fn second_half(width: usize) -> usize {
    if width > 16 { width / 2 } else { 0 }
}

/// Whether a width gains from unpacking two vectors at once. Narrower widths need no shuffle, width
/// 8 needs no shift, and at greater widths sixteen values do not fit in one load.
pub(super) const fn has_pairs(width: usize) -> bool {
    matches!(width, 4..=7)
}

/// Whether values are extracted by two 16-bit multiplications, and not by a shift and a mask. On
/// Zen 3 a shift competes with the shuffle for two of the four vector pipes, while multiplying uses
/// the other two. Width 9 still measures faster with the shift.
pub(super) const fn multiplies(width: usize) -> bool {
    matches!(width, 4..=7 | 10 | 12)
}

/// Whether the main loop is software-pipelined: it loads a round's bytes during the round before.
/// That measures up to a tenth faster at these widths, and no faster at others. Widths 9 and 12
/// have no registers to spare for it.
pub(super) const fn loads_ahead(width: usize) -> bool {
    matches!(width, 10 | 21)
}

/// The bit offset of the value at `index`.
pub(super) const fn bit_of(width: usize, index: usize) -> usize {
    let per_word = 64 / width;
    index / per_word * 64 + index % per_word * width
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

/// The shuffle table and shifts that move eight values from the loaded bytes to the bottom of eight
/// lanes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Step {
    pub(super) shuffle: [u8; 32],
    /// Shift counts. If the width [`multiplies`], these are instead the 16-bit factors that move
    /// each value to the top of its lane.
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

    /// The step for sixteen values in 16-bit lanes. They are ordered so that `unpacklo` and
    /// `unpackhi`, which work within 128-bit halves, put them in sequence.
    const fn for_pair(width: usize, first: usize) -> Self {
        const VALUE_OF_LANE: [usize; 16] = [0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15];
        let mut step = Self { shuffle: [0; 32], shift: [0; 8] };
        let mut lane = 0;
        while lane < 16 {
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

/// Where each phase of one width lies. These small tables are constants, so that the compiler can
/// turn them into displacements in the loads.
///
/// Each cycle is stored twice in a row, without the very last phase. So a whole period of phases
/// follows any slot's phase, with no wrapping.
pub(super) struct Plan {
    /// For each phase, the byte offset of its load from the start of its cycle.
    pub(super) offsets: [u8; MAX_PHASES],
    pub(super) phase_of_slot: [u8; MAX_PHASES],
}

impl Plan {
    pub(super) const fn new(width: usize) -> Self {
        let mut plan = Self { offsets: [0; MAX_PHASES], phase_of_slot: [0; MAX_PHASES] };
        let mut phase = phases(width);
        // Backwards, so that a slot ends up with the first of its two phases.
        while phase > 0 {
            phase -= 1;
            let first = first_value(width, phase);
            assert!(bit_of(width, first) / 8 <= u8::MAX as usize);
            plan.offsets[phase] = (bit_of(width, first) / 8) as u8;
            plan.phase_of_slot[first % (64 / width)] = phase as u8;
        }
        plan
    }
}

const fn phases(width: usize) -> usize {
    64 / width / period(width) * (2 * period(width) - 1)
}

/// The index of a phase's first value, from the start of its cycle's first word.
const fn first_value(width: usize, phase: usize) -> usize {
    let per_cycle = 2 * period(width) - 1;
    phase / per_cycle + 8 * (phase % per_cycle)
}

/// The length of a width's table of steps. It is a power of two, so that an AND can take the place
/// of a bounds check.
pub(super) const fn table_len(width: usize) -> usize {
    phases(width).next_power_of_two()
}

/// The step of each phase.
#[inline(always)]
pub(super) fn steps<const W: usize>() -> &'static [Step] {
    table_for_width!(W, |WIDTH| -> [Step; table_len(WIDTH)] { for_each_phase(WIDTH, false) })
}

/// For a width that [`has_pairs`], the step for two vectors from each phase.
#[inline(always)]
pub(super) fn pair_steps<const W: usize>() -> &'static [Step] {
    table_for_width!(W, |WIDTH| -> [Step; has_pairs(WIDTH) as usize * table_len(WIDTH)] {
        for_each_phase(WIDTH, true)
    })
}

const fn for_each_phase<const LEN: usize>(width: usize, in_pairs: bool) -> [Step; LEN] {
    let mut steps = [Step::new(width, 0); LEN];
    let mut phase = 0;
    while phase < LEN && phase < phases(width) {
        let first = first_value(width, phase);
        steps[phase] =
            if in_pairs { Step::for_pair(width, first) } else { Step::new(width, first) };
        phase += 1;
    }
    steps
}
