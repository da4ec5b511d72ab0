//! The members of a zip package other than the model, which only verification reads.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use zip::ZipArchive;

use super::checksums::changed;
use super::input::{Input, seek_target};
use super::package::{check_members, zip_error};
use super::stamp::FileStamp;
use super::stream::StreamLocation;
use crate::error::{Error, Result};
use crate::model::Options;
use crate::util::alloc::try_with_capacity;

/// How to get at those members again. `model` is the index of the model's member.
pub(in crate::model) enum OtherMembers {
    /// A bare stream has no members.
    None,
    /// The file is opened again, so that a whole model does not hold it open.
    InFile { path: Arc<Path>, stamp: FileStamp, model: usize },
    /// A copy of the package's bytes before and after the model's.
    InMemory { before: Vec<u8>, gap: u64, after: Vec<u8>, model: usize },
}

impl OtherMembers {
    pub(super) fn of(input: &Input<'_>, model: usize, location: &StreamLocation) -> Result<Self> {
        if let Input::File { absolute_path, .. } = input {
            return Ok(Self::InFile { path: absolute_path.clone(), stamp: location.stamp, model });
        }
        let bytes = input.in_memory();
        let clamp = |offset: u64| offset.min(bytes.len() as u64) as usize;
        let stored = clamp(location.stored.start)..clamp(location.stored.end);
        let copy = |part: &[u8]| -> Result<Vec<u8>> {
            let mut copy = try_with_capacity(part.len())?;
            copy.extend_from_slice(part);
            Ok(copy)
        };
        Ok(Self::InMemory {
            before: copy(&bytes[..stored.start])?,
            gap: stored.len() as u64,
            after: copy(&bytes[stored.end..])?,
            model,
        })
    }

    /// Reads each member to its end, which checks its CRC, and returns the faults.
    pub(in crate::model) fn check(&self, options: &Options) -> Result<Vec<Error>> {
        match self {
            Self::None => Ok(Vec::new()),
            Self::InFile { path, stamp, model } => {
                // Opening a pipe that has taken the file's name would block.
                if FileStamp::of(&path.metadata()?).written != stamp.written {
                    return Err(changed());
                }
                let input = Input::open(path, options)?;
                let len = stamp.written.len;
                input.if_unchanged(*stamp, check_package(input.part(0..len), *model, len))
            }
            Self::InMemory { before, gap, after, model } => {
                let package = GapReader { before, gap: *gap, after, offset: 0 };
                let len = package.len();
                check_package(package, *model, len)
            }
        }
    }
}

fn check_package(file: impl Read + Seek, model: usize, len: u64) -> Result<Vec<Error>> {
    let mut package = ZipArchive::new(BufReader::new(file)).map_err(zip_error)?;
    check_members(&mut package, model, len)
}

/// Reads `before`, then `gap` zeros, then `after`.
struct GapReader<'b> {
    before: &'b [u8],
    gap: u64,
    after: &'b [u8],
    offset: u64,
}

impl GapReader<'_> {
    fn gap_end(&self) -> u64 {
        self.before.len() as u64 + self.gap
    }

    fn len(&self) -> u64 {
        self.gap_end() + self.after.len() as u64
    }
}

impl Read for GapReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let offset = self.offset.min(self.len());
        let len = if offset < self.before.len() as u64 {
            (&self.before[offset as usize..]).read(buffer)?
        } else if offset < self.gap_end() {
            io::repeat(0).take(self.gap_end() - offset).read(buffer)?
        } else {
            (&self.after[(offset - self.gap_end()) as usize..]).read(buffer)?
        };
        self.offset += len as u64;
        Ok(len)
    }
}

impl Seek for GapReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.offset = seek_target(to, self.offset, self.len())?;
        Ok(self.offset)
    }
}
