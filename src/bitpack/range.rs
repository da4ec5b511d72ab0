//! Range predicates on packed values, evaluated without unpacking them to ids.
//!
//! The range is first translated from ids to stored values. Narrow widths are then counted with
//! SWAR (SIMD within a register) on whole words, and the others are compared in vector lanes.

use super::{BLOCK, Block, Job, Packed, Unpacker, Width};
use crate::simd::bits::count_ones;
use crate::simd::prefetch;

/// A bit for each of 32 values, in the order of a bitmap. It has no alignment, so it can be a part
/// of a caller's bitmap.
pub(crate) type Mask = [u8; 4];

/// How the results of a test combine with the bits that a mask already has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Combine {
    Overwrite,
    And,
}

impl Combine {
    #[inline(always)]
    pub(crate) fn apply(self, mask: &mut Mask, results: u32) {
        let forced = if self == Self::Overwrite { u32::MAX } else { 0 };
        *mask = (results & (u32::from_le_bytes(*mask) | forced)).to_le_bytes();
    }
}

/// The values `v` for which `v.wrapping_sub(low) <= span`. It may wrap around from the highest
/// value to the lowest.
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

/// An interval of ids, translated to stored values.
#[derive(Clone, Copy)]
pub(crate) enum StoredInterval {
    /// Every value of this width matches (`true`), or none does (`false`).
    Uniform(bool),
    /// The values in this interval match. It wraps at the width.
    Within(Interval),
}

impl Packed<'_> {
    #[inline]
    pub(crate) fn stored(&self, ids: Interval) -> StoredInterval {
        let mask = u64::from(self.width.map_or(u32::MAX, Width::mask));
        let low = u64::from(ids.low.wrapping_sub(self.min));
        let end = low + u64::from(ids.span) + 1;
        // Adding the minimum wraps, so the ids can cover both the top and the bottom of the stored
        // range.
        let at_top = end.min(mask + 1).saturating_sub(low);
        let at_bottom = end.saturating_sub(1 << 32).min(mask + 1);
        match at_top + at_bottom {
            0 => StoredInterval::Uniform(false),
            len if len > mask => StoredInterval::Uniform(true),
            len => StoredInterval::Within(Interval {
                low: if at_top > 0 { low as u32 } else { 0 },
                span: (len - 1) as u32,
            }),
        }
    }

    /// How many of the `count` values from index `first` on lie in the `stored` interval.
    pub(crate) fn count_within(&self, stored: Interval, first: usize, count: usize) -> usize {
        match self.width {
            // From 8 bits on, a word has too few fields for SWAR to beat comparing in AVX2 lanes.
            Some(width) if width.bits() < 8 || self.kernel == crate::Kernel::PORTABLE => {
                let fields = SwarInterval::new(width, stored);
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
                self.select_within(stored, first, masks, Combine::Overwrite)
            }),
        }
    }

    /// Counts the bits that `marks` sets in the fields of the `count` values from index `first` on.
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
        let before = |index: usize| match index % per_word * width.bits() as usize {
            0 => 0,
            bits => (marks_of(&self.words[index / per_word]) << (64 - bits)).count_ones() as usize,
        };
        let words = &self.words[first / per_word..end / per_word];
        let in_words: u64 = words.iter().map(|word| u64::from(marks_of(word).count_ones())).sum();
        in_words as usize + before(end) - before(first)
    }

    /// Counts the bits that `select` sets for the `count` values from index `first` on.
    pub(crate) fn count_selected(
        &self,
        first: usize,
        count: usize,
        select: impl Fn(usize, &mut [Mask]),
    ) -> usize {
        const GROUPS: usize = 256;
        let mut masks = [[0; 4]; GROUPS + 1];
        let mut total = 0;
        for start in (0..count).step_by(32 * GROUPS) {
            let len = (count - start).min(32 * GROUPS);
            let last = (len - 1) / 32;
            select(first + start, &mut masks[..=last]);
            Combine::And.apply(&mut masks[last], u32::MAX >> (len.wrapping_neg() % 32));
            // Two masks are counted at a time, so an odd one is followed by zeros.
            masks[last + 1] = [0; 4];
            let words = &masks.as_flattened().as_chunks().0[..len.div_ceil(64)];
            total += self.kernel.vectorize_wide(
                #[inline(always)]
                || count_ones(words),
            );
        }
        total
    }

    /// Tests whether each value from index `first` on lies in the `stored` interval, and combines
    /// the results with the masks. The bits of values beyond the last word are unspecified.
    pub(crate) fn select_within(
        &self,
        stored: Interval,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) {
        let done = self.select_within_directly(stored, first, masks, combine);
        if done < masks.len() {
            self.select_unpacked_within(stored, first + 32 * done, &mut masks[done..], combine);
        }
    }

    /// Prefetches the `count` values from index `first` on, if they are an engine's batch.
    ///
    /// A scan reads a few kilobytes of each column in turn. Such bursts are too short for the
    /// hardware's prefetcher to get ahead of.
    #[inline(always)]
    pub(crate) fn prefetch_batch(&self, first: usize, count: usize) {
        const MAX_BATCH_ROWS: usize = 8192;
        const WORDS_PER_CACHE_LINE: usize = 8;
        if let Some(width) = self.width
            && count <= MAX_BATCH_ROWS
            && self.kernel.prefetches_batches()
        {
            let words = first / width.per_word()..(first + count) / width.per_word();
            for index in words.step_by(WORDS_PER_CACHE_LINE) {
                prefetch(self.words, index);
            }
        }
    }

    #[inline(never)]
    fn select_unpacked_within(
        &self,
        stored: Interval,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) {
        let from_low = Self { min: stored.low.wrapping_neg(), ..*self };
        let mask = self.width.map_or(u32::MAX, Width::mask);
        from_low.select_unpacked(
            first,
            masks,
            combine,
            #[inline(always)]
            |values| mask_of(values, |value| value & mask <= stored.span),
        );
    }

    /// Runs [`Unpacker::select_within`].
    #[inline(always)]
    pub(super) fn select_within_directly(
        &self,
        stored: Interval,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
    ) -> usize {
        struct Select<'m> {
            stored: Interval,
            first: usize,
            masks: &'m mut [Mask],
            combine: Combine,
        }
        impl Job for Select<'_> {
            type Output = usize;

            #[inline(always)]
            fn run<U: Unpacker>(self, unpacker: U) -> usize {
                unpacker.select_within(self.stored, self.first, self.masks, self.combine)
            }
        }
        self.dispatch(Select { stored, first, masks, combine })
    }

    /// Unpacks the ids from index `first` on, and combines each mask with `test` of the next 32.
    #[inline(always)]
    pub(crate) fn select_unpacked(
        &self,
        first: usize,
        masks: &mut [Mask],
        combine: Combine,
        test: impl Fn(&[u32; 32]) -> u32,
    ) {
        let mut block = Block::new();
        for (index, masks) in masks.chunks_mut(BLOCK / 32).enumerate() {
            let ids = block.unpack(self, first + index * BLOCK, 32 * masks.len());
            self.kernel.vectorize(
                #[inline(always)]
                || {
                    for (mask, ids) in masks.iter_mut().zip(ids.as_chunks().0) {
                        combine.apply(mask, test(ids));
                    }
                },
            );
        }
    }
}

/// A mask with a bit for each value that passes `test`. It goes through bytes, because the compiler
/// vectorises a loop that writes bytes, but not one that sets bits.
#[inline(always)]
pub(crate) fn mask_of(values: &[u32; 32], test: impl Fn(u32) -> bool) -> u32 {
    let mut bytes = [0_i8; 32];
    for (byte, &value) in bytes.iter_mut().zip(values) {
        *byte = -i8::from(test(value));
    }
    let [low, high]: [wide::i8x16; 2] = bytemuck::cast(bytes);
    low.to_bitmask() | high.to_bitmask() << 16
}

/// SWAR comparison of all the fields of a word with an interval. Each field's top bit is handled
/// apart from its other bits, so that no carry or borrow reaches a neighbour. The top bit also
/// receives the result.
#[derive(Clone, Copy)]
struct SwarInterval {
    top_bits: u64,
    lower_bits: u64,
    low: u64,
    /// In each field, the addend that causes a carry out exactly if the field exceeds the span.
    headroom: u64,
}

impl SwarInterval {
    fn new(width: Width, interval: Interval) -> Self {
        let ones = (u64::MAX >> (64 % width.bits())) / u64::from(width.mask());
        let top_bits = ones << (width.bits() - 1);
        let in_each = |value: u32| ones * u64::from(value);
        Self {
            top_bits,
            lower_bits: top_bits - ones,
            low: in_each(interval.low),
            headroom: in_each(width.mask() - interval.span),
        }
    }

    #[inline(always)]
    fn unequal(self, word: u64) -> u64 {
        let difference = word ^ self.low;
        (((difference & self.lower_bits) + self.lower_bits) | difference) & self.top_bits
    }

    #[inline(always)]
    fn outside(self, word: u64) -> u64 {
        let rest_difference = (word | self.top_bits) - (self.low & self.lower_bits);
        let top_difference = rest_difference ^ word ^ !self.low;
        let carry_in = (rest_difference & self.lower_bits) + (self.headroom & self.lower_bits);
        (top_difference & carry_in | (top_difference | carry_in) & self.headroom) & self.top_bits
    }
}
