//! Unpacking widths 1, 2 and 4 into bytes by broadcast and mask.
//!
//! At these widths no value straddles two bytes, so 32 values need a single shuffle. That matters
//! because shuffles are the bottleneck. At width 1, each byte is copied to eight lanes, lane `k`
//! keeps only bit `k`, and a minimum with 1 turns that into 0 or 1.

use bytemuck::{cast, pod_read_unaligned};
use pulp::x86::V3;

use super::Avx2;
use super::pinned::multiply_high;
use crate::simd::uninit::Out;

impl<const W: usize> Avx2<'_, W> {
    /// For each of 32 values, the offset of the byte that holds it.
    const SOURCES: [u8; 32] = {
        let mut sources = [0; 32];
        let mut value = 0;
        while value < 32 {
            sources[value] = (value * W / 8) as u8;
            value += 1;
        }
        sources
    };

    /// The ids of the 32 values in `packed`.
    #[inline(always)]
    fn spread(self, packed: &[u8]) -> [u8; 32] {
        let V3 { avx, avx2, .. } = self.simd;
        let masked = |bytes, mask: u64| {
            avx2._mm256_and_si256(bytes, avx._mm256_set1_epi64x(mask.cast_signed()))
        };
        let values = match W {
            1 => {
                let bytes = avx._mm256_set1_epi32(pod_read_unaligned(packed));
                let bytes = avx2._mm256_shuffle_epi8(bytes, cast(Self::SOURCES));
                avx2._mm256_min_epu8(masked(bytes, 0x8040_2010_0804_0201), avx._mm256_set1_epi8(1))
            }
            // Each 16-bit lane takes one nibble. A multiplication moves its two values to the
            // lane's two bytes.
            2 => {
                let bytes = avx._mm256_set1_epi64x(pod_read_unaligned(packed));
                let bytes = avx2._mm256_shuffle_epi8(bytes, cast(Self::SOURCES));
                let nibbles = masked(bytes, 0xF000_0F00_F000_0F00);
                let spread = multiply_high(self.simd, nibbles, avx._mm256_set1_epi32(0x0410_4100));
                masked(spread, 0x0303_0303_0303_0303)
            }
            _ => {
                let lanes = avx2._mm256_cvtepu8_epi16(pod_read_unaligned(packed));
                let both = avx2._mm256_or_si256(lanes, avx2._mm256_slli_epi16::<4>(lanes));
                masked(both, 0x0F0F_0F0F_0F0F_0F0F)
            }
        };
        cast(avx2._mm256_add_epi8(values, avx._mm256_set1_epi8(self.min as i8)))
    }

    /// Unpacks whole groups of 32, and returns the number of ids written. The value at index
    /// `first` must start at a byte boundary.
    #[inline(always)]
    pub(super) fn spread_to_bytes(self, first: usize, out: &mut Out<u8>) -> usize {
        let packed = &self.words.as_flattened()[first * W / 8..];
        let count = (out.len() / 32).min(packed.len() / (4 * W));
        let (rounds, rest) = out.part(0, 32 * count).split_at(count / 4 * 128);
        let (whole, packed) = packed.split_at(count / 4 * 16 * W);
        let rounds = rounds.as_chunks::<128>();
        for (index, packed) in whole.chunks_exact(16 * W).enumerate() {
            let group = |index: usize| &packed[index * 4 * W..][..4 * W];
            rounds.set(
                index,
                cast([
                    self.spread(group(0)),
                    self.spread(group(1)),
                    self.spread(group(2)),
                    self.spread(group(3)),
                ]),
            );
        }
        for (index, packed) in packed.chunks_exact(4 * W).take(count % 4).enumerate() {
            rest.put(32 * index, &self.spread(packed));
        }
        32 * count
    }
}
