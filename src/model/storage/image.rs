//! A model's image in memory: all of it, or only the parts that describe it.
//!
//! The user's own file is never mapped: another program could change or shorten it under us.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::MmapMut;

use crate::error::{Error, Result, fault};
use crate::model::Options;

/// The bytes of an image's header.
pub(super) const HEADER_BYTES: usize = 4096;

/// In real files the catalog, the log and the directory lie within the last 8 MB.
const END_BYTES: u64 = 24 << 20;

/// How much of an image is kept.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) enum Extent {
    Whole,
    /// Its header, and its last bytes.
    End,
}

pub(in crate::model) struct Image {
    /// Empty if `rest` is everything.
    header: Vec<u8>,
    rest: MmapMut,
    /// Where `rest` starts.
    start: usize,
}

impl Image {
    /// `fill` writes the image's bytes from a place on.
    pub(super) fn new(
        len: u64,
        extent: Extent,
        options: &Options,
        fill: impl Fn(u64, &mut [u8]) -> Result<()>,
    ) -> Result<Self> {
        options.check_image(len)?;
        let start = len.saturating_sub(END_BYTES.min(options.max_in_memory_bytes));
        let start = if extent == Extent::End && start > HEADER_BYTES as u64 { start } else { 0 };
        let (mut header, mut rest) =
            (vec![0; HEADER_BYTES.min(start as usize)], allocate(len - start, options)?);
        fill(0, &mut header).and_then(|()| fill(start, &mut rest))?;
        Ok(Self { header, rest, start: start as usize })
    }

    pub(super) fn len(&self) -> usize {
        self.start + self.rest.len()
    }

    pub(super) fn is_whole(&self) -> bool {
        self.start == 0
    }

    /// `None` if those bytes are not kept, or do not exist.
    pub(super) fn get(&self, range: Range<usize>) -> Option<&[u8]> {
        match range.start.checked_sub(self.start) {
            Some(start) => self.rest.get(start..start + range.len()),
            None => self.header.get(range),
        }
    }
}

/// `len` zero bytes, in memory or, if they are many, in an unlinked temporary file.
fn allocate(len: u64, options: &Options) -> Result<MmapMut> {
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
