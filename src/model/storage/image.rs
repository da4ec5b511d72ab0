//! Memory for a model's stream and its image.
//!
//! The user's own file is never mapped: another program could change or shorten it under us.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use memmap2::MmapMut;

use crate::error::{Error, Result, fault};
use crate::model::Options;

/// `len` zero bytes, in memory or, if they are many, in an unlinked temporary file.
pub(in crate::model) fn allocate(len: u64, options: &Options) -> Result<MmapMut> {
    let size = options.check_image(len)?;
    if len > options.max_in_memory_bytes {
        let in_file = |error| {
            Error::from(error).within(format_args!("a temporary file of {len} bytes for the image"))
        };
        return in_temporary_file(len).map_err(in_file);
    }
    let map = MmapMut::map_anon(size)
        .map_err(|_| fault!(LimitExceeded, "not enough memory for an image of {len} bytes"))?;
    // Faulting small pages in costs as much as decompressing into them. This is only a hint.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}

fn in_temporary_file(len: u64) -> io::Result<MmapMut> {
    let file = tempfile::tempfile()?;
    file.set_len(len)?;
    // SAFETY: the file has no name and no other handle, so nothing else can change it.
    let map = unsafe { MmapMut::map_mut(&file)? };
    claim_space(&file, len)?;
    Ok(map)
}

/// A full disk must be an error now, and not a signal when a mapped page is first written.
fn claim_space(mut file: &File, len: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, len) {
        Err(rustix::io::Errno::OPNOTSUPP) => {}
        outcome => return Ok(outcome?),
    }
    io::copy(&mut io::Read::take(io::repeat(0), len), &mut file).map(drop)
}
