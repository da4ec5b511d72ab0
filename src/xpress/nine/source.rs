//! Where a stream's bytes come from. A file need never be in memory all at once.

use crate::error::{Result, fault};

pub(crate) trait StreamSource: Sync {
    fn len(&self) -> u64;

    /// Returns a range that lies within the source, either borrowed from it or copied into
    /// `buffer`.
    fn read<'s>(&'s self, start: u64, len: usize, buffer: &'s mut Vec<u8>) -> Result<&'s [u8]>;

    /// Whether seeking backwards means reading from the start again.
    fn is_sequential(&self) -> bool {
        false
    }
}

impl StreamSource for &[u8] {
    fn len(&self) -> u64 {
        <[u8]>::len(self) as u64
    }

    fn read<'s>(&'s self, start: u64, len: usize, _: &'s mut Vec<u8>) -> Result<&'s [u8]> {
        Ok(&self[start as usize..][..len])
    }
}

/// A read position within a range of a source.
pub(super) struct SourceCursor<'s> {
    source: &'s dyn StreamSource,
    pub(super) offset: u64,
    end: u64,
}

impl<'s> SourceCursor<'s> {
    pub(super) fn new(source: &'s dyn StreamSource) -> Self {
        Self { source, offset: 0, end: source.len() }
    }

    pub(super) fn left(&self) -> u64 {
        self.end - self.offset
    }

    /// Skips `len` bytes without reading them, and returns a cursor over them.
    pub(super) fn part(&mut self, len: u64) -> Result<Self> {
        if len > self.left() {
            let error =
                fault!(Truncated, "{len} more bytes are needed, but only {} are left", self.left());
            return Err(error.at_offset(self.offset as usize));
        }
        self.offset += len;
        Ok(Self { source: self.source, offset: self.offset - len, end: self.offset })
    }

    pub(super) fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let start = self.part(N as u64)?.offset;
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.source.read(start, N, &mut Vec::new())?);
        Ok(bytes)
    }
}
