//! A model's compressed stream, read where it lies: in a bare file, or in a member of a zip
//! package.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use flate2::read::DeflateDecoder;

use super::checksums::{Checksums, changed};
use super::input::{Input, InputReader};
use super::package::damaged_zip;
use super::stamp::FileStamp;
use crate::error::{Error, Result};
use crate::util::alloc::try_reserve;
use crate::xpress::StreamSource;

/// A long range is read in chunks of this size, which stay in the cache.
const READ_BYTES: usize = 1 << 17;

/// Where a stream lies in its file.
pub(in crate::model) struct StreamLocation {
    pub(in crate::model) stored: Range<u64>,
    /// Its length once it is inflated.
    pub(in crate::model) len: u64,
    pub(in crate::model) is_deflated: bool,
    /// Only a zip member has one.
    pub(in crate::model) crc: Option<u32>,
    /// The file's stamp from before any of it was read.
    pub(in crate::model) stamp: FileStamp,
}

pub(in crate::model) struct Stream<'b> {
    input: Input<'b>,
    location: StreamLocation,
    /// For a deflated stream, the offset that has been reached, and the decoder there.
    inflated: Mutex<Option<(u64, DeflateDecoder<InputReader<'b>>)>>,
    /// If there are checksums, every read is checked against them.
    checksums: Option<Checksums>,
}

impl<'b> Stream<'b> {
    pub(in crate::model) fn new(input: Input<'b>, location: StreamLocation) -> Self {
        Self { input, location, inflated: Mutex::default(), checksums: None }
    }

    /// The stream for later reads, which fail if its bytes no longer have these checksums.
    pub(in crate::model) fn into_owned(
        self,
        checksums: Option<Checksums>,
    ) -> Result<Stream<'static>> {
        Ok(Stream { checksums, ..Stream::new(self.input.into_owned()?, self.location) })
    }

    /// As [`Input::if_unchanged`], for a later read. Checksums, if there are any, know better.
    pub(in crate::model) fn if_unchanged<T>(&self, outcome: Result<T>) -> Result<T> {
        match self.checksums {
            Some(_) => outcome,
            None => self.input.if_unchanged(self.location.stamp, outcome),
        }
    }

    pub(in crate::model) fn memory_bytes(&self) -> usize {
        self.input.in_memory().len() + self.checksums.as_ref().map_or(0, Checksums::bytes)
    }

    fn stored_from(&self, start: u64) -> InputReader<'b> {
        let Range { start: stored_start, end } = self.location.stored;
        self.input.part(stored_start.saturating_add(start)..end)
    }

    fn failure(&self, cause: io::Error) -> Error {
        if cause.raw_os_error().is_some() {
            cause.into()
        } else if self.checksums.is_some() {
            changed()
        } else if self.location.crc.is_some() {
            damaged_zip(cause)
        } else {
            cause.into()
        }
    }

    pub(in crate::model) fn read_into(&self, start: u64, out: &mut [u8]) -> Result<()> {
        if self.checksums.is_none() {
            return self.read_unchecked(start, out);
        }
        let mut buffer = Vec::new();
        for (chunk, offset) in out.chunks_mut(READ_BYTES).zip((start..).step_by(READ_BYTES)) {
            chunk.copy_from_slice(self.read(offset, chunk.len(), &mut buffer)?);
        }
        Ok(())
    }

    fn read_unchecked(&self, start: u64, out: &mut [u8]) -> Result<()> {
        if !self.location.is_deflated {
            return self.stored_from(start).read_exact(out).map_err(|cause| self.failure(cause));
        }
        let mut inflated = self.inflated.lock().unwrap_or_else(PoisonError::into_inner);
        let so_far = inflated.take().filter(|(offset, _)| *offset <= start);
        let (offset, mut reader) =
            so_far.unwrap_or_else(|| (0, DeflateDecoder::new(self.stored_from(0))));
        io::copy(&mut reader.by_ref().take(start - offset), &mut io::sink())
            .and_then(|_| reader.read_exact(out))
            .map_err(|cause| self.failure(cause))?;
        *inflated = Some((start + out.len() as u64, reader));
        Ok(())
    }

    /// Checks a zip member's length and CRC, in a separate pass.
    pub(in crate::model) fn check(&self) -> Result<()> {
        if self.location.crc.is_some() {
            self.checksums()?;
        }
        Ok(())
    }

    /// Like [`check`](Self::check), but also reads a bare stream, and returns the checksums.
    pub(in crate::model) fn checksums(&self) -> Result<Checksums> {
        let mut reader: Box<dyn Read> = match self.location.is_deflated {
            true => Box::new(DeflateDecoder::new(self.stored_from(0))),
            false => Box::new(self.stored_from(0)),
        };
        let mut checksums = Checksums::default();
        let mut left = self.location.len;
        let mut buffer = vec![0; left.min(READ_BYTES as u64) as usize];
        while left > 0 {
            let chunk = &mut buffer[..left.min(READ_BYTES as u64) as usize];
            reader.read_exact(chunk).map_err(|cause| self.failure(cause))?;
            checksums.add(chunk);
            left -= chunk.len() as u64;
        }
        if reader.read(&mut [0]).map_err(|cause| self.failure(cause))? > 0 {
            return Err(damaged_zip("the model is longer than its header says"));
        }
        if self.location.crc.is_some_and(|crc| crc != checksums.crc()) {
            return Err(damaged_zip("the model fails its CRC checksum"));
        }
        Ok(checksums)
    }
}

impl StreamSource for Stream<'_> {
    fn len(&self) -> u64 {
        self.location.len
    }

    fn read<'s>(&'s self, start: u64, len: usize, buffer: &'s mut Vec<u8>) -> Result<&'s [u8]> {
        let asked = start..start + len as u64;
        let read = match self.checksums {
            Some(_) => Checksums::chunks_around(asked, self.location.len),
            None => asked,
        };
        let read_len = (read.end - read.start) as usize;
        try_reserve(buffer, read_len.saturating_sub(buffer.len()))?;
        buffer.resize(buffer.len().max(read_len), 0);
        let bytes = &mut buffer[..read_len];
        self.read_unchecked(read.start, bytes)?;
        if let Some(checksums) = &self.checksums {
            checksums.check(read.start, bytes)?;
        }
        Ok(&bytes[(start - read.start) as usize..][..len])
    }

    fn is_sequential(&self) -> bool {
        self.location.is_deflated
    }
}
