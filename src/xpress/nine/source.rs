//! Where a stream's bytes come from. A file's need never be in memory all at once.

use crate::error::{Result, fault};

pub(crate) trait Source: Sync {
    fn len(&self) -> u64;

    /// Bytes that lie within the source: its own, or a copy in `buffer`.
    fn read<'s>(&'s self, start: u64, len: usize, buffer: &'s mut Vec<u8>) -> Result<&'s [u8]>;

    /// Whether going back means starting again.
    fn is_sequential(&self) -> bool {
        false
    }
}

impl Source for &[u8] {
    fn len(&self) -> u64 {
        <[u8]>::len(self) as u64
    }

    fn read<'s>(&'s self, start: u64, len: usize, _: &'s mut Vec<u8>) -> Result<&'s [u8]> {
        Ok(&self[start as usize..][..len])
    }
}

/// A place in a part of a source.
pub(super) struct Walk<'s> {
    source: &'s dyn Source,
    pub(super) at: u64,
    end: u64,
}

impl<'s> Walk<'s> {
    pub(super) fn new(source: &'s dyn Source) -> Self {
        Self { source, at: 0, end: source.len() }
    }

    pub(super) fn left(&self) -> u64 {
        self.end - self.at
    }

    /// Passes over a part without reading it.
    pub(super) fn part(&mut self, len: u64) -> Result<Self> {
        if len > self.left() {
            let error =
                fault!(Truncated, "{len} more bytes are needed, but only {} are left", self.left());
            return Err(error.at_offset(self.at as usize));
        }
        self.at += len;
        Ok(Self { source: self.source, at: self.at - len, end: self.at })
    }

    pub(super) fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        let start = self.part(N as u64)?.at;
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.source.read(start, N, &mut Vec::new())?);
        Ok(bytes)
    }
}
