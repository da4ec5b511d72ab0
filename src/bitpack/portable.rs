//! Bit unpacking with 128-bit vectors, by shift and mask alone.
//!
//! SSE2 has no byte shuffle and no per-lane shift. So each lane gets a copy of the word that is
//! shifted by one more value, and all lanes then advance together:
//!
//! ```text
//! lanes = low 32 bits of [word, word >> W, word >> 2W, word >> 3W]
//! store (lanes & mask) + min;  lanes >>= 4W;  repeat while the lanes still hold a value
//! ```
//!
//! A word's last store may write beyond its last value. The next word overwrites the excess.
#![forbid(unsafe_code)]

use bytemuck::cast;
use wide::{u32x4, u64x2};

use super::Unpacker;
use super::scalar::word_at;
use crate::simd::uninit::Out;

#[derive(Clone, Copy)]
pub(super) struct Portable<'a, const W: usize> {
    pub(super) words: &'a [[u8; 8]],
    pub(super) min: u32,
}

impl<const W: usize> Portable<'_, W> {
    const PER_WORD: usize = 64 / W;
    /// The number of slots that one word's stores cover.
    const REACH: usize = Self::PER_WORD.next_multiple_of(4);
    /// How many stores the lanes serve before they must be refilled from the word.
    const STORES: usize = (32 - W) / (4 * W) + 1;

    #[inline(always)]
    fn unpack_word(self, word: u64, out: &mut Out<u32>) {
        let mask = u32x4::splat(u32::MAX >> (32 - W));
        let min = u32x4::splat(self.min);
        let out = out.part(0, Self::REACH);
        let pair = u64x2::from_array([word, word.unbounded_shr(2 * W as u32)]);
        let mut lanes = u32x4::splat(0);
        for store in 0..Self::REACH / 4 {
            lanes = if store % Self::STORES == 0 {
                let even = pair >> (store * 4 * W) as u32;
                let odd = (even >> W as u32) << 32_u32;
                as_halves((even & u64x2::splat(u32::MAX.into())) | odd)
            } else {
                lanes >> (4 * W) as u32
            };
            out.put(4 * store, &((lanes & mask) + min).to_array());
        }
    }

    /// Writes at most one word's values, and nothing beyond the end of `out`.
    #[inline(never)]
    fn unpack_partial_word(self, word: u64, out: &mut Out<u32>) {
        let mut ids = [0; 64];
        self.unpack_word(word, Out::new(&mut ids));
        out.put(0, &ids[..out.len()]);
    }

    /// At width 32 the words are an array of values.
    #[inline(always)]
    fn add_min(self, first: usize, out: &mut Out<u32>) -> usize {
        let bytes = self.words.as_flattened().get(4 * first..).unwrap_or_default();
        let mut done = 0;
        for bytes in bytes.as_chunks::<16>().0.iter().take(out.len() / 4) {
            let values = u32x4::from_array(cast::<_, [u32; 4]>(*bytes).map(u32::from_le));
            out.put(done, &(values + u32x4::splat(self.min)).to_array());
            done += 4;
        }
        done
    }
}

/// Each `u64` as its low half and then its high half.
#[inline(always)]
fn as_halves(pairs: u64x2) -> u32x4 {
    if cfg!(target_endian = "big") {
        return cast((pairs << 32_u32) | (pairs >> 32_u32));
    }
    cast(pairs)
}

impl<const W: usize> Unpacker for Portable<'_, W> {
    #[inline(always)]
    fn pack(self, ids: &[u32], words: &mut [[u8; 8]]) -> usize {
        for (word, ids) in words.iter_mut().zip(ids.chunks_exact(Self::PER_WORD)) {
            let mut bits = 0;
            for (slot, id) in ids.iter().enumerate() {
                bits |= u64::from(id.wrapping_sub(self.min)) << (slot * W);
            }
            *word = bits.to_le_bytes();
        }
        words.len()
    }

    #[inline(always)]
    fn unpack(self, first: usize, out: &mut Out<u32>) {
        let len = out.len();
        let mut done = if W == 32 { self.add_min(first, out) } else { 0 };
        let mut word_index = (first + done) / Self::PER_WORD;
        let mut slot = (first + done) % Self::PER_WORD;
        if done + Self::REACH <= len {
            self.unpack_word(
                word_at(self.words, word_index) >> (slot * W),
                out.part(done, Self::REACH),
            );
            done += Self::PER_WORD - slot;
            word_index += 1;
            slot = 0;
            for word in self.words.get(word_index..).unwrap_or_default() {
                if done + Self::REACH > len {
                    break;
                }
                self.unpack_word(u64::from_le_bytes(*word), out.part(done, Self::REACH));
                done += Self::PER_WORD;
                word_index += 1;
            }
        }
        while done < len {
            let count = (Self::PER_WORD - slot).min(len - done);
            self.unpack_partial_word(
                word_at(self.words, word_index) >> (slot * W),
                out.part(done, count),
            );
            done += count;
            word_index += 1;
            slot = 0;
        }
    }
}
