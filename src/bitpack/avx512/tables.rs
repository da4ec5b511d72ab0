//! The shuffle tables that make a vector of values from 64 loaded bytes, computed at compile time.
//!
//! A permute gives each lane the bytes that hold its value, skipping any padding between words. A
//! shift then moves the value to the bottom of the lane. At width 12, in 16-bit lanes:
//!
//! ```text
//! value          0     1     2     3     4     5      (a word holds five, then 4 spare bits)
//! bytes          0,1   1,2   3,4   4,5   6,7   8,9
//! shift right    0     4     0     4     0     0
//! ```
//!
//! There is no shift of byte lanes. So up to width 8, the permute gives each eight lanes the eight
//! bytes that hold their values, and `vpmultishiftqb` selects eight bits for each lane.
//!
//! # Paired order
//!
//! For widening 16-bit lanes to `u32`, each 32-bit lane gets value `j` at its bottom and value
//! `j + 16` at its top. An AND then gives the first 16 ids and a shift gives the others, with no
//! second permute. `vpmultishiftqb` moves the two values in opposite directions at once.

use crate::bitpack::per_width::table_for_width;
use crate::bitpack::plan::bit_of;

/// The bytes of the narrowest lane that holds a value.
pub(super) const fn lane_bytes(width: usize) -> usize {
    width.div_ceil(8).next_power_of_two()
}

/// A unit is the bytes after which the layout repeats: a word, or less if no bits are spare.
pub(super) const fn unit_bytes(width: usize) -> usize {
    if width.is_power_of_two() { width.div_ceil(8) } else { 8 }
}

/// The number of values in a unit.
pub(super) const fn slots(width: usize) -> usize {
    8 * unit_bytes(width) / width
}

/// The permute indices and shift counts for a vector that is loaded from the start of its first
/// value's unit.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct ShuffleTable {
    pub(super) indices: [u8; 64],
    pub(super) shifts: [u8; 64],
}

/// The table for each slot of a vector's first value. The tables then repeat, up to index
/// `2 * slots - 2`, so that the sum of two slots needs no wrapping.
#[inline(always)]
pub(super) fn shuffle_tables<const W: usize>(is_paired: bool) -> &'static [ShuffleTable] {
    if is_paired {
        return table_for_width!(W, |WIDTH| -> [ShuffleTable; paired_rows(WIDTH)] {
            for_each_slot(WIDTH, true)
        });
    }
    table_for_width!(W, |WIDTH| -> [ShuffleTable; rows(WIDTH)] { for_each_slot(WIDTH, false) })
}

const fn rows(width: usize) -> usize {
    2 * slots(width) - 1
}

const fn paired_rows(width: usize) -> usize {
    if lane_bytes(width) == 2 { rows(width) } else { 0 }
}

const fn for_each_slot<const ROWS: usize>(width: usize, is_paired: bool) -> [ShuffleTable; ROWS] {
    let mut tables = [ShuffleTable { indices: [0; 64], shifts: [0; 64] }; ROWS];
    let mut row = 0;
    while row < ROWS {
        let slot = row % slots(width);
        tables[row] = if is_paired { paired(width, slot) } else { rising(width, slot) };
        row += 1;
    }
    tables
}

const fn rising(width: usize, slot: usize) -> ShuffleTable {
    let mut table = ShuffleTable { indices: [0; 64], shifts: [0; 64] };
    let lane = lane_bytes(width);
    // The bytes that the permute moves together.
    let span = if lane == 1 { 8 } else { lane };
    let mut byte = 0;
    while byte < 64 {
        let start = bit_of(width, slot + byte / span * span / lane) / 8;
        let shift = bit_of(width, slot + byte / lane) - 8 * start;
        assert!(shift + width <= 8 * span && 8 * start + shift + width <= 512);
        table.indices[byte] = (start + byte % span) as u8;
        table.shifts[byte] = if byte % lane == 0 { shift as u8 } else { 0 };
        byte += 1;
    }
    table
}

const fn paired(width: usize, slot: usize) -> ShuffleTable {
    let mut table = ShuffleTable { indices: [0; 64], shifts: [0; 64] };
    let mut byte = 0;
    while byte < 64 {
        let is_top = byte % 4 >= 2;
        let bit = bit_of(width, slot + byte / 4 + if is_top { 16 } else { 0 });
        assert!(bit % 8 + width <= 16 && bit + width <= 512);
        table.indices[byte] = (bit / 8 + byte % 2) as u8;
        // The offset, within its 64-bit lane, of the first of the eight bits that this byte gets.
        let to_bottom = 8 * (byte % 8) + bit % 8;
        table.shifts[byte] = (if is_top { to_bottom + width - 16 } else { to_bottom }) as u8;
        byte += 1;
    }
    table
}
