//! A page's canonical Huffman code, as lookup tables from the next bits to a codeword.

use super::page::HuffmanPage;
use crate::error::{Result, fault};

pub(super) const MAX_BITS: u32 = 15;

/// Codewords up to this long are found in a table that stays in the L1 cache.
pub(super) const SHORT_BITS: u32 = 11;

/// A `len` of 0 means that there is no codeword.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Codeword {
    pub(super) len: u8,
    pub(super) symbol: u8,
}

pub(super) struct PageCode {
    /// Indexed by the next `SHORT_BITS` bits.
    pub(super) short: [Codeword; 1 << SHORT_BITS],
    /// Indexed by the next `MAX_BITS` bits, minus `long_start`.
    long: Vec<Codeword>,
    long_start: usize,
}

impl PageCode {
    pub(super) fn of(page: &HuffmanPage<'_>) -> Result<Self> {
        let lengths = page.lengths.iter().flat_map(|pair| [pair & 15, pair >> 4]);
        let codewords = lengths.zip(0..=255).map(|(len, symbol)| Codeword { len, symbol });
        let mut codewords = Vec::from_iter(codewords.filter(|codeword| codeword.len > 0));
        codewords.sort_unstable();
        let share = |codeword: &Codeword| 1_usize << (MAX_BITS - u32::from(codeword.len));
        if codewords.iter().map(share).sum::<usize>() > 1 << MAX_BITS {
            return Err(fault!(
                Corrupt,
                "its page's Huffman code has more codewords than it has room for"
            ));
        }

        // Canonical codewords count up, so each takes the next range of a table.
        let mut short = [Codeword::default(); 1 << SHORT_BITS];
        let mut filled = 0;
        let mut long = Vec::new();
        for codeword in codewords {
            if let Some(spare_bits) = SHORT_BITS.checked_sub(codeword.len.into()) {
                short[filled..][..1 << spare_bits].fill(codeword);
                filled += 1 << spare_bits;
            } else {
                long.extend(std::iter::repeat_n(codeword, share(&codeword)));
            }
        }
        Ok(Self { short, long, long_start: filled << (MAX_BITS - SHORT_BITS) })
    }

    /// The codeword at the top of `window`.
    #[inline(always)]
    pub(super) fn find(&self, window: u64) -> Option<Codeword> {
        match self.short[(window >> (64 - SHORT_BITS)) as usize] {
            Codeword { len: 0, .. } => {
                self.long.get((window >> (64 - MAX_BITS)) as usize - self.long_start).copied()
            }
            codeword => Some(codeword),
        }
    }

    /// The length of the shortest codeword, which is the one of all zeros.
    pub(super) fn shortest(&self) -> Option<usize> {
        self.find(0).map(|codeword| codeword.len.into())
    }
}
