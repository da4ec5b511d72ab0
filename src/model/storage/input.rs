//! A model file's bytes, which any thread can read at any place.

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
    /// Its own position is never used, since a child of `fork` shares that.
    File(Arc<File>),
    Owned(Bytes),
    Borrowed(&'b [u8]),
}

/// What changes when a file is written to.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    pub(super) len: u64,
    modified: Option<SystemTime>,
}

impl<'b> Input<'b> {
    pub(super) fn open(path: &Path, options: &Options) -> Result<Self> {
        let file = File::open(path)?;
        match file.metadata()?.is_file() {
            true => Ok(Self::File(file.into())),
            false => Self::of_pipe(file, options),
        }
    }

    /// A pipe cannot seek, so it is read into memory, but not past the limit.
    pub(super) fn of_pipe(pipe: impl Read, options: &Options) -> Result<Self> {
        let mut bytes = Vec::new();
        pipe.take(options.max_image_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
        options.check_image(bytes.len() as u64)?;
        Ok(Self::Owned(bytes.into()))
    }

    /// The same bytes for as long as they are needed. Borrowed ones are copied.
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

    pub(super) fn part(&self, range: Range<u64>) -> Part<'b> {
        Part { input: self.clone(), at: range.start, end: range.end }
    }
}

/// A reader of an input up to some end. It seeks to places in the whole input.
pub(super) struct Part<'b> {
    input: Input<'b>,
    at: u64,
    end: u64,
}

impl Read for Part<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = self.end.saturating_sub(self.at).min(buffer.len() as u64);
        if most == 0 {
            return Ok(0);
        }
        let len = self.input.read_at(self.at, &mut buffer[..most as usize])?;
        self.at += len as u64;
        Ok(len)
    }
}

impl Seek for Part<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let at = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::End(step) => self.end.checked_add_signed(step),
            SeekFrom::Current(step) => self.at.checked_add_signed(step),
        };
        self.at = at.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.at)
    }
}
