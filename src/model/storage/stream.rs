//! A model's stream, read in place: from a file of its own, or from a member of a zip package.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::package::damaged_zip;
use crate::error::{Error, Result, try_reserve};
use crate::xpress::Source;

pub(in crate::model) trait Input: Read + Seek + Send {}

impl<T: Read + Seek + Send> Input for T {}

/// Where a stream lies in its file.
pub(super) struct Place {
    pub(super) stored: Range<u64>,
    /// Its length once it is inflated.
    pub(super) len: u64,
    pub(super) is_deflated: bool,
    /// Only a zip member has one.
    pub(super) crc: Option<u32>,
}

type File<'f> = &'f Mutex<&'f mut dyn Input>;
type Reader<'f> = Box<dyn Read + Send + 'f>;

pub(super) struct Stream<'f> {
    file: File<'f>,
    place: Place,
    /// How far a deflated stream has been read.
    inflated: Mutex<Option<(u64, Reader<'f>)>>,
}

/// A part of a file that several threads read.
struct Part<'f>(File<'f>, Range<u64>);

impl Read for Part<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(file, range) = self;
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(range.start))?;
        let most = range.end.saturating_sub(range.start).min(buffer.len() as u64);
        file.read(&mut buffer[..most as usize]).inspect(|&len| range.start += len as u64)
    }
}

impl<'f> Stream<'f> {
    pub(super) fn new(file: File<'f>, place: Place) -> Self {
        Self { file, place, inflated: Mutex::default() }
    }

    fn reader(&self) -> Reader<'f> {
        let stored = Part(self.file, self.place.stored.clone());
        if self.place.is_deflated {
            Box::new(flate2::read::DeflateDecoder::new(stored))
        } else {
            Box::new(stored)
        }
    }

    fn failure(&self, cause: io::Error) -> Error {
        if self.place.crc.is_some() && cause.raw_os_error().is_none() {
            damaged_zip(cause)
        } else {
            cause.into()
        }
    }

    pub(super) fn read_into(&self, start: u64, out: &mut [u8]) -> Result<()> {
        let Range { start: origin, end } = self.place.stored;
        if !self.place.is_deflated {
            let mut part = Part(self.file, origin.saturating_add(start)..end);
            return part.read_exact(out).map_err(|cause| self.failure(cause));
        }
        let mut inflated = self.inflated.lock().unwrap_or_else(PoisonError::into_inner);
        let (at, mut reader) =
            inflated.take().filter(|(at, _)| *at <= start).unwrap_or_else(|| (0, self.reader()));
        io::copy(&mut reader.by_ref().take(start - at), &mut io::sink())
            .and_then(|_| reader.read_exact(out))
            .map_err(|cause| self.failure(cause))?;
        *inflated = Some((start + out.len() as u64, reader));
        Ok(())
    }

    /// Holds a zip member against its length and its CRC, in a pass of its own.
    pub(super) fn check(&self) -> Result<()> {
        let Some(expected) = self.place.crc else { return Ok(()) };
        let (mut reader, mut crc, mut left) =
            (self.reader(), crc32fast::Hasher::new(), self.place.len);
        let mut buffer = vec![0; left.min(1 << 17) as usize];
        while left > 0 {
            let part = &mut buffer[..left.min(1 << 17) as usize];
            reader.read_exact(part).map_err(|cause| self.failure(cause))?;
            crc.update(part);
            left -= part.len() as u64;
        }
        match reader.read(&mut [0]).map_err(|cause| self.failure(cause))? {
            1.. => Err(damaged_zip("the model is longer than its header says")),
            _ if crc.finalize() != expected => Err(damaged_zip("the model fails its CRC checksum")),
            _ => Ok(()),
        }
    }
}

impl Source for Stream<'_> {
    fn len(&self) -> u64 {
        self.place.len
    }

    fn read<'s>(&'s self, start: u64, len: usize, buffer: &'s mut Vec<u8>) -> Result<&'s [u8]> {
        try_reserve(buffer, len.saturating_sub(buffer.len()))?;
        buffer.resize(buffer.len().max(len), 0);
        self.read_into(start, &mut buffer[..len]).map(|()| &buffer[..len])
    }

    fn is_sequential(&self) -> bool {
        self.place.is_deflated
    }
}
