//! Extracting groups of 64 values from the words, into the narrowest lanes that hold them.
//!
//! A vector's shuffle table depends only on the slot of its first value. From vector to vector the
//! slots walk a cycle, whose length is the *period*. At width 12, with five values in a word and 32
//! in a vector, starting from slot 1:
//!
//! ```text
//! vector       0   1   2   3   4
//! slot         1   3   0   2   4
//! load from    0   48  104 152 200      then byte 256, and slot 1 again
//! ```
//!
//! Loads are what limit these loops. So the main loop is one period, unrolled, and its tables stay
//! in registers.

use std::arch::x86_64::__m512i;
use std::marker::PhantomData;

use bytemuck::cast;

use super::tables::{ShuffleTable, lane_bytes, shuffle_tables, slots, unit_bytes};
use super::widen::Widening;
use crate::simd::avx512::Avx512;

/// 64 values at the bottom of their lanes, with garbage above them. Only the first `lane_bytes(W)`
/// vectors are used.
pub(super) type Group = [__m512i; 4];

/// The longest period whose tables and offsets fit in registers. Widths 3 and 7 have longer ones.
const MAX_PERIOD: usize = 7;

/// Reads the words in vectors. Beyond the last word, the values are zero.
///
/// The values are in the order that `How` needs.
#[derive(Clone, Copy)]
pub(super) struct Groups<'a, const W: usize, How> {
    simd: Avx512,
    bytes: &'a [u8],
    order: PhantomData<How>,
}

impl<'a, const W: usize, How: Widening> Groups<'a, W, How> {
    const LANE: usize = lane_bytes(W);
    const PER_VECTOR: usize = 64 / Self::LANE;
    const UNIT: usize = unit_bytes(W);
    const SLOTS: usize = slots(W);
    /// The odd part of `SLOTS`, since `PER_VECTOR` is a greater power of two.
    const PERIOD: usize = Self::SLOTS >> Self::SLOTS.trailing_zeros();
    const PERIOD_BYTES: usize = Self::PERIOD * Self::PER_VECTOR / Self::SLOTS * Self::UNIT;

    #[inline(always)]
    pub(super) fn new(simd: Avx512, words: &'a [[u8; 8]]) -> Self {
        Self { simd, bytes: words.as_flattened(), order: PhantomData }
    }

    /// The byte offset of the unit that holds the value at `index`.
    #[inline(always)]
    fn offset_of(index: usize) -> usize {
        index / Self::SLOTS * Self::UNIT
    }

    #[inline(always)]
    fn table(slot: usize) -> &'static ShuffleTable {
        &shuffle_tables::<W>(How::PAIRED)[slot]
    }

    #[inline(always)]
    fn extract(self, loaded: __m512i, table: &ShuffleTable) -> __m512i {
        let simd = self.simd;
        let fills_lane = W == 8 * Self::LANE;
        if fills_lane && !How::PAIRED {
            return loaded;
        }
        let permuted = simd._mm512_permutexvar_epi8(cast(table.indices), loaded);
        match Self::LANE {
            _ if fills_lane => permuted,
            2 if !How::PAIRED => simd.shift_words(permuted, cast(table.shifts)),
            4 => simd.shift_doublewords(permuted, cast(table.shifts)),
            _ => simd._mm512_multishift_epi64_epi8(cast(table.shifts), permuted),
        }
    }

    /// One vector of values, from index `first` on.
    #[inline(always)]
    pub(super) fn vector_at(self, first: usize) -> __m512i {
        let bytes = self.bytes.get(Self::offset_of(first)..).unwrap_or_default();
        let loaded = match bytes.first_chunk::<64>() {
            Some(&whole) => cast(whole),
            None => self.simd.load_masked(bytes),
        };
        self.extract(loaded, Self::table(first % Self::SLOTS))
    }

    /// One group of values, from index `first` on.
    #[inline(always)]
    pub(super) fn group_at(self, first: usize) -> Group {
        let mut group = [self.simd._mm512_set1_epi8(0); 4];
        for (index, lanes) in group[..Self::LANE].iter_mut().enumerate() {
            *lanes = self.vector_at(first + index * Self::PER_VECTOR);
        }
        group
    }

    /// A vector is *loadable* if its first value has an index below this. Then 64 bytes can be read
    /// from the start of that value's unit.
    #[inline(always)]
    pub(super) fn loadable(self) -> usize {
        self.bytes.len().saturating_sub(64 - Self::UNIT) / Self::UNIT * Self::SLOTS
    }

    /// Like [`vector_at`](Self::vector_at).
    ///
    /// # Safety
    ///
    /// The vector is loadable.
    #[inline(always)]
    pub(super) unsafe fn vector_at_unchecked(self, first: usize) -> __m512i {
        // SAFETY: the vector is loadable, so 64 bytes can be read at its unit.
        let loaded = unsafe { load(self.bytes.as_ptr().add(Self::offset_of(first))) };
        self.extract(loaded, Self::table(first % Self::SLOTS))
    }

    /// Calls `visit` with `count` groups from index `first` on, in order, each with its index.
    /// Callers rely on it being called once with each index below `count`, and with no other.
    #[inline(always)]
    pub(super) fn for_each(self, first: usize, count: usize, mut visit: impl FnMut(usize, Group)) {
        let last_vector = first + 64 - Self::PER_VECTOR;
        let unchecked = count.min(self.loadable().saturating_sub(last_vector).div_ceil(64));
        if unchecked > 0 {
            // SAFETY: the last of these vectors starts at index `last_vector + 64 * (unchecked -
            // 1)`, which is below `loadable()`. The others start earlier.
            unsafe { self.for_each_unchecked(first, unchecked, &mut visit) };
        }
        for index in unchecked..count {
            visit(index, self.group_at(first + 64 * index));
        }
    }

    /// Like [`for_each`](Self::for_each).
    ///
    /// # Safety
    ///
    /// `count` is not 0, and every vector of the groups is loadable.
    #[inline(always)]
    pub(super) unsafe fn for_each_unchecked(
        self,
        first: usize,
        count: usize,
        visit: &mut impl FnMut(usize, Group),
    ) {
        // SAFETY: both have the same requirements as this function.
        unsafe {
            if const { Self::PERIOD > MAX_PERIOD } {
                self.for_each_loading_tables(first, count, visit);
            } else {
                self.for_each_in_periods(first, count, visit);
            }
        }
    }

    /// For a period that is too long for the registers: loads each group's table. A group must be
    /// one vector.
    ///
    /// # Safety
    ///
    /// Every vector of the groups is loadable.
    #[inline(always)]
    unsafe fn for_each_loading_tables(
        self,
        first: usize,
        count: usize,
        visit: &mut impl FnMut(usize, Group),
    ) {
        let mut offset = Self::offset_of(first);
        let mut slot = first % Self::SLOTS;
        for index in 0..count {
            // SAFETY: `offset` and `slot` are those of the first value of group `index`, which is
            // loadable. The end of the loop keeps `slot` below `SLOTS`.
            let loaded = unsafe {
                std::hint::assert_unchecked(slot < Self::SLOTS);
                load(self.bytes.as_ptr().add(offset))
            };
            visit(index, [self.extract(loaded, Self::table(slot)); 4]);
            offset += Self::offset_of(64);
            slot += 64 % Self::SLOTS;
            if slot >= Self::SLOTS {
                offset += Self::UNIT;
                slot -= Self::SLOTS;
            }
        }
    }

    /// # Safety
    ///
    /// `count` is not 0, and every vector of the groups is loadable.
    #[inline(always)]
    unsafe fn for_each_in_periods(
        self,
        first: usize,
        count: usize,
        visit: &mut impl FnMut(usize, Group),
    ) {
        // For each vector of a period, its table, and its byte offset from the period's start.
        let mut tables = [*Self::table(0); MAX_PERIOD];
        let mut offsets = [0; MAX_PERIOD];
        for vector in 0..Self::PERIOD.min(MAX_PERIOD) {
            let slot = first % Self::SLOTS + vector * Self::PER_VECTOR % Self::SLOTS;
            let carry = if slot >= Self::SLOTS { Self::UNIT } else { 0 };
            tables[vector] = *Self::table(slot);
            offsets[vector] = Self::offset_of(vector * Self::PER_VECTOR) + carry;
        }
        let mut start = self.bytes.as_ptr().wrapping_add(Self::offset_of(first));
        let mut index = 0;
        // Unrolled by macro, so that every index into `tables` is a constant.
        macro_rules! visit_period {
            ($($group:literal)+) => {$(
                if const { $group < Self::PERIOD } {
                    let mut group = [self.simd._mm512_set1_epi8(0); 4];
                    for (part, lanes) in group[..Self::LANE].iter_mut().enumerate() {
                        let vector = $group * Self::LANE + part;
                        let periods = vector / Self::PERIOD * Self::PERIOD_BYTES;
                        let bytes = start.wrapping_add(periods + offsets[vector % Self::PERIOD]);
                        // SAFETY: `start` is at the unit of this iteration's first value, so
                        // `bytes` is at the unit of this vector's. The vector belongs to group
                        // `index`, which is below `count`.
                        let loaded = unsafe { load(bytes) };
                        *lanes = self.extract(loaded, &tables[vector % Self::PERIOD]);
                    }
                    visit(index, group);
                    index += 1;
                    if index == count {
                        return;
                    }
                }
            )+};
        }
        loop {
            visit_period!(0 1 2 3 4 5 6);
            // `PERIOD` groups are `LANE` periods of vectors.
            start = start.wrapping_add(Self::LANE * Self::PERIOD_BYTES);
        }
    }
}

/// # Safety
///
/// 64 bytes can be read at `bytes`.
#[inline(always)]
unsafe fn load(bytes: *const u8) -> __m512i {
    // SAFETY: the caller guarantees the 64 bytes, and the read is unaligned.
    unsafe { bytes.cast::<__m512i>().read_unaligned() }
}
