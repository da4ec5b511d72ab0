//! Compressed string pages: a canonical Huffman code over bytes, read from the top bit of each `u16`.
//!
//! ```text
//! store  u32 total bits, u32 mode, u64 size, u8 charset (in the first mode only), u32,
//!        128 bytes of 4-bit code lengths, u64 size, the bits
//! ```

use std::ops::Range;

use crate::bytes::Reader;
use crate::error::{Result, fault, try_reserve};
use crate::model::Options;
use crate::model::utf16::append_utf16;

/// A symbol is the low byte of a UTF-16 unit, and the page's charset is the high one.
const ONE_CHARSET: u32 = 703_121;
/// The symbols are the bytes of UTF-16LE.
const ANY_CHARSET: u32 = 703_122;

pub(super) const LONGEST: u32 = 15;
/// Codewords up to this long are found in a table that stays in the L1 cache.
const SHORT: u32 = 10;

pub(super) struct Page<'a> {
    pub(super) total_bits: usize,
    pub(super) charset: Option<u8>,
    lengths: &'a [u8],
    pub(super) words: &'a [[u8; 2]],
}

impl<'a> Page<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let total_bits = reader.u32()? as usize;
        let mode = reader.u32()?;
        let _ = reader.u64()?;
        let charset = match mode {
            ONE_CHARSET => Some(reader.u8()?),
            ANY_CHARSET => None,
            _ => {
                return Err(fault!(Unsupported, "the string compression {mode} is not supported")
                    .at_offset(reader.offset()));
            }
        };
        let _ = reader.u32()?;
        let lengths = reader.take(128)?;
        let size = reader.u64()?;
        let words = reader.take(size)?.as_chunks().0.get(..total_bits.div_ceil(16));
        Ok(Self {
            total_bits,
            charset,
            lengths,
            words: words.ok_or_else(|| reader.corrupt("a page has more bits than bytes"))?,
        })
    }

    /// The length and the symbol of each codeword, in their order.
    pub(super) fn codewords(&self) -> Result<Vec<(u8, u8)>> {
        let lengths = self.lengths.iter().flat_map(|pair| [pair & 15, pair >> 4]);
        let mut symbols: Vec<(u8, u8)> =
            lengths.zip(0..=255).filter(|&(length, _)| length > 0).collect();
        symbols.sort_unstable();
        if symbols.iter().map(|&(length, _)| 1 << (LONGEST - u32::from(length))).sum::<u32>()
            > 1 << LONGEST
        {
            return Err(fault!(
                Corrupt,
                "its page's Huffman code has more codewords than it has room for"
            ));
        }
        Ok(symbols)
    }
}

/// What a codeword stands for.
#[derive(Clone, Copy, Default)]
struct Symbol {
    /// Its UTF-8 under the page's charset, or else the byte itself.
    bytes: [u8; 3],
    /// The codeword's length in the low nibble, where 0 is no codeword; the count of `bytes` above.
    sizes: u8,
}

/// One symbol at a time. This is the `scalar` level, and the judge of [`lockstep`](super::lockstep).
pub(super) struct Decoder<'a> {
    words: &'a [[u8; 2]],
    short: Box<[Symbol; 1 << SHORT]>,
    /// By the next `LONGEST` bits, less those that `short` covers.
    long: Vec<Symbol>,
    long_start: usize,
    /// The loaded bits in byte order, with zeros after them.
    stream: Vec<u8>,
    first_bit: usize,
    is_utf8: bool,
    units: Vec<u8>,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(page: &Page<'a>) -> Result<Self> {
        // Canonical codewords count up, so each takes the next stretch of a table.
        let mut short = Box::new([Symbol::default(); 1 << SHORT]);
        let mut long = Vec::new();
        let mut short_len = 0;
        for (length, byte) in page.codewords()? {
            let mut utf8 = [byte, 0, 0, 0];
            let len = page.charset.map_or(1, |charset| {
                let unit = u16::from_le_bytes([byte, charset]);
                char::from_u32(unit.into())
                    .unwrap_or(char::REPLACEMENT_CHARACTER)
                    .encode_utf8(&mut utf8)
                    .len()
            });
            let symbol =
                Symbol { bytes: [utf8[0], utf8[1], utf8[2]], sizes: (len as u8) << 4 | length };
            if let Some(spare_bits) = SHORT.checked_sub(length.into()) {
                short[short_len..][..1 << spare_bits].fill(symbol);
                short_len += 1 << spare_bits;
            } else {
                long.extend(std::iter::repeat_n(symbol, 1 << (LONGEST - u32::from(length))));
            }
        }
        let long_start = short_len << (LONGEST - SHORT);
        Ok(Self {
            words: page.words,
            short,
            long,
            long_start,
            stream: Vec::new(),
            first_bit: 0,
            is_utf8: page.charset.is_some(),
            units: Vec::new(),
        })
    }

    /// Gets ready for the strings within `bits`.
    pub(super) fn load(&mut self, bits: Range<usize>) -> Result<()> {
        let words = self.words.get(bits.start / 16..bits.end.div_ceil(16)).unwrap_or_default();
        self.stream.clear();
        try_reserve(&mut self.stream, 2 * words.len() + 8)?;
        self.stream.extend(words.iter().flat_map(|&[low, high]| [high, low]));
        self.stream.extend([0; 8]);
        self.first_bit = bits.start / 16 * 16;
        Ok(())
    }

    /// Appends the string in `bits`, which have been loaded, as UTF-8.
    pub(super) fn append(
        &mut self,
        bits: Range<usize>,
        bytes: &mut Vec<u8>,
        options: &Options,
    ) -> Result<()> {
        let bits = bits.start - self.first_bit..bits.end - self.first_bit;
        if self.is_utf8 {
            return self.decode(bits, bytes, options);
        }
        let mut units = std::mem::take(&mut self.units);
        units.clear();
        self.decode(bits, &mut units, options)?;
        let (whole, []) = units.as_chunks() else {
            return Err(fault!(Corrupt, "it ends within a UTF-16 unit"));
        };
        append_utf16(whole, bytes);
        self.units = units;
        Ok(())
    }

    fn decode(
        &self,
        Range { start: mut at, end }: Range<usize>,
        bytes: &mut Vec<u8>,
        options: &Options,
    ) -> Result<()> {
        // Every symbol is stored as three bytes, and the next one overwrites what is too much.
        let mut stage = [0; 256 + 3 * 3];
        while at < end {
            let mut staged = 0;
            while at < end && staged < 256 {
                let mut window =
                    u64::from_be(bytemuck::pod_read_unaligned(&self.stream[at / 8..][..8]))
                        << (at % 8);
                for _ in 0..3 {
                    let symbol = self
                        .symbol(window)
                        .ok_or_else(|| fault!(Corrupt, "it holds bits that are no codeword"))?;
                    stage[staged..][..3].copy_from_slice(&symbol.bytes);
                    staged += usize::from(symbol.sizes >> 4);
                    window <<= symbol.sizes & 15;
                    at += usize::from(symbol.sizes & 15);
                    if at >= end {
                        break;
                    }
                }
            }
            // The limit is on UTF-8, of which two bytes of UTF-16 make one at the least.
            let least_utf8 = (bytes.len() + staged) / if self.is_utf8 { 1 } else { 2 };
            options.check_dictionary(least_utf8 as u64)?;
            bytes.extend_from_slice(&stage[..staged]);
        }
        if at > end {
            return Err(fault!(Corrupt, "it ends within a codeword"));
        }
        Ok(())
    }

    #[inline(always)]
    fn symbol(&self, window: u64) -> Option<Symbol> {
        match self.short[(window >> (64 - SHORT)) as usize] {
            Symbol { sizes: 0, .. } => {
                self.long.get((window >> (64 - LONGEST)) as usize - self.long_start).copied()
            }
            symbol => Some(symbol),
        }
    }
}
