//! Bit packing with AVX-512 by multiply-add and byte permute. Each iteration packs as many whole
//! words as 32 ids fill.
//!
//! ```text
//! values = the ids less the minimum in 16-bit lanes, each word's padded to an even number
//! pairs  = each two values joined in a 32-bit lane, and shifted to their bit offset in a byte
//! words  = permute(the even pairs) | permute(the odd pairs)     even pairs share no byte, nor do odd ones
//! ```
#![forbid(unsafe_code)]

use std::arch::x86_64::__m512i;

use bytemuck::{cast, cast_slice, pod_read_unaligned};

use super::Avx512;
use crate::simd::uninit::Out;

struct PackTables {
    /// For each 16-bit lane, the index of the id's low half. `used` marks the lanes that get an id.
    sources: [u16; 32],
    used: u32,
    shifts: [u32; 16],
    /// For the even pairs and then the odd ones: the shuffle table from pairs to words, and the
    /// mask of the bytes that it fills.
    indices: [([u8; 64], u64); 2],
}

impl<const W: usize> Avx512<'_, W> {
    const PER_WORD: usize = 64 / W;
    const PAIRS: usize = Self::PER_WORD.div_ceil(2);
    /// The number of words that one iteration packs.
    const WORDS: usize = match W {
        1 => 1,
        2..=16 => 16 / Self::PAIRS,
        _ => 8,
    };

    const TABLES: PackTables = {
        let mut tables =
            PackTables { sources: [0; 32], used: 0, shifts: [0; 16], indices: [([0; 64], 0); 2] };
        let mut value_index = 0;
        while matches!(W, 2..=16) && value_index < Self::WORDS * Self::PER_WORD {
            let word = value_index / Self::PER_WORD;
            let slot = value_index % Self::PER_WORD;
            let pair = word * Self::PAIRS + slot / 2;
            let start = 64 * word + slot / 2 * 2 * W;
            tables.sources[2 * pair + slot % 2] = 2 * value_index as u16;
            tables.used |= 1 << (2 * pair + slot % 2);
            tables.shifts[pair] = start as u32 % 8;
            let (indices, filled) = &mut tables.indices[pair % 2];
            let mut byte = start / 8;
            while 8 * byte < 64 * word + (slot + 1) * W {
                let source = (4 * pair + byte - start / 8) as u8;
                assert!(
                    byte - start / 8 < 4 && (*filled >> byte & 1 == 0 || indices[byte] == source)
                );
                indices[byte] = source;
                *filled |= 1 << byte;
                byte += 1;
            }
            value_index += 1;
        }
        tables
    };

    /// Fills all the `words`. There must be enough ids for them.
    #[inline(always)]
    pub(super) fn pack_all(self, ids: &[u32], words: &mut [[u8; 8]]) {
        let simd = self.simd;
        let mut done = 0;
        let PackTables { used, indices: [(_, even), (_, odd)], .. } = Self::TABLES;
        let masks = [simd.opaque_mask(used.into()), simd.opaque_mask(even), simd.opaque_mask(odd)];
        while let Some(ids) = ids[done * Self::PER_WORD..].first_chunk::<64>()
            && let Some(words) = words[done..].first_chunk_mut::<8>()
        {
            let lines = (Self::WORDS * Self::PER_WORD).div_ceil(16);
            simd.prefetch_after(ids.as_ptr().addr(), lines);
            // This stores eight words, and the next iteration overwrites the excess.
            *words = cast(self.words_of(pod_read_unaligned(cast_slice(ids)), masks));
            done += Self::WORDS;
        }
        for words in words[done..].chunks_mut(Self::WORDS) {
            let mut loaded = [simd._mm512_set1_epi8(0); 4];
            for (lanes, ids) in loaded.iter_mut().zip(ids[done * Self::PER_WORD..].chunks(16)) {
                *lanes = simd.load_masked(cast_slice(ids));
            }
            simd.store_masked(Out::new(words), self.words_of(loaded, masks));
            done += Self::WORDS;
        }
    }

    #[inline(always)]
    fn words_of(self, ids: [__m512i; 4], [used, in_even, in_odd]: [u64; 3]) -> __m512i {
        let simd = self.simd;
        let [low, high, ..] = ids;
        let less_min = self.min.wrapping_neg();
        match W {
            1 => {
                let mut word = 0;
                for (index, &ids) in ids.iter().enumerate() {
                    let bits = simd._mm512_cmpneq_epi32_mask(ids, self.splat(4, self.min));
                    word |= i64::from(bits) << (16 * index);
                }
                simd._mm512_set1_epi64(word)
            }
            21 => {
                let low = self.add(4, low, less_min);
                let high = self.add(4, high, less_min);
                let mut words = simd._mm512_set1_epi8(0);
                for slot in 0..3 {
                    let indices = self.add(4, cast([0_u64, 3, 6, 9, 12, 15, 18, 21]), slot);
                    let values = simd._mm512_maskz_permutex2var_epi32(0x5555, low, indices, high);
                    let shift = simd._mm512_set1_epi64((21 * slot).into());
                    words = simd._mm512_or_si512(words, simd._mm512_sllv_epi64(values, shift));
                }
                words
            }
            32 => self.add(4, low, less_min),
            _ => {
                let PackTables { sources, shifts, indices: [(even, _), (odd, _)], .. } =
                    Self::TABLES;
                let halves = simd._mm512_permutex2var_epi16(low, cast(sources), high);
                let values =
                    simd._mm512_maskz_sub_epi16(used as u32, halves, self.splat(2, self.min));
                if W == 16 {
                    return values;
                }
                let factors = self.splat(4, 1_u32.unbounded_shl(16 + W as u32) | 1);
                let pairs =
                    simd._mm512_sllv_epi32(simd._mm512_madd_epi16(values, factors), cast(shifts));
                simd._mm512_or_si512(
                    simd.permute_bytes(in_even, cast(even), pairs),
                    simd.permute_bytes(in_odd, cast(odd), pairs),
                )
            }
        }
    }
}
