//! An SQLite file's header, and its pages as bytes.

use crate::error::{Result, fault};
use crate::util::encoding::Encoding;

const SIGNATURE: &[u8] = b"SQLite format 3\0";
pub(super) const HEADER_BYTES: usize = 100;

pub(super) struct DatabaseFile<'b> {
    /// Its whole pages.
    bytes: &'b [u8],
    size: usize,
    /// A page's size without the bytes that are reserved at its end.
    usable: usize,
    pub(super) encoding: Encoding,
}

/// The big-endian number at `offset`, which must be within `bytes`.
pub(super) fn u32_at(bytes: &[u8], offset: usize) -> u32 {
    u32::from_be_bytes(bytemuck::pod_read_unaligned(&bytes[offset..offset + 4]))
}

impl<'b> DatabaseFile<'b> {
    pub(super) fn new(bytes: &'b [u8]) -> Result<Self> {
        let Some(header) = bytes.first_chunk::<HEADER_BYTES>() else {
            return Err(fault!(Truncated, "the database ends within its header"));
        };
        if !header.starts_with(SIGNATURE) {
            return Err(fault!(Corrupt, "the database lacks SQLite's signature").at_offset(0));
        }
        let size = match u16::from_be_bytes([header[16], header[17]]) {
            1 => 1 << 16,
            size => usize::from(size),
        };
        let usable = size.saturating_sub(header[20].into());
        if !size.is_power_of_two() || usable < 480 {
            return Err(fault!(
                Corrupt,
                "the database's pages cannot have {usable} of {size} bytes"
            )
            .at_offset(16));
        }
        // The version that can read it, the three fractions that never vary, and the schema's format.
        if header[19] > 2 || header[21..24] != [64, 32, 32] || header[47] > 4 {
            return Err(
                fault!(Corrupt, "the database's header is of no known version").at_offset(19)
            );
        }
        // The header's page count is valid only if the last writer maintained it.
        let pages = match u32_at(header, 28) as usize {
            count @ 1.. if header[24..28] == header[92..96] => count,
            _ => bytes.len().div_ceil(size),
        };
        let Some(bytes) = bytes.get(..pages.saturating_mul(size)) else {
            return Err(fault!(Truncated, "the database ends before its {pages} pages do"));
        };
        let encoding = match header[59] & 3 {
            2 => Encoding::Utf16Le,
            3 => Encoding::Utf16Be,
            _ => Encoding::Utf8,
        };
        Ok(Self { bytes, size, usable, encoding })
    }

    pub(super) fn pages(&self) -> Pages<'_, 'b> {
        Pages { file: self, is_used: vec![false; self.bytes.len() / self.size] }
    }
}

/// A file's pages. Each can be taken only once, which detects loops and shared pages.
pub(super) struct Pages<'p, 'b> {
    file: &'p DatabaseFile<'b>,
    is_used: Vec<bool>,
}

impl<'b> Pages<'_, 'b> {
    /// The usable bytes of a page.
    pub(super) fn take(&mut self, number: u32) -> Result<&'b [u8]> {
        let index = (number as usize).wrapping_sub(1);
        match self.is_used.get_mut(index).map(|is_used| std::mem::replace(is_used, true)) {
            None => Err(fault!(Corrupt, "the database has no page {number}")),
            Some(true) => Err(fault!(Corrupt, "its pages form a loop, or share page {number}")),
            Some(false) => Ok(&self.file.bytes[index * self.file.size..][..self.file.usable]),
        }
    }

    /// Fails unless the pages that were not taken are exactly those that belong to no tree.
    pub(super) fn check_rest(mut self) -> Result<()> {
        /// SQLite leaves the page with this byte unused, for locking.
        const LOCK_BYTE: usize = 1 << 30;
        self.take_free_pages()?;
        let DatabaseFile { bytes, size, usable, .. } = *self.file;
        // With auto-vacuum, a pointer-map page recurs at a fixed interval.
        let has_maps = u32_at(bytes, 52) != 0;
        let is_map = |index: usize| has_maps && index % (usable / 5 + 1) == 1;
        let is_lost = |(index, &is_used): (usize, &bool)| {
            is_used == (is_map(index) || index == LOCK_BYTE / size)
        };
        match self.is_used.iter().enumerate().position(is_lost) {
            Some(index) => Err(fault!(Corrupt, "page {} belongs nowhere", index + 1)),
            None => Ok(()),
        }
    }

    /// A trunk page of the free list holds the next trunk page, a count, and that many numbers of
    /// free pages.
    fn take_free_pages(&mut self) -> Result<()> {
        let mut next = u32_at(self.file.bytes, 32);
        let mut found = 0;
        while next != 0 {
            let page = self.take(next)?;
            let count = u32_at(page, 4) as usize;
            let Some(others) = page[8..].as_chunks().0.get(..count) else {
                return Err(fault!(Corrupt, "page {next} lists more free pages than it can hold"));
            };
            for other in others {
                self.take(u32::from_be_bytes(*other))?;
            }
            found += 1 + count;
            next = u32_at(page, 0);
        }
        if found != u32_at(self.file.bytes, 36) as usize {
            return Err(fault!(
                Corrupt,
                "the database has another count of free pages than its header"
            ));
        }
        Ok(())
    }
}
