//! A model's stream, read in place: from a file of its own, or from a member of a zip package.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use flate2::read::DeflateDecoder;

use super::checksums::{Checksums, changed};
use super::input::{Input, Part, Stamp};
use super::package::damaged_zip;
use crate::error::{Error, Result};
use crate::util::alloc::try_reserve;
use crate::xpress::Source;

/// A long stretch is read in steps that stay in the cache.
const STEP_BYTES: usize = 1 << 17;

/// Where a stream lies in its file.
pub(super) struct Place {
    pub(super) stored: Range<u64>,
    /// Its length once it is inflated.
    pub(super) len: u64,
    pub(super) is_deflated: bool,
    /// Only a zip member has one.
    pub(super) crc: Option<u32>,
    /// The file's, from before any of it was read.
    pub(super) stamp: Stamp,
}

pub(super) struct Stream<'b> {
    input: Input<'b>,
    place: Place,
    /// How far a deflated stream has been read.
    inflated: Mutex<Option<(u64, DeflateDecoder<Part<'b>>)>>,
    /// If it has them, every read is held against them.
    checksums: Option<Checksums>,
}

impl<'b> Stream<'b> {
    pub(super) fn new(input: Input<'b>, place: Place) -> Self {
        Self { input, place, inflated: Mutex::default(), checksums: None }
    }

    /// The stream for later reads, which fail if its bytes no longer have these checksums.
    pub(super) fn keep(self, checksums: Option<Checksums>) -> Result<Stream<'static>> {
        Ok(Stream { checksums, ..Stream::new(self.input.into_owned()?, self.place) })
    }

    /// Whether the file has been written to since the stream was found in it.
    pub(super) fn has_changed(&self) -> Result<bool> {
        Ok(self.input.stamp()? != self.place.stamp)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.input.in_memory().len() + self.checksums.as_ref().map_or(0, Checksums::bytes)
    }

    fn stored_from(&self, start: u64) -> Part<'b> {
        let Range { start: origin, end } = self.place.stored;
        self.input.part(origin.saturating_add(start)..end)
    }

    fn failure(&self, cause: io::Error) -> Error {
        if cause.raw_os_error().is_some() {
            cause.into()
        } else if self.checksums.is_some() {
            changed()
        } else if self.place.crc.is_some() {
            damaged_zip(cause)
        } else {
            cause.into()
        }
    }

    pub(super) fn read_into(&self, start: u64, out: &mut [u8]) -> Result<()> {
        if self.checksums.is_none() {
            return self.read_unchecked(start, out);
        }
        let mut buffer = Vec::new();
        for (step, at) in out.chunks_mut(STEP_BYTES).zip((start..).step_by(STEP_BYTES)) {
            step.copy_from_slice(self.read(at, step.len(), &mut buffer)?);
        }
        Ok(())
    }

    fn read_unchecked(&self, start: u64, out: &mut [u8]) -> Result<()> {
        if !self.place.is_deflated {
            return self.stored_from(start).read_exact(out).map_err(|cause| self.failure(cause));
        }
        let mut inflated = self.inflated.lock().unwrap_or_else(PoisonError::into_inner);
        let so_far = inflated.take().filter(|(at, _)| *at <= start);
        let (at, mut reader) =
            so_far.unwrap_or_else(|| (0, DeflateDecoder::new(self.stored_from(0))));
        io::copy(&mut reader.by_ref().take(start - at), &mut io::sink())
            .and_then(|_| reader.read_exact(out))
            .map_err(|cause| self.failure(cause))?;
        *inflated = Some((start + out.len() as u64, reader));
        Ok(())
    }

    /// Holds a zip member against its length and its CRC, in a pass of its own.
    pub(super) fn check(&self) -> Result<()> {
        if self.place.crc.is_some() {
            self.checksums()?;
        }
        Ok(())
    }

    /// Like [`check`](Self::check), but any stream is read, and its checksums are returned.
    pub(super) fn checksums(&self) -> Result<Checksums> {
        let mut reader: Box<dyn Read> = match self.place.is_deflated {
            true => Box::new(DeflateDecoder::new(self.stored_from(0))),
            false => Box::new(self.stored_from(0)),
        };
        let mut checksums = Checksums::default();
        let mut left = self.place.len;
        let mut buffer = vec![0; left.min(STEP_BYTES as u64) as usize];
        while left > 0 {
            let step = &mut buffer[..left.min(STEP_BYTES as u64) as usize];
            reader.read_exact(step).map_err(|cause| self.failure(cause))?;
            checksums.add(step);
            left -= step.len() as u64;
        }
        if reader.read(&mut [0]).map_err(|cause| self.failure(cause))? > 0 {
            return Err(damaged_zip("the model is longer than its header says"));
        }
        if self.place.crc.is_some_and(|crc| crc != checksums.crc()) {
            return Err(damaged_zip("the model fails its CRC checksum"));
        }
        Ok(checksums)
    }
}

impl Source for Stream<'_> {
    fn len(&self) -> u64 {
        self.place.len
    }

    fn read<'s>(&'s self, start: u64, len: usize, buffer: &'s mut Vec<u8>) -> Result<&'s [u8]> {
        let asked = start..start + len as u64;
        let read = match self.checksums {
            Some(_) => Checksums::pieces_around(asked, self.place.len),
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
        self.place.is_deflated
    }
}
