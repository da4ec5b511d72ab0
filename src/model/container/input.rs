//! A model file's bytes, which any thread can read at any offset.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;

use crate::error::Result;
use crate::model::Options;
use crate::util::alloc::try_with_capacity;

#[derive(Clone)]
pub(in crate::model) enum Input<'b> {
    /// Only positioned reads are used, since a child of `fork` shares the file's position.
    File(Arc<File>),
    Owned(Bytes),
    Borrowed(&'b [u8]),
}

/// What changes when a file is written to.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) struct Stamp {
    pub(super) len: u64,
    modified: Option<SystemTime>,
}

impl<'b> Input<'b> {
    pub(in crate::model) fn open(path: &Path, options: &Options) -> Result<Self> {
        let file = File::open(path)?;
        match file.metadata()?.is_file() {
            true => Ok(Self::File(file.into())),
            false => Self::of_pipe(file, options),
        }
    }

    /// A pipe cannot seek, so it is read into memory, but not past the limit.
    pub(in crate::model) fn of_pipe(pipe: impl Read, options: &Options) -> Result<Self> {
        let mut bytes = Vec::new();
        pipe.take(options.max_image_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
        options.check_image(bytes.len() as u64)?;
        Ok(Self::Owned(bytes.into()))
    }

    /// An input that borrows nothing. Borrowed bytes are copied.
    pub(super) fn into_owned(self) -> Result<Input<'static>> {
        Ok(match self {
            Self::File(file) => Input::File(file),
            Self::Owned(bytes) => Input::Owned(bytes),
            Self::Borrowed(bytes) => {
                let mut copy = try_with_capacity(bytes.len())?;
                copy.extend_from_slice(bytes);
                Input::Owned(copy.into())
            }
        })
    }

    pub(super) fn stamp(&self) -> io::Result<Stamp> {
        let Self::File(file) = self else {
            return Ok(Stamp { len: self.in_memory().len() as u64, modified: None });
        };
        let status = file.metadata()?;
        Ok(Stamp { len: status.len(), modified: status.modified().ok() })
    }

    /// A file has no bytes in memory.
    pub(super) fn in_memory(&self) -> &[u8] {
        match self {
            Self::File(_) => &[],
            Self::Owned(bytes) => bytes,
            Self::Borrowed(bytes) => bytes,
        }
    }

    fn read_at(&self, start: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            #[cfg(unix)]
            Self::File(file) => std::os::unix::fs::FileExt::read_at(&**file, buffer, start),
            #[cfg(windows)]
            Self::File(file) => std::os::windows::fs::FileExt::seek_read(&**file, buffer, start),
            _ => {
                let start = usize::try_from(start).unwrap_or(usize::MAX);
                self.in_memory().get(start..).unwrap_or_default().read(buffer)
            }
        }
    }

    pub(super) fn part(&self, range: Range<u64>) -> InputReader<'b> {
        InputReader { input: self.clone(), offset: range.start, end: range.end }
    }
}

/// A reader of an input up to `end`. It seeks by offsets in the whole input.
pub(super) struct InputReader<'b> {
    input: Input<'b>,
    offset: u64,
    end: u64,
}

impl Read for InputReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let max_len = self.end.saturating_sub(self.offset).min(buffer.len() as u64);
        if max_len == 0 {
            return Ok(0);
        }
        let len = self.input.read_at(self.offset, &mut buffer[..max_len as usize])?;
        self.offset += len as u64;
        Ok(len)
    }
}

impl Seek for InputReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(distance) => self.end.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.offset.checked_add_signed(distance),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}
