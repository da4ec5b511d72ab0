//! A page's Huffman code, as tables from the next bits to a codeword.

use super::page::Page;
use crate::error::{Result, fault};

pub(super) const LONGEST: u32 = 15;

/// Codewords up to this long are found in a table that stays in the L1 cache.
pub(super) const SHORT: u32 = 11;

/// With a `len` of 0, there is none.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Codeword {
    pub(super) len: u8,
    pub(super) symbol: u8,
}

pub(super) struct Code {
    /// By the next `SHORT` bits.
    pub(super) short: [Codeword; 1 << SHORT],
    /// By the next `LONGEST` bits, from `long_start` on.
    long: Vec<Codeword>,
    long_start: usize,
}

impl Code {
    pub(super) fn of(page: &Page<'_>) -> Result<Self> {
        let lengths = page.lengths.iter().flat_map(|pair| [pair & 15, pair >> 4]);
        let codewords = lengths.zip(0..=255).map(|(len, symbol)| Codeword { len, symbol });
        let mut codewords = Vec::from_iter(codewords.filter(|codeword| codeword.len > 0));
        codewords.sort_unstable();
        let share = |codeword: &Codeword| 1_usize << (LONGEST - u32::from(codeword.len));
        if codewords.iter().map(share).sum::<usize>() > 1 << LONGEST {
            return Err(fault!(
                Corrupt,
                "its page's Huffman code has more codewords than it has room for"
            ));
        }

        // Canonical codewords count up, so each takes the next stretch of a table.
        let mut short = [Codeword::default(); 1 << SHORT];
        let mut filled = 0;
        let mut long = Vec::new();
        for codeword in codewords {
            if let Some(spare_bits) = SHORT.checked_sub(codeword.len.into()) {
                short[filled..][..1 << spare_bits].fill(codeword);
                filled += 1 << spare_bits;
            } else {
                long.extend(std::iter::repeat_n(codeword, share(&codeword)));
            }
        }
        Ok(Self { short, long, long_start: filled << (LONGEST - SHORT) })
    }

    /// The codeword at the top of `window`.
    #[inline(always)]
    pub(super) fn find(&self, window: u64) -> Option<Codeword> {
        match self.short[(window >> (64 - SHORT)) as usize] {
            Codeword { len: 0, .. } => {
                self.long.get((window >> (64 - LONGEST)) as usize - self.long_start).copied()
            }
            codeword => Some(codeword),
        }
    }

    /// The length of the shortest codeword, which is the one of all zeros.
    pub(super) fn shortest(&self) -> Option<usize> {
        self.find(0).map(|codeword| codeword.len.into())
    }
}
