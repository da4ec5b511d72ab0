//! Unpacking and comparing in 16-bit and 8-bit lanes, 32 values at a time.

use std::arch::x86_64::__m256i;

use bytemuck::{cast, cast_slice_mut};
use pulp::x86::V3;

use super::exact::multiply_high;
use super::lanes::load_half;
use super::plan::ShortStep;
use super::{Avx2, Interval, Narrow};

impl<const W: usize> Avx2<'_, W> {
    const SHORT_STEPS: &'static [ShortStep; 21] = &ShortStep::for_each_slot(W);

    /// How many groups of 32 values can be loaded from value number `first` on.
    #[inline(always)]
    fn short_groups(self, first: usize) -> usize {
        // A load of 16 bytes reaches at most two words past the one in which it starts.
        let loadable = self.words.len().saturating_sub(2) * Self::PER_WORD;
        if W > 16 { 0 } else { loadable.saturating_sub(first) / 32 }
    }

    /// Hands `visit` up to `groups` groups of 32 stored values, by number, and returns how many.
    /// Each value is at the top of a 16-bit lane, above bits that mean nothing.
    #[inline(always)]
    fn for_short_groups(
        self,
        first: usize,
        groups: usize,
        mut visit: impl FnMut(usize, [__m256i; 2]),
    ) -> usize {
        let V3 { avx, avx2, .. } = self.simd;
        let groups = groups.min(self.short_groups(first));
        // Without spare bits the words are one bit stream, so the step never changes.
        let (mut byte, mut slot) = match W.is_power_of_two() {
            true => (first * W / 8, first * W % 8 / W),
            false => (first / Self::PER_WORD * 8, first % Self::PER_WORD),
        };
        let words = self.words.as_ptr().cast::<u8>();
        for group in 0..groups {
            let step = &Self::SHORT_STEPS[slot];
            let mut lanes = [avx._mm256_setzero_si256(); 2];
            for (half, lanes) in lanes.iter_mut().enumerate() {
                // SAFETY: each 16 bytes start in the byte of one of the group's values, all of
                // which `short_groups` keeps two words away from the end.
                let loaded = unsafe {
                    let load = |quarter: usize| {
                        load_half(words.add(byte + usize::from(step.offsets[quarter])))
                    };
                    match W {
                        ..=8 => avx2._mm256_broadcastsi128_si256(load(2 * half)),
                        9..16 => avx._mm256_set_m128i(load(2 * half + 1), load(2 * half)),
                        _ => words.add(byte + 32 * half).cast::<__m256i>().read_unaligned(),
                    }
                };
                *lanes = match W {
                    16 => loaded,
                    _ => avx2._mm256_mullo_epi16(
                        avx2._mm256_shuffle_epi8(loaded, cast(step.shuffle[half])),
                        cast(step.factor[half]),
                    ),
                };
            }
            visit(group, lanes);
            if W.is_power_of_two() {
                byte += 4 * W;
            } else {
                slot += 32 % Self::PER_WORD;
                let carry = usize::from(slot >= Self::PER_WORD);
                slot -= carry * Self::PER_WORD;
                byte += 8 * (32 / Self::PER_WORD + carry);
            }
        }
        groups
    }

    #[inline(always)]
    pub(super) fn narrow<T: Narrow>(self, first: usize, out: &mut [T]) -> usize {
        if W as u32 > T::BITS {
            return 0;
        }
        let out = cast_slice_mut::<T, u8>(out);
        if W == 2 && T::BITS == 8 && first.is_multiple_of(4) {
            return self.two_bits_to_bytes(first, out);
        }
        let V3 { avx, avx2, sse2, .. } = self.simd;
        let shift = sse2._mm_cvtsi32_si128(16 - W as i32);
        let out = out.as_chunks_mut::<32>().0;
        let groups = self.for_short_groups(
            first,
            out.len() / size_of::<T>(),
            #[inline(always)]
            |group, [low, high]| {
                let (low, high) =
                    (avx2._mm256_srl_epi16(low, shift), avx2._mm256_srl_epi16(high, shift));
                if T::BITS == 16 {
                    let min = avx._mm256_set1_epi16(self.min as i16);
                    out[2 * group] = cast(avx2._mm256_add_epi16(low, min));
                    out[2 * group + 1] = cast(avx2._mm256_add_epi16(high, min));
                } else {
                    let bytes =
                        avx2._mm256_permute4x64_epi64::<0xD8>(avx2._mm256_packus_epi16(low, high));
                    out[group] =
                        cast(avx2._mm256_add_epi8(bytes, avx._mm256_set1_epi8(self.min as i8)));
                }
            },
        );
        32 * groups
    }

    /// With a value at the top of its lane, a 16-bit subtraction wraps just as the interval does,
    /// and the bits below it cannot change the outcome.
    #[inline(always)]
    pub(super) fn select_short(self, stored: Interval, first: usize, masks: &mut [u32]) -> usize {
        let V3 { avx, avx2, .. } = self.simd;
        let below = 16_usize.saturating_sub(W);
        // AVX2 compares only signed lanes.
        let signed = |lane: u32| avx._mm256_set1_epi16((lane ^ 0x8000) as i16);
        let (low, end) = (signed(stored.low << below), signed((stored.span + 1) << below));
        self.for_short_groups(
            first,
            masks.len(),
            #[inline(always)]
            |group, [front, back]| {
                let inside =
                    |lanes| avx2._mm256_cmpgt_epi16(end, avx2._mm256_sub_epi16(lanes, low));
                let bytes = avx2._mm256_permute4x64_epi64::<0xD8>(
                    avx2._mm256_packs_epi16(inside(front), inside(back)),
                );
                masks[group] = avx2._mm256_movemask_epi8(bytes) as u32;
            },
        )
    }

    /// Each 16-bit lane takes one nibble, and one multiplication drops its two values into the
    /// lane's two bytes. That needs a single shuffle, and shuffles are what the CPU runs short of.
    #[inline(always)]
    fn two_bits_to_bytes(self, first: usize, out: &mut [u8]) -> usize {
        const SOURCE: [u8; 32] = {
            let (mut source, mut byte) = ([0; 32], 0);
            while byte < 32 {
                source[byte] = byte as u8 / 4;
                byte += 1;
            }
            source
        };
        let V3 { avx, avx2, .. } = self.simd;
        let nibbles = avx._mm256_set1_epi32(0xF000_0F00_u32 as i32);
        let factors = avx._mm256_set1_epi32(0x0410_4100);
        let (mask, min) = (avx._mm256_set1_epi8(3), avx._mm256_set1_epi8(self.min as i8));
        let words = self.words.as_flattened()[first / 4..].as_chunks::<8>().0;
        let out = out.as_chunks_mut::<32>().0;
        let ids = |word: [u8; 8]| -> [u8; 32] {
            let bytes = avx2._mm256_shuffle_epi8(
                avx._mm256_set1_epi64x(i64::from_le_bytes(word)),
                cast(SOURCE),
            );
            let spread = multiply_high(self.simd, avx2._mm256_and_si256(bytes, nibbles), factors);
            cast(avx2._mm256_add_epi8(avx2._mm256_and_si256(spread, mask), min))
        };
        let count = out.len().min(words.len());
        let ((rounds, out), (word_rounds, words)) =
            (out[..count].as_chunks_mut::<4>(), words[..count].as_chunks::<4>());
        for (round, words) in rounds.iter_mut().zip(word_rounds) {
            *round = [ids(words[0]), ids(words[1]), ids(words[2]), ids(words[3])];
        }
        for (out, word) in out.iter_mut().zip(words) {
            *out = ids(*word);
        }
        32 * count
    }
}
