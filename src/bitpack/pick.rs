//! Unpacking only some of the values: those in a list, or those whose bit is set.

use super::{Aligned, Job, Packed, Unpacker, Width};
use crate::simd::prefetch;
use crate::simd::uninit::Out;

/// The most values that [`Packed::unpack_selected`] takes on.
pub(crate) const STRETCH: usize = 1024;

/// Room for a stretch of ids.
pub(crate) type Scratch = Aligned<STRETCH>;

impl Packed<'_> {
    /// Where up to one in so many values is selected, it is quicker to [`pick`](Self::pick) those than
    /// to [unpack them](Self::unpack_selected) with the others. Narrow lanes are compressed faster.
    #[inline(always)]
    pub(crate) fn picks_one_in(&self) -> usize {
        match (self.kernel.0, self.width.map(Width::bits)) {
            #[cfg(target_arch = "x86_64")]
            (crate::simd::Level::Avx512(_), Some(..=8)) => 128,
            #[cfg(target_arch = "x86_64")]
            (crate::simd::Level::Avx512(_), Some(..=16)) => 64,
            _ => 16,
        }
    }

    /// Writes the id of value number `first + (place - start)` for each of the places. All are within
    /// the capacity.
    #[inline(always)]
    pub(crate) fn pick(&self, first: usize, start: usize, places: &[u16], ids: &mut [u32]) {
        let pairs = ids.iter_mut().zip(places);
        let Some(width) = self.width else {
            return pairs
                .for_each(|(id, &place)| *id = self.id_at(first + (usize::from(place) - start)));
        };
        let per_word = width.per_word();
        let words = &self.words[first / per_word..];
        let to_number = (first % per_word).wrapping_sub(start);
        // Multiplying by it divides any number below 2^26 exactly.
        let reciprocal = (1 << 32) / per_word as u64 + 1;
        let word_of = |number: usize| ((number as u64 * reciprocal) >> 32) as usize;
        // Wide values lie in a cache line each. Hints keep more of those in flight than loads do.
        if per_word <= 3 && self.kernel.prefetches_gathers() {
            for &place in places {
                prefetch(words, word_of(usize::from(place).wrapping_add(to_number)));
            }
        }
        for (id, &place) in pairs {
            let number = usize::from(place).wrapping_add(to_number);
            let index = word_of(number);
            let shift = (number - index * per_word) as u32 * width.bits();
            let stored = (u64::from_le_bytes(words[index]) >> shift) as u32 & width.mask();
            *id = stored.wrapping_add(self.min);
        }
    }

    /// Of the values from number `first` on, writes those whose bit is set. They are as many as `ids`.
    #[inline(always)]
    pub(crate) fn unpack_selected(
        &self,
        first: usize,
        bits: &[[u8; 8]],
        ids: &mut [u32],
        scratch: &mut Scratch,
    ) {
        if !self.unpack_selected_directly(first, bits, ids, scratch) {
            let all = &mut scratch.0[..64 * bits.len()];
            self.unpack(first, Out::new(all));
            super::compress(self.kernel, all, bits, ids);
        }
    }

    #[inline(never)]
    fn unpack_selected_directly(
        &self,
        first: usize,
        bits: &[[u8; 8]],
        ids: &mut [u32],
        scratch: &mut Scratch,
    ) -> bool {
        struct Direct<'j> {
            first: usize,
            bits: &'j [[u8; 8]],
            ids: &'j mut [u32],
            scratch: &'j mut Scratch,
        }
        impl Job for Direct<'_> {
            type Output = bool;

            #[inline(always)]
            fn run<U: Unpacker>(self, unpacker: U) -> bool {
                unpacker.unpack_selected(self.first, self.bits, self.ids, self.scratch)
            }
        }
        self.dispatch(Direct { first, bits, ids, scratch })
    }
}
