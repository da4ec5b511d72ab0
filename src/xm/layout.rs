//! What the metadata says about a segment.

use crate::bitpack::Width;
use crate::error::Result;

/// What must be known to read a segment's bytes: its kind, rows, width and minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) rows: usize,
    pub(super) width: Option<Width>,
    pub(super) min: u32,
    pub(super) hybrid: bool,
}

impl Layout {
    /// A hybrid segment whose packed values have `width` bits and lie above `min`. Every user
    /// column is stored this way.
    ///
    /// # Errors
    ///
    /// If `width` is not one of [`WIDTHS`](crate::bitpack::WIDTHS).
    #[inline]
    pub fn packed(rows: usize, width: u32, min: u32) -> Result<Self> {
        Ok(Self { rows, width: Some(Width::new(width)?), min, hybrid: true })
    }

    /// A hybrid segment whose packed value at index `k` is the id `min + k` (`XM123`).
    pub fn sequence(rows: usize, min: u32) -> Self {
        Self { rows, width: None, min, hybrid: true }
    }

    /// A plain bit-packed segment: one block of words, and no entries.
    ///
    /// # Errors
    ///
    /// If `width` is not one of [`WIDTHS`](crate::bitpack::WIDTHS).
    pub fn plain(rows: usize, width: u32, min: u32) -> Result<Self> {
        Ok(Self { hybrid: false, ..Self::packed(rows, width, min)? })
    }

    /// The number of rows.
    pub fn rows(self) -> usize {
        self.rows
    }

    /// The bits of a packed value, or `None` for a sequence.
    pub fn width(self) -> Option<u32> {
        self.width.map(Width::bits)
    }

    /// What is added to each packed value to make an id.
    pub fn min(self) -> u32 {
        self.min
    }

    /// Whether the segment has entries. Only a [`plain`](Self::plain) one has none.
    pub fn is_hybrid(self) -> bool {
        self.hybrid
    }
}
