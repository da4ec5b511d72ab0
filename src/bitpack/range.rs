//! Comparing packed values with a range, without making ids of them.

use super::{Job, Packed, Unpacker, Width};
use crate::simd::uninit::Out;

/// The values `v` with `v - low <= span`, where the subtraction wraps. So it may wrap round too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub(crate) low: u32,
    pub(crate) span: u32,
}

impl Interval {
    #[inline(always)]
    pub(crate) fn contains(self, id: u32) -> bool {
        id.wrapping_sub(self.low) <= self.span
    }
}

/// What an interval of ids means for the stored values.
#[derive(Clone, Copy)]
pub(crate) enum Stored {
    /// All that the width can hold match, or none do.
    Same(bool),
    /// Those in an interval that wraps at the width.
    Within(Interval),
}

impl Packed<'_> {
    pub(crate) fn stored(&self, ids: Interval) -> Stored {
        let mask = u64::from(self.width.map_or(u32::MAX, Width::mask));
        let low = u64::from(ids.low.wrapping_sub(self.min));
        let end = low + u64::from(ids.span) + 1;
        // Because adding the minimum wraps, the ids can meet both ends of the stored range.
        let at_top = end.min(mask + 1).saturating_sub(low);
        let at_bottom = end.saturating_sub(1 << 32).min(mask + 1);
        match at_top + at_bottom {
            0 => Stored::Same(false),
            len if len > mask => Stored::Same(true),
            len => Stored::Within(Interval {
                low: if at_top > 0 { low as u32 } else { 0 },
                span: (len - 1) as u32,
            }),
        }
    }

    /// How many of the `count` values from number `first` on lie in the `stored` interval.
    pub(crate) fn count_within(&self, stored: Interval, first: usize, count: usize) -> usize {
        match self.width {
            // From 8 bits on, AVX2 has too few fields in a word to beat comparing in lanes.
            Some(width) if width.bits() < 8 || self.kernel == crate::Kernel::PORTABLE => {
                let fields = Fields::new(width, stored);
                self.kernel.vectorize_wide(
                    #[inline(always)]
                    || match stored.span {
                        0 => {
                            count
                                - self.count_bits(width, first, count, |word| fields.unequal(word))
                        }
                        _ => {
                            count
                                - self.count_bits(width, first, count, |word| fields.outside(word))
                        }
                    },
                )
            }
            _ => self.count_selected(first, count, |first, masks| {
                self.select_within(stored, first, masks)
            }),
        }
    }

    /// Counts the bits that `marks` sets within the given values' fields.
    #[inline(always)]
    fn count_bits(
        &self,
        width: Width,
        first: usize,
        count: usize,
        marks: impl Fn(u64) -> u64,
    ) -> usize {
        let per_word = width.per_word();
        let end = first + count;
        let marks_of = |word: &[u8; 8]| marks(u64::from_le_bytes(*word));
        let before = |number: usize| match number % per_word * width.bits() as usize {
            0 => 0,
            bits => (marks_of(&self.words[number / per_word]) << (64 - bits)).count_ones() as usize,
        };
        let words = &self.words[first / per_word..end / per_word];
        let in_words: u64 = words.iter().map(|word| u64::from(marks_of(word).count_ones())).sum();
        in_words as usize + before(end) - before(first)
    }

    /// Counts the bits that `select` sets for the `count` values from number `first` on.
    pub(crate) fn count_selected(
        &self,
        first: usize,
        count: usize,
        select: impl Fn(usize, &mut [u32]),
    ) -> usize {
        const GROUPS: usize = 256;
        let mut masks = [0; GROUPS];
        let mut total = 0;
        for start in (0..count).step_by(32 * GROUPS) {
            let len = (count - start).min(32 * GROUPS);
            let masks = &mut masks[..len.div_ceil(32)];
            select(first + start, masks);
            masks[masks.len() - 1] &= u32::MAX >> (len.wrapping_neg() % 32);
            total += self.kernel.vectorize_wide(
                #[inline(always)]
                || masks.iter().map(|mask| mask.count_ones()).sum::<u32>() as usize,
            );
        }
        total
    }

    /// Sets a bit for each value from number `first` on that lies in the `stored` interval, 32 to
    /// a mask. The bits of values past the last word are unspecified.
    pub(crate) fn select_within(&self, stored: Interval, first: usize, masks: &mut [u32]) {
        struct Select<'m>(Interval, usize, &'m mut [u32]);
        impl Job for Select<'_> {
            type Output = usize;

            #[inline(always)]
            fn run<U: Unpacker>(self, unpacker: U) -> usize {
                unpacker.select_within(self.0, self.1, self.2)
            }
        }
        let done = self.dispatch(Select(stored, first, masks));
        let from_low = Self { min: stored.low.wrapping_neg(), ..*self };
        let mask = self.width.map_or(u32::MAX, Width::mask);
        from_low.select_unpacked(
            first + 32 * done,
            &mut masks[done..],
            #[inline(always)]
            |values| mask_of(values, |value| value & mask <= stored.span),
        );
    }

    /// Fills `masks` with `test` of each 32 ids from value number `first` on.
    #[inline(always)]
    pub(crate) fn select_unpacked(
        &self,
        first: usize,
        masks: &mut [u32],
        test: impl Fn(&[u32; 32]) -> u32,
    ) {
        const GROUPS: usize = super::BLOCK / 32;
        if masks.is_empty() {
            return;
        }
        let mut block = super::Block::new();
        for (index, masks) in masks.chunks_mut(GROUPS).enumerate() {
            let ids = &mut block.0[..32 * masks.len()];
            self.unpack(first + index * super::BLOCK, Out::new(ids));
            self.kernel.vectorize(
                #[inline(always)]
                || {
                    for (mask, ids) in masks.iter_mut().zip(ids.as_chunks().0) {
                        *mask = test(ids);
                    }
                },
            );
        }
    }
}

/// A bit for each value that passes `test`. The compiler vectorises the bytes, but not the bits.
#[inline(always)]
pub(crate) fn mask_of(values: &[u32; 32], test: impl Fn(u32) -> bool) -> u32 {
    let mut bytes = [0_i8; 32];
    for (byte, &value) in bytes.iter_mut().zip(values) {
        *byte = -i8::from(test(value));
    }
    let [low, high]: [wide::i8x16; 2] = bytemuck::cast(bytes);
    low.to_bitmask() | high.to_bitmask() << 16
}

/// Arithmetic on all of a word's values at once. The top bit of each field is handled apart from
/// the rest, so that no carry or borrow reaches a neighbour; that bit also takes the answer.
#[derive(Clone, Copy)]
struct Fields {
    tops: u64,
    rests: u64,
    low: u64,
    /// What carries out of a field when added to more than the interval's span.
    headroom: u64,
}

impl Fields {
    fn new(width: Width, interval: Interval) -> Self {
        let ones = (u64::MAX >> (64 % width.bits())) / u64::from(width.mask());
        let tops = ones << (width.bits() - 1);
        let in_each = |value: u32| ones * u64::from(value);
        Self {
            tops,
            rests: tops - ones,
            low: in_each(interval.low),
            headroom: in_each(width.mask() - interval.span),
        }
    }

    #[inline(always)]
    fn unequal(self, word: u64) -> u64 {
        let difference = word ^ self.low;
        (((difference & self.rests) + self.rests) | difference) & self.tops
    }

    #[inline(always)]
    fn outside(self, word: u64) -> u64 {
        let rest_difference = (word | self.tops) - (self.low & self.rests);
        let top_difference = rest_difference ^ word ^ !self.low;
        let carry_in = (rest_difference & self.rests) + (self.headroom & self.rests);
        (top_difference & carry_in | (top_difference | carry_in) & self.headroom) & self.tops
    }
}
