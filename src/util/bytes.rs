//! Reading little-endian fields from untrusted bytes.

use std::fmt::Display;

use crate::error::{Error, Result, fault};

pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    len: usize,
}

macro_rules! field {
    ($($type:ident),+) => {$(
        #[inline]
        pub(crate) fn $type(&mut self) -> Result<$type> {
            let Some((bytes, rest)) = self.rest.split_first_chunk() else {
                return Err(self.truncated(size_of::<$type>() as u64));
            };
            self.rest = rest;
            Ok($type::from_le_bytes(*bytes))
        }
    )+};
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, len: bytes.len() }
    }

    #[inline]
    pub(crate) fn offset(&self) -> usize {
        self.len - self.rest.len()
    }

    pub(crate) fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    field!(u8, u16, u32, u64);

    pub(crate) fn take(&mut self, len: u64) -> Result<&'a [u8]> {
        usize::try_from(len)
            .ok()
            .and_then(|len| self.rest.split_off(..len))
            .ok_or_else(|| self.truncated(len))
    }

    /// Skips `marker`, and fails if other bytes are there.
    pub(crate) fn expect(&mut self, marker: &[u8]) -> Result<()> {
        let start = self.offset();
        if self.take(marker.len() as u64)? != marker {
            return Err(fault!(Corrupt, "the marker \"{}\" is missing", marker.escape_ascii())
                .at_offset(start));
        }
        Ok(())
    }

    pub(crate) fn corrupt(&self, cause: impl Display) -> Error {
        fault!(Corrupt, "{cause}").at_offset(self.offset())
    }

    #[cold]
    fn truncated(&self, wanted: u64) -> Error {
        fault!(Truncated, "{wanted} more bytes are needed, but only {} are left", self.rest.len())
            .at_offset(self.offset())
    }
}

/// Whether `bytes` start with ASCII `text` in UTF-16LE.
pub(crate) fn starts_with_utf16(bytes: &[u8], text: &str) -> bool {
    bytes.iter().copied().take(2 * text.len()).eq(text.bytes().flat_map(|byte| [byte, 0]))
}
