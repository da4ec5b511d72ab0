//! Selective unpacking by compressing before widening. `vpcompressb` and `vpcompressw` drop the
//! unselected values while they are still in narrow lanes, up to 64 at a time. Only the selected
//! values are then widened to `u32`.

use bytemuck::cast;

use super::Avx512;
use super::store::PLAIN;
use crate::bitpack::Scratch;
use crate::simd::uninit::Out;

/// The bytes after the compressed lanes. They let the last group be read without masked loads, which
/// are slow on memory that was just written.
const PADDING: usize = 128;

impl<const W: usize> Avx512<'_, W> {
    #[inline(always)]
    pub(super) fn compress_groups(
        self,
        first: usize,
        bits: &[[u8; 8]],
        ids: &mut [u32],
        scratch: &mut Scratch,
    ) {
        let simd = self.simd;
        if Self::LANE == 4 {
            return self.compress_wide_groups(first, bits, Out::new(ids));
        }

        let narrow = scratch.slots::<u8>();
        let mut len = 0;
        self.groups().for_each(
            first,
            bits.len(),
            #[inline(always)]
            |index, group| {
                let word = u64::from_le_bytes(bits[index]);
                for (half, &lanes) in group[..Self::LANE].iter().enumerate() {
                    let mask = word >> (32 * half) & u64::MAX >> (64 - 64 / Self::LANE);
                    let compressed = match Self::LANE {
                        1 => simd._mm512_maskz_compress_epi8(mask, self.masked(lanes)),
                        _ => simd._mm512_maskz_compress_epi16(mask as u32, self.masked(lanes)),
                    };
                    narrow.put(len, &cast::<_, [u8; 64]>(compressed));
                    len += Self::LANE * mask.count_ones() as usize;
                }
            },
        );
        narrow.put(len, &[0; PADDING]);
        // SAFETY: each store started at `len`, which then advanced by no more than the store's 64
        // bytes. So the first `len` bytes are written, and the line above has written the padding.
        let words = unsafe { narrow.part(0, len + PADDING).assume_written() }.as_chunks().0;
        let Self { min, prefetches, .. } = self;
        match Self::LANE {
            1 => Avx512::<8> { simd, words, min, prefetches }.write::<_, PLAIN>(0, Out::new(ids)),
            _ => Avx512::<16> { simd, words, min, prefetches }.write::<_, PLAIN>(0, Out::new(ids)),
        }
    }

    /// Lanes of 32 bits need no widening, so they are compressed straight into the output.
    #[inline(always)]
    fn compress_wide_groups(self, first: usize, bits: &[[u8; 8]], out: &mut Out<u32>) {
        let mut written = 0;
        self.groups().for_each(
            first,
            bits.len(),
            #[inline(always)]
            |index, mut group| {
                for lanes in &mut group {
                    *lanes = self.add(4, self.masked(*lanes), self.min);
                }
                let word = u64::from_le_bytes(bits[index]);
                self.simd.append_selected(group, word, out.split_at(written).1);
                written += word.count_ones() as usize;
            },
        );
    }
}
