//! Huffman decoding of a page, one symbol at a time. This is the `scalar` level, and the reference
//! for [`lockstep`](super::lockstep).

use std::ops::Range;

use super::huffman_code::PageCode;
use super::page::{HuffmanPage, window_at};
use crate::error::{Result, fault};
use crate::model::Options;
use crate::util::alloc::try_reserve;

/// The limit is checked after each batch of about this many symbols.
const BATCH: usize = 256;

/// How many codewords a window is sure to hold.
const PER_WINDOW: usize = 3;

pub(super) struct PageDecoder<'a> {
    page: HuffmanPage<'a>,
    code: Box<PageCode>,
    stream: Vec<u8>,
    first_bit: usize,
    /// The bytes of a string in UTF-16.
    units: Vec<u8>,
}

impl<'a> PageDecoder<'a> {
    pub(super) fn new(page: &HuffmanPage<'a>) -> Result<Self> {
        let code = Box::new(PageCode::of(page)?);
        Ok(Self { page: *page, code, stream: Vec::new(), first_bit: 0, units: Vec::new() })
    }

    /// Loads the page's `bits`, so that the strings within them can be decoded.
    pub(super) fn load(&mut self, bits: Range<usize>) -> Result<()> {
        self.first_bit = self.page.load(bits, &mut self.stream)?;
        Ok(())
    }

    /// Appends the string in `bits`, which have been loaded, as UTF-8.
    pub(super) fn append(
        &mut self,
        bits: Range<usize>,
        bytes: &mut Vec<u8>,
        options: &Options,
    ) -> Result<()> {
        let mut bits = bits.start - self.first_bit..bits.end - self.first_bit;
        let mut batch = [0; BATCH + PER_WINDOW];
        self.units.clear();
        while !bits.is_empty() {
            let count = self.decode_batch(&mut bits, &mut batch)?;
            if self.page.charset.is_some() {
                self.page.append_text(&batch[..count], bytes)?;
            } else {
                try_reserve(&mut self.units, count)?;
                self.units.extend_from_slice(&batch[..count]);
            }
            // The limit applies to UTF-8. Two bytes of UTF-16 make at least one byte of that.
            options.check_dictionary((bytes.len() + self.units.len() / 2) as u64)?;
        }
        if bits.start > bits.end {
            return Err(fault!(Corrupt, "it ends within a codeword"));
        }
        if !self.units.is_empty() {
            self.page.append_text(&self.units, bytes)?;
        }
        Ok(())
    }

    /// Consumes a batch of codewords from the start of `bits`, and returns their number.
    #[inline(always)]
    fn decode_batch(&self, bits: &mut Range<usize>, symbols: &mut [u8]) -> Result<usize> {
        let mut count = 0;
        while bits.start < bits.end && count < BATCH {
            let mut window = window_at(&self.stream, bits.start);
            for _ in 0..PER_WINDOW {
                let Some(codeword) = self.code.find(window) else {
                    return Err(fault!(Corrupt, "it holds bits that are no codeword"));
                };
                symbols[count] = codeword.symbol;
                count += 1;
                window <<= codeword.len;
                bits.start += usize::from(codeword.len);
                if bits.start >= bits.end {
                    break;
                }
            }
        }
        Ok(count)
    }
}
