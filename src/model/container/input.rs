//! A model file's bytes, which any thread can read at any offset.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;

use super::checksums::changed;
use super::stamp::FileStamp;
use crate::error::Result;
use crate::model::Options;
use crate::util::alloc::try_with_capacity;

#[derive(Clone)]
pub(in crate::model) enum Input<'b> {
    /// Only positioned reads are used, since a child of `fork` shares the file's position.
    File {
        file: Arc<File>,
        absolute_path: Arc<Path>,
    },
    Owned(Bytes),
    Borrowed(&'b [u8]),
}

impl<'b> Input<'b> {
    pub(in crate::model) fn open(path: &Path, options: &Options) -> Result<Self> {
        let file = File::open(path)?;
        match file.metadata()?.is_file() {
            true => Ok(Self::File {
                file: file.into(),
                absolute_path: std::path::absolute(path)?.into(),
            }),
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
            Self::File { file, absolute_path } => Input::File { file, absolute_path },
            Self::Owned(bytes) => Input::Owned(bytes),
            Self::Borrowed(bytes) => {
                let mut copy = try_with_capacity(bytes.len())?;
                copy.extend_from_slice(bytes);
                Input::Owned(copy.into())
            }
        })
    }

    pub(in crate::model) fn stamp(&self) -> io::Result<FileStamp> {
        match self {
            Self::File { file, .. } => Ok(FileStamp::of(&file.metadata()?)),
            _ => Ok(FileStamp::of_len(self.in_memory().len() as u64)),
        }
    }

    /// The `outcome` of reading the input, unless that has been written to since `before`. What was
    /// read may then mix two versions, and a failure is no sign of damage.
    pub(in crate::model) fn if_unchanged<T>(
        &self,
        before: FileStamp,
        outcome: Result<T>,
    ) -> Result<T> {
        let now = self.stamp()?;
        // Replacing a file by a rename changes its status, but not the bytes that we have open.
        let is_unchanged =
            if outcome.is_ok() { now.written == before.written } else { now == before };
        if is_unchanged { outcome } else { Err(changed()) }
    }

    /// A file has no bytes in memory.
    pub(super) fn in_memory(&self) -> &[u8] {
        match self {
            Self::File { .. } => &[],
            Self::Owned(bytes) => bytes,
            Self::Borrowed(bytes) => bytes,
        }
    }

    fn read_at(&self, start: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            #[cfg(unix)]
            Self::File { file, .. } => std::os::unix::fs::FileExt::read_at(&**file, buffer, start),
            #[cfg(windows)]
            Self::File { file, .. } => {
                std::os::windows::fs::FileExt::seek_read(&**file, buffer, start)
            }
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
        self.offset = seek_target(to, self.offset, self.end)?;
        Ok(self.offset)
    }
}

/// The offset that a seek leads to, in a reader that is at `offset` and ends at `end`.
pub(super) fn seek_target(to: SeekFrom, offset: u64, end: u64) -> io::Result<u64> {
    let target = match to {
        SeekFrom::Start(target) => Some(target),
        SeekFrom::End(distance) => end.checked_add_signed(distance),
        SeekFrom::Current(distance) => offset.checked_add_signed(distance),
    };
    Ok(target.ok_or(io::ErrorKind::InvalidInput)?)
}
