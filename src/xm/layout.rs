//! What the metadata says about a segment.

use crate::bitpack::Width;
use crate::error::{Result, fault};

/// The first byte of a stored layout.
const STORED_VERSION: u8 = 1;

/// The second byte of a stored layout.
const STORED_PACKED: u8 = 0;
const STORED_SEQUENCE: u8 = 1;
const STORED_PLAIN: u8 = 2;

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

    /// The layout in a form to store beside the segment's bytes. Every later release reads it.
    ///
    /// | Bytes | Hold |
    /// |---|---|
    /// | 0 | the version, 1 |
    /// | 1 | the kind: 0 [packed](Self::packed), 1 [sequence](Self::sequence), 2 [plain](Self::plain) |
    /// | 2 | the width, or 0 for a sequence |
    /// | 3 | 0 |
    /// | 4 to 7 | the minimum, a little-endian `u32` |
    /// | 8 to 15 | the rows, a little-endian `u64` |
    ///
    /// ```
    /// use runpack::xm::{self, Layout, Segment};
    ///
    /// let encoded = xm::encode(&[3, 9, 4])?;
    /// let stored = encoded.layout().to_bytes();
    /// assert_eq!(Segment::parse(encoded.bytes(), Layout::from_bytes(stored)?)?.decode()?, [3, 9, 4]);
    /// # Ok::<(), runpack::Error>(())
    /// ```
    pub fn to_bytes(self) -> [u8; 16] {
        let kind = match (self.hybrid, self.width) {
            (true, Some(_)) => STORED_PACKED,
            (true, None) => STORED_SEQUENCE,
            (false, _) => STORED_PLAIN,
        };
        let mut bytes = [0; 16];
        bytes[..3].copy_from_slice(&[STORED_VERSION, kind, self.width().unwrap_or(0) as u8]);
        bytes[4..8].copy_from_slice(&self.min.to_le_bytes());
        bytes[8..].copy_from_slice(&(self.rows as u64).to_le_bytes());
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. It has no checksum, so damage to the minimum
    /// goes unnoticed.
    ///
    /// # Errors
    ///
    /// If the version is unknown, a field has a value that `to_bytes` never writes, or the rows are
    /// more than this machine can address.
    pub fn from_bytes(bytes: [u8; 16]) -> Result<Self> {
        let [version, kind, width, reserved, min @ .., _, _, _, _, _, _, _, _] = bytes;
        let [_, _, _, _, _, _, _, _, rows @ ..] = bytes;
        if version != STORED_VERSION {
            let error = fault!(Unsupported, "the stored layout has the unknown version {version}");
            return Err(error.at_offset(0));
        }
        let invalid = |what: &str, offset: usize| {
            fault!(Corrupt, "the stored layout's {what} cannot be {}", bytes[offset])
                .at_offset(offset)
        };
        if reserved != 0 {
            return Err(invalid("reserved byte", 3));
        }
        let min = u32::from_le_bytes(min);
        let rows = u64::from_le_bytes(rows);
        let rows = usize::try_from(rows).map_err(|_| {
            fault!(OutOfRange, "the stored layout's {rows} rows cannot be addressed").at_offset(8)
        })?;
        let layout = match kind {
            STORED_PACKED => Self::packed(rows, width.into(), min).ok(),
            STORED_SEQUENCE => (width == 0).then(|| Self::sequence(rows, min)),
            STORED_PLAIN => Self::plain(rows, width.into(), min).ok(),
            _ => return Err(invalid("kind", 1)),
        };
        layout.ok_or_else(|| invalid("width", 2))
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
