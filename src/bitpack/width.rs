//! The widths that the format allows.

use crate::error::{Result, fault};

/// Every width in bits at which values can be packed.
pub const WIDTHS: [u32; 14] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16, 21, 32];

/// One of [`WIDTHS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Width {
    bits: u8,
    per_word: u8,
}

impl Width {
    #[inline]
    pub(crate) fn new(bits: u32) -> Result<Self> {
        match bits {
            1..=10 | 12 | 16 | 21 | 32 => Ok(Self::known(bits)),
            _ => Err(fault!(InvalidArgument, "width {bits} is not one of {WIDTHS:?}")),
        }
    }

    /// The narrowest width that can store `largest`.
    pub(crate) fn narrowest(largest: u32) -> Self {
        let needed = u32::BITS - largest.leading_zeros();
        Self::known(WIDTHS.into_iter().find(|&bits| bits >= needed).unwrap_or(32))
    }

    #[inline]
    fn known(bits: u32) -> Self {
        Self { bits: bits as u8, per_word: 64 / bits as u8 }
    }

    #[inline]
    pub(crate) fn bits(self) -> u32 {
        self.bits.into()
    }

    #[inline]
    pub(crate) fn per_word(self) -> usize {
        self.per_word.into()
    }

    /// The index of the word that holds the value at `index`, and its slot in that word.
    #[inline(always)]
    pub(crate) fn locate(self, index: usize) -> (usize, usize) {
        (index / self.per_word(), index % self.per_word())
    }

    /// The largest stored value.
    #[inline]
    pub(crate) fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    /// Fails at the first id that this width cannot store. `ids` start at row `first_row`.
    pub(crate) fn check_fit(self, ids: &[u32], min: u32, first_row: usize) -> Result<()> {
        match ids.iter().position(|id| id.wrapping_sub(min) > self.mask()) {
            None => Ok(()),
            Some(index) => {
                let id = ids[index];
                let bits = self.bits;
                Err(fault!(
                    OutOfRange,
                    "id {id} does not fit in {bits} bits above the minimum {min}"
                )
                .at_row(first_row + index))
            }
        }
    }
}
