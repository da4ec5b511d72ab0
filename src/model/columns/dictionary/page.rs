//! Compressed string pages: a canonical Huffman code over bytes, read from the top bit of each `u16`.
//!
//! ```text
//! store  u32 total bits, u32 mode, u64 size, u8 charset (in the first mode only), u32,
//!        128 bytes of 4-bit code lengths, u64 size, the bits
//! ```

use std::ops::Range;

use crate::error::{Result, fault};
use crate::util::alloc::try_reserve;
use crate::util::bytes::Reader;
use crate::util::encoding::append_utf16;

/// A symbol is the low byte of a UTF-16 unit, and the page's charset is the high one.
const ONE_CHARSET: u32 = 703_121;
/// The symbols are the bytes of UTF-16LE.
const ANY_CHARSET: u32 = 703_122;

/// How many zero bytes follow the loaded bits. No decoder reads this far beyond their end.
pub(super) const SLACK: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct HuffmanPage<'a> {
    pub(super) total_bits: usize,
    pub(super) charset: Option<u8>,
    /// The length of each symbol's codeword, in a nibble.
    pub(super) lengths: &'a [u8],
    words: &'a [[u8; 2]],
}

impl<'a> HuffmanPage<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let total_bits = reader.u32()? as usize;
        let mode = reader.u32()?;
        reader.u64()?;
        let charset = match mode {
            ONE_CHARSET => Some(reader.u8()?),
            ANY_CHARSET => None,
            _ => {
                return Err(fault!(Unsupported, "the string compression {mode} is not supported")
                    .at_offset(reader.offset()));
            }
        };
        reader.u32()?;
        let lengths = reader.take(128)?;
        let size = reader.u64()?;
        let words = reader.take(size)?.as_chunks().0.get(..total_bits.div_ceil(16));
        let words = words.ok_or_else(|| reader.corrupt("a page has more bits than bytes"))?;
        Ok(Self { total_bits, charset, lengths, words })
    }

    /// Copies the words that hold `bits` into `stream`, in big-endian order and followed by
    /// [`SLACK`]. Returns the offset in the page of the stream's first bit.
    #[inline(always)]
    pub(super) fn load(&self, bits: Range<usize>, stream: &mut Vec<u8>) -> Result<usize> {
        let words = self.words.get(bits.start / 16..bits.end.div_ceil(16)).unwrap_or_default();
        stream.clear();
        try_reserve(stream, 2 * words.len() + SLACK)?;
        stream.extend(words.iter().flat_map(|&word| u16::from_le_bytes(word).to_be_bytes()));
        stream.extend([0; SLACK]);
        Ok(bits.start / 16 * 16)
    }

    /// Whether the symbols are ASCII text, and so already UTF-8.
    #[inline]
    pub(super) fn is_ascii(&self, symbols: &[u8]) -> bool {
        self.charset == Some(0) && symbols.is_ascii()
    }

    /// Appends a string's symbols as UTF-8. If the page has one charset, they may be any part of a
    /// string.
    #[inline]
    pub(super) fn append_text(&self, symbols: &[u8], bytes: &mut Vec<u8>) -> Result<()> {
        try_reserve(bytes, 3 * symbols.len())?;
        if self.is_ascii(symbols) {
            bytes.extend_from_slice(symbols);
        } else if let Some(charset) = self.charset {
            // With a fixed high byte there are no surrogate pairs, so a part may end anywhere.
            let mut units = [[0, charset]; 64];
            for part in symbols.chunks(units.len()) {
                for (unit, &low) in units.iter_mut().zip(part) {
                    unit[0] = low;
                }
                append_utf16(&units[..part.len()], bytes);
            }
        } else if let (units, []) = symbols.as_chunks() {
            append_utf16(units, bytes);
        } else {
            return Err(fault!(Corrupt, "it ends within a UTF-16 unit"));
        }
        Ok(())
    }
}

/// At least 57 bits of a loaded stream from offset `bit` on, with the first as the top bit.
#[inline(always)]
pub(super) fn window_at(stream: &[u8], bit: usize) -> u64 {
    u64::from_be(bytemuck::pod_read_unaligned(&stream[bit / 8..bit / 8 + 8])) << (bit % 8)
}
