//! Buffers for decompressed bytes: on the heap, in anonymous memory, or in a temporary file.
//!
//! The user's own file is never mapped: another program could change or shorten it under us.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use bytes::Bytes;
use memmap2::MmapMut;

use crate::error::{Error, Result, fault};
use crate::model::Options;

/// A smaller buffer is not worth a separate mapping.
const MIN_MAPPED_BYTES: usize = 1 << 18;

/// A zeroed buffer that is yet to be written.
pub(super) enum ImageBuffer {
    Allocated(Vec<u8>),
    /// The system provides its pages as they are written, and gets them back when it is dropped.
    Mapped(MmapMut),
}

impl ImageBuffer {
    pub(super) fn in_memory(len: usize) -> Result<Self> {
        if len < MIN_MAPPED_BYTES {
            return Ok(Self::Allocated(vec![0; len]));
        }
        let map = MmapMut::map_anon(len)
            .map_err(|_| fault!(LimitExceeded, "not enough memory for {len} bytes of the image"))?;
        // Page faults on 4 KiB pages cost as much as decompressing into them. This is only a hint.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(map))
    }

    /// In memory or, if it is large, in an unlinked temporary file.
    pub(super) fn for_whole_image(len: usize, options: &Options) -> Result<Self> {
        if len as u64 <= options.max_in_memory_bytes {
            return Self::in_memory(len);
        }
        in_temporary_file(len as u64).map(Self::Mapped).map_err(|error| {
            Error::from(error).within(format_args!("a temporary file of {len} bytes for the image"))
        })
    }

    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Allocated(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }

    pub(super) fn finish(self) -> Bytes {
        match self {
            Self::Allocated(bytes) => bytes.into(),
            Self::Mapped(map) => Bytes::from_owner(map),
        }
    }
}

fn in_temporary_file(len: u64) -> io::Result<MmapMut> {
    let file = tempfile::tempfile()?;
    file.set_len(len)?;
    // SAFETY: the file has no name and no other handle, so nothing else can change it.
    let map = unsafe { MmapMut::map_mut(&file)? };
    reserve_disk_space(&file, len)?;
    Ok(map)
}

/// A full disk must be an error now, and not a signal when a mapped page is first written.
fn reserve_disk_space(mut file: &File, len: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, len) {
        Err(rustix::io::Errno::OPNOTSUPP) => {}
        outcome => return Ok(outcome?),
    }
    io::copy(&mut io::Read::take(io::repeat(0), len), &mut file).map(drop)
}
