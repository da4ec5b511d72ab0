//! Unpacking only some of the values: gathering those in a selection vector, or compressing by a
//! bitmap.

use super::{Buffer, Job, Packed, Unpacker, Width};
use crate::simd::prefetch;

/// The most values that one call of [`Packed::unpack_selected`] handles.
pub(crate) const SELECTION_CHUNK: usize = 1024;

/// A buffer for one such chunk of ids.
pub(crate) type Scratch = Buffer<SELECTION_CHUNK>;

/// Multiplying by [`reciprocal`] divides any index below this exactly.
const MAX_RECIPROCAL_INDEX: usize = 1 << 26;

/// The most values to prefetch at once. More could evict each other before they are loaded.
const MAX_PREFETCHED: usize = 256;

/// An unsigned type of row indices.
pub(crate) trait RowIndex: bytemuck::Pod + Default + Ord {
    fn index(self) -> usize;
}

macro_rules! row_index {
    ($($type:ty),+) => {$(
        impl RowIndex for $type {
            #[inline(always)]
            fn index(self) -> usize {
                self as usize
            }
        }
    )+};
}
row_index!(u16, u32, usize);

/// `index * reciprocal >> 32` is the index of the word that holds a value.
#[inline(always)]
pub(super) fn reciprocal(width: Width) -> u32 {
    // A table, because a division would be much of a short call.
    static RECIPROCALS: [u32; 33] = {
        let mut reciprocals = [0; 33];
        let mut bits = 1;
        while bits <= 32 {
            reciprocals[bits] = u32::MAX / (64 / bits as u32) + 1;
            bits += 1;
        }
        reciprocals
    };
    RECIPROCALS[width.bits() as usize]
}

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
    pub(crate) fn gather<R: RowIndex>(
        &self,
        first: usize,
        start: usize,
        rows: &[R],
        ids: &mut [u32],
    ) {
        let base = first.wrapping_sub(start);
        let Some(width) = self.width.filter(|_| self.capacity() <= MAX_RECIPROCAL_INDEX) else {
            return self.gather_dividing(base, rows, ids);
        };
        #[cfg(target_arch = "x86_64")]
        if let crate::simd::Level::Avx512(simd) = self.kernel.0
            && rows.len() >= super::avx512::gather::MIN_ROWS
        {
            return super::avx512::gather::gather(simd, self, width, base, rows, ids);
        }
        let per_word = width.per_word();
        let reciprocal = u64::from(reciprocal(width));
        let word_of = |index: usize| ((index as u64 * reciprocal) >> 32) as usize;
        // At large widths, each selected value lies in a different cache line. Prefetches keep more
        // cache misses in flight than loads do.
        if per_word <= 3 && rows.len() <= MAX_PREFETCHED && self.kernel.prefetches_gathers() {
            for row in rows {
                prefetch(self.words, word_of(base.wrapping_add(row.index())));
            }
        }
        for (id, row) in ids.iter_mut().zip(rows) {
            let index = base.wrapping_add(row.index());
            let word_index = word_of(index);
            let shift = (index - word_index * per_word) as u32 * width.bits();
            let stored =
                (u64::from_le_bytes(self.words[word_index]) >> shift) as u32 & width.mask();
            *id = stored.wrapping_add(self.min);
        }
    }

    /// For a sequence, and for more values than the reciprocal can serve.
    #[inline(never)]
    fn gather_dividing<R: RowIndex>(&self, base: usize, rows: &[R], ids: &mut [u32]) {
        for (id, row) in ids.iter_mut().zip(rows) {
            *id = self.id_at(base.wrapping_add(row.index()));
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
            let all = scratch.unpack(self, first, 64 * bits.len());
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
