//! Cutting 64 values at a time out of the words.
//!
//! A byte permute gives each lane the bytes that hold its value, whatever padding lies between, and a
//! shift moves the value down. Byte lanes have no shift: there the permute gives eight lanes their
//! bytes together, and `vpmultishiftqb` picks eight bits for each.

use std::arch::x86_64::__m512i;

use bytemuck::cast;

use crate::bitpack::plan::bit_of;
use crate::simd::avx512::Avx512;

/// 64 values at the low ends of their lanes, below bits that mean nothing. They take as many of the
/// vectors as a lane has bytes.
pub(super) type Group = [__m512i; 4];

pub(super) const fn lane_bytes(width: usize) -> usize {
    width.div_ceil(8).next_power_of_two()
}

/// How to make one vector of a group from one load.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Cut {
    places: [u8; 64],
    shifts: [u8; 64],
}

/// Past the last word it goes on with zeros.
pub(super) struct Groups<'a, const W: usize> {
    simd: Avx512,
    bytes: &'a [u8],
    /// The loads of a group that starts below this byte stay within the words.
    loadable: usize,
    /// The next value's unit, as a byte, and its slot there.
    at: usize,
    slot: usize,
}

impl<'a, const W: usize> Groups<'a, W> {
    const LANE: usize = lane_bytes(W);
    /// A unit is the bytes after which the layout repeats: a word, or less if no bits are spare.
    const UNIT: usize = if W.is_power_of_two() { W.div_ceil(8) } else { 8 };
    const SLOTS: usize = 8 * Self::UNIT / W;
    /// The bytes that a group's loads cover.
    const REACH: usize = Self::load_offset(Self::LANE - 1) + 64;

    /// For each slot, a cut for each vector.
    const CUTS: &'static [Cut; 21] = &{
        let mut cuts = [Cut { places: [0; 64], shifts: [0; 64] }; 21];
        let mut number = 0;
        let lane = Self::LANE;
        let lanes = 64 / Self::LANE;
        while number < Self::SLOTS * lane * 64 {
            let cut = number / 64;
            let byte = number % 64;
            let first = cut / lane + cut % lane * lanes;
            let loaded = Self::load_offset(cut % lane);
            let shared = if lane == 1 { 8 } else { lane };
            let start = bit_of(W, first + byte / shared * shared / lane) / 8;
            let shift = bit_of(W, first + byte / lane) - 8 * start;
            assert!(shift + W <= 8 * shared && 8 * (start - loaded) + shift + W <= 512);
            cuts[cut].places[byte] = (start - loaded + byte % shared) as u8;
            cuts[cut].shifts[byte] = if byte % lane == 0 { shift as u8 } else { 0 };
            number += 1;
        }
        cuts
    };

    /// Where a group's vector is loaded from. It does not depend on the slot.
    const fn load_offset(vector: usize) -> usize {
        vector * 64 / Self::LANE / Self::SLOTS * Self::UNIT
    }

    #[inline(always)]
    pub(super) fn new(simd: Avx512, words: &'a [[u8; 8]], first: usize) -> Self {
        let at = first / Self::SLOTS * Self::UNIT;
        let slot = first % Self::SLOTS;
        let bytes = words.as_flattened();
        Self { simd, bytes, loadable: bytes.len().saturating_sub(Self::REACH - 1), at, slot }
    }

    #[inline(always)]
    pub(super) fn next(&mut self) -> Group {
        let simd = self.simd;
        let bytes = self.bytes;
        let mut group = [simd._mm512_set1_epi8(0); 4];
        let vectors = group[..Self::LANE].iter_mut().enumerate();
        if self.at < self.loadable {
            for (index, lanes) in vectors {
                let start = self.at + Self::load_offset(index);
                // SAFETY: `REACH` bytes follow `at`.
                *lanes = unsafe { bytes.as_ptr().add(start).cast::<__m512i>().read_unaligned() };
            }
        } else {
            std::hint::cold_path();
            for (index, lanes) in vectors {
                let start = self.at + Self::load_offset(index);
                *lanes = simd.load_masked(bytes.get(start..).unwrap_or_default());
            }
        }
        if W < 8 * Self::LANE {
            // SAFETY: `new` and the end of this function keep it so.
            unsafe { std::hint::assert_unchecked(self.slot < Self::SLOTS) };
            let cuts = &Self::CUTS[self.slot * Self::LANE..][..Self::LANE];
            for (lanes, cut) in group.iter_mut().zip(cuts) {
                let placed = simd._mm512_permutexvar_epi8(cast(cut.places), *lanes);
                *lanes = match Self::LANE {
                    1 => simd._mm512_multishift_epi64_epi8(cast(cut.shifts), placed),
                    2 => simd.shift_words(placed, cast(cut.shifts)),
                    _ => simd.shift_doublewords(placed, cast(cut.shifts)),
                };
            }
        }
        self.at += 64 / Self::SLOTS * Self::UNIT;
        self.slot += 64 % Self::SLOTS;
        if self.slot >= Self::SLOTS {
            self.at += Self::UNIT;
            self.slot -= Self::SLOTS;
        }
        group
    }
}
