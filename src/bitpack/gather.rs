//! Unpacking only some of the values: gathering those in a selection vector, or compressing by a
//! bitmap.

use super::{Aligned, Job, Packed, Unpacker, Width};
use crate::simd::prefetch;
use crate::simd::uninit::Out;

/// The most values that one call of [`Packed::unpack_selected`] handles.
pub(crate) const SELECTION_CHUNK: usize = 1024;

/// A buffer for one such chunk of ids.
pub(crate) type Scratch = Aligned<SELECTION_CHUNK>;

impl Packed<'_> {
    /// If at most one in this many values is selected, it is quicker to [`gather`](Self::gather)
    /// them than to [unpack all and compress](Self::unpack_selected). Narrow lanes compress faster.
    #[inline(always)]
    pub(crate) fn gather_threshold(&self) -> usize {
        match (self.kernel.0, self.width.map(Width::bits)) {
            #[cfg(target_arch = "x86_64")]
            (crate::simd::Level::Avx512(_), Some(..=8)) => 128,
            #[cfg(target_arch = "x86_64")]
            (crate::simd::Level::Avx512(_), Some(..=16)) => 64,
            _ => 16,
        }
    }

    /// Writes the id at index `first + (row - start)` for each of the `rows`. Each such index must
    /// be below the capacity.
    #[inline(always)]
    pub(crate) fn gather(&self, first: usize, start: usize, rows: &[u16], ids: &mut [u32]) {
        let pairs = ids.iter_mut().zip(rows);
        let Some(width) = self.width else {
            return pairs
                .for_each(|(id, &row)| *id = self.id_at(first + (usize::from(row) - start)));
        };
        let per_word = width.per_word();
        let words = &self.words[first / per_word..];
        let row_to_index = (first % per_word).wrapping_sub(start);
        // Multiplying by this reciprocal divides any index below 2^26 exactly.
        let reciprocal = (1 << 32) / per_word as u64 + 1;
        let word_of = |value_index: usize| ((value_index as u64 * reciprocal) >> 32) as usize;
        // At large widths, each selected value lies in a different cache line. Prefetches keep more
        // cache misses in flight than loads do.
        if per_word <= 3 && self.kernel.prefetches_gathers() {
            for &row in rows {
                prefetch(words, word_of(usize::from(row).wrapping_add(row_to_index)));
            }
        }
        for (id, &row) in pairs {
            let value_index = usize::from(row).wrapping_add(row_to_index);
            let word_index = word_of(value_index);
            let shift = (value_index - word_index * per_word) as u32 * width.bits();
            let stored = (u64::from_le_bytes(words[word_index]) >> shift) as u32 & width.mask();
            *id = stored.wrapping_add(self.min);
        }
    }

    /// Of the values from index `first` on, writes those whose bit is set. `ids` has one slot for
    /// each.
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

    /// Runs [`Unpacker::unpack_selected`].
    #[inline(never)]
    pub(super) fn unpack_selected_directly(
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
