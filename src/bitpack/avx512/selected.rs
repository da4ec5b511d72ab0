//! Selective unpacking by compressing before widening. `vpcompressb` and `vpcompressw` drop the
//! unselected values while they are still in narrow lanes, up to 64 at a time. Only the selected
//! values are then widened to `u32`.

use bytemuck::{cast, cast_slice_mut};

use super::Avx512;
use super::groups::Groups;
use crate::bitpack::Scratch;
use crate::simd::uninit::Out;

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
        let mut groups = Groups::<W>::new(simd, self.words, first);
        let words = bits.iter().map(|&word| u64::from_le_bytes(word));
        if Self::LANE == 4 {
            let mut out = Out::new(ids);
            for word in words {
                let mut group = groups.next();
                for lanes in &mut group {
                    *lanes = self.add(4, self.masked(*lanes), self.min);
                }
                out = simd.append_selected(group, word, out);
            }
            return;
        }

        let narrow: &mut [u8] = cast_slice_mut(&mut scratch.0);
        let mut len = 0;
        for word in words {
            let group = groups.next();
            for (index, &lanes) in group[..Self::LANE].iter().enumerate() {
                let mask = if Self::LANE == 1 { word } else { word >> (32 * index) & 0xFFFF_FFFF };
                let compressed = match Self::LANE {
                    1 => simd._mm512_maskz_compress_epi8(mask, self.masked(lanes)),
                    _ => simd._mm512_maskz_compress_epi16(mask as u32, self.masked(lanes)),
                };
                // A chunk fills at most half of the scratch buffer, so the `%` changes nothing. It
                // only removes a bounds check.
                narrow[len % 2048..][..64].copy_from_slice(&cast::<_, [u8; 64]>(compressed));
                len += Self::LANE * mask.count_ones() as usize;
            }
        }
        let words = narrow.as_chunks().0;
        let Self { min, prefetches, .. } = self;
        match Self::LANE {
            1 => Avx512::<8> { simd, words, min, prefetches }.write(0, Out::new(ids)),
            _ => Avx512::<16> { simd, words, min, prefetches }.write(0, Out::new(ids)),
        }
    }
}
