//! Extracting 64 values at a time from the words, with `vpermb` and a variable shift.
//!
//! The permute gives each lane the bytes that hold its value, skipping any padding between words.
//! The shift then moves the value to the bottom of the lane. At width 12, in 16-bit lanes:
//!
//! ```text
//! value          0     1     2     3     4     5      (a word holds five, then 4 spare bits)
//! bytes          0,1   1,2   3,4   4,5   6,7   8,9
//! shift right    0     4     0     4     0     0
//! ```
//!
//! There is no shift of byte lanes. So up to width 8, the permute gives each eight lanes the eight
//! bytes that hold their values, and `vpmultishiftqb` selects eight bits for each lane.

use std::arch::x86_64::__m512i;

use bytemuck::cast;

use crate::bitpack::plan::bit_of;
use crate::simd::avx512::Avx512;

/// 64 values at the bottom of their lanes, with garbage above them. Only the first `lane_bytes(W)`
/// vectors are used.
pub(super) type Group = [__m512i; 4];

pub(super) const fn lane_bytes(width: usize) -> usize {
    width.div_ceil(8).next_power_of_two()
}

/// The permute indices and shift counts that make one vector of a group from one load.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct ShuffleTable {
    indices: [u8; 64],
    shifts: [u8; 64],
}

/// Reads group after group. Beyond the last word, the values are zero.
pub(super) struct Groups<'a, const W: usize> {
    simd: Avx512,
    bytes: &'a [u8],
    /// A group that starts below this byte offset can be loaded without reading beyond the words.
    loadable: usize,
    /// The byte offset of the next value's unit, and the value's slot in that unit.
    offset: usize,
    slot: usize,
}

impl<'a, const W: usize> Groups<'a, W> {
    const LANE: usize = lane_bytes(W);
    /// A unit is the bytes after which the layout repeats: a word, or less if no bits are spare.
    const UNIT: usize = if W.is_power_of_two() { W.div_ceil(8) } else { 8 };
    const SLOTS: usize = 8 * Self::UNIT / W;
    /// How many bytes a group's loads cover.
    const REACH: usize = Self::load_offset(Self::LANE - 1) + 64;

    /// For each starting slot, a table for each vector of the group.
    const TABLES: &'static [ShuffleTable; 21] = &{
        let mut tables = [ShuffleTable { indices: [0; 64], shifts: [0; 64] }; 21];
        let mut position = 0;
        let lane = Self::LANE;
        let lanes = 64 / Self::LANE;
        while position < Self::SLOTS * lane * 64 {
            let table_index = position / 64;
            let byte = position % 64;
            let first = table_index / lane + table_index % lane * lanes;
            let loaded = Self::load_offset(table_index % lane);
            let span_bytes = if lane == 1 { 8 } else { lane };
            let start = bit_of(W, first + byte / span_bytes * span_bytes / lane) / 8;
            let shift = bit_of(W, first + byte / lane) - 8 * start;
            assert!(shift + W <= 8 * span_bytes && 8 * (start - loaded) + shift + W <= 512);
            tables[table_index].indices[byte] = (start - loaded + byte % span_bytes) as u8;
            tables[table_index].shifts[byte] = if byte % lane == 0 { shift as u8 } else { 0 };
            position += 1;
        }
        tables
    };

    /// The byte offset within a group from which `vector` is loaded. It is the same for every slot.
    const fn load_offset(vector: usize) -> usize {
        vector * 64 / Self::LANE / Self::SLOTS * Self::UNIT
    }

    #[inline(always)]
    pub(super) fn new(simd: Avx512, words: &'a [[u8; 8]], first: usize) -> Self {
        let offset = first / Self::SLOTS * Self::UNIT;
        let slot = first % Self::SLOTS;
        let bytes = words.as_flattened();
        Self { simd, bytes, loadable: bytes.len().saturating_sub(Self::REACH - 1), offset, slot }
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> Group {
        let simd = self.simd;
        let bytes = self.bytes;
        let mut group = [simd._mm512_set1_epi8(0); 4];
        let vectors = group[..Self::LANE].iter_mut().enumerate();
        if self.offset < self.loadable {
            for (index, lanes) in vectors {
                let start = self.offset + Self::load_offset(index);
                // SAFETY: `offset < loadable`, so `REACH` bytes from `offset` on lie within
                // `bytes`. The last vector's 64 bytes end at `REACH`, and the others end before.
                *lanes = unsafe { bytes.as_ptr().add(start).cast::<__m512i>().read_unaligned() };
            }
        } else {
            std::hint::cold_path();
            for (index, lanes) in vectors {
                let start = self.offset + Self::load_offset(index);
                *lanes = simd.load_masked(bytes.get(start..).unwrap_or_default());
            }
        }
        if W < 8 * Self::LANE {
            // SAFETY: `new` takes the slot modulo `SLOTS`. The end of this function adds less than
            // `SLOTS`, and subtracts `SLOTS` on overflow.
            unsafe { std::hint::assert_unchecked(self.slot < Self::SLOTS) };
            let tables = &Self::TABLES[self.slot * Self::LANE..][..Self::LANE];
            for (lanes, table) in group.iter_mut().zip(tables) {
                let permuted = simd._mm512_permutexvar_epi8(cast(table.indices), *lanes);
                *lanes = match Self::LANE {
                    1 => simd._mm512_multishift_epi64_epi8(cast(table.shifts), permuted),
                    2 => simd.shift_words(permuted, cast(table.shifts)),
                    _ => simd.shift_doublewords(permuted, cast(table.shifts)),
                };
            }
        }
        self.offset += 64 / Self::SLOTS * Self::UNIT;
        self.slot += 64 % Self::SLOTS;
        if self.slot >= Self::SLOTS {
            self.offset += Self::UNIT;
            self.slot -= Self::SLOTS;
        }
        group
    }
}
