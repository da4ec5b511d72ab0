//! A model's image, which is its decompressed backup. It is either whole in memory, or lazy: only
//! its two ends are resident, and the rest is decompressed when it is read.
//!
//! ```text
//! first pass  check the stream and record its checksums; keep the header and the end, where the
//!             catalog lies; store checkpoints at regular intervals
//! a range     resume at the last checkpoint before it, decode to its end, and keep only its bytes
//! ```

pub(super) mod backup;
mod buffer;
pub(super) mod contents;
mod decompressor;
mod file_cache;

use std::ops::Range;

use bytes::Bytes;

use crate::error::Result;
use crate::model::Options;
use crate::xpress::{Checkpoints, Request, StreamSource};
use buffer::ImageBuffer;
use decompressor::Decompressor;

/// The bytes of an image's header.
const HEADER_BYTES: usize = 4096;

/// In real files the catalog, the log and the directory lie within the last 8 MB.
const END_BYTES: u64 = 24 << 20;

/// Each checkpoint holds a window, of 4 MiB in real files. So in a larger image they lie further
/// apart.
const MAX_CHECKPOINTS: u64 = 32;

/// What a model is opened for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Rows,
    /// A single read of the metadata, which needs no checkpoints and no checksums.
    Catalog,
}

pub(super) struct Image {
    /// Empty if `end` is everything.
    header: Bytes,
    end: Bytes,
    /// Where `end` starts.
    end_start: usize,
    /// `None` if `end` is everything.
    decompressor: Option<Decompressor<'static>>,
}

impl Image {
    fn open(decompressor: Decompressor<'_>, purpose: Purpose, options: &Options) -> Result<Self> {
        let len = options.check_image(decompressor.image_len())?;
        let max_whole = match purpose {
            Purpose::Catalog => END_BYTES.min(options.max_in_memory_bytes),
            // A deflated stream cannot seek to a checkpoint, so each column would cost a pass over
            // it.
            Purpose::Rows if !options.lazy || decompressor.stream.is_sequential() => u64::MAX,
            Purpose::Rows => options.lazy_above_bytes.min(options.max_in_memory_bytes),
        };
        if len as u64 <= max_whole {
            Self::open_whole(&decompressor, len, options)
        } else {
            Self::open_lazy(decompressor, len, purpose, options)
        }
    }

    fn open_whole(decompressor: &Decompressor<'_>, len: usize, options: &Options) -> Result<Self> {
        let mut buffer = ImageBuffer::for_whole_image(len, options)?;
        let fill = || decompressor.fill(vec![Request { start: 0, bytes: buffer.bytes_mut() }]);
        let (filled, checked) = rayon::join(fill, || decompressor.stream.check());
        checked.and(filled)?;
        Ok(Self { header: Bytes::new(), end: buffer.finish(), end_start: 0, decompressor: None })
    }

    fn open_lazy(
        mut decompressor: Decompressor<'_>,
        len: usize,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self> {
        if purpose == Purpose::Rows {
            let spacing =
                options.min_checkpoint_spacing.max((len as u64).div_ceil(MAX_CHECKPOINTS));
            decompressor.checkpoints = Checkpoints::every(spacing, decompressor.layout.as_ref());
        }
        let end_start = len.saturating_sub(END_BYTES.min(options.max_in_memory_bytes) as usize);
        let check = || match purpose {
            Purpose::Rows => decompressor.stream.checksums().map(Some),
            Purpose::Catalog => decompressor.stream.check().map(|()| None),
        };
        let read = || decompressor.read(&[0..HEADER_BYTES.min(len), end_start..len]);
        let (resident, checksums) = rayon::join(read, check);
        let stream = decompressor.stream.into_owned(checksums?)?;
        let resident = resident?;
        Ok(Self {
            header: resident[0].clone(),
            end: resident[1].clone(),
            end_start,
            decompressor: Some(Decompressor { stream, ..decompressor }),
        })
    }

    fn len(&self) -> usize {
        self.end_start + self.end.len()
    }

    fn is_whole(&self) -> bool {
        self.decompressor.is_none()
    }

    fn memory_bytes(&self) -> usize {
        let of_decompressor = |decompressor: &Decompressor<'_>| {
            decompressor.stream.memory_bytes() + decompressor.checkpoints.bytes()
        };
        self.header.len() + self.end.len() + self.decompressor.as_ref().map_or(0, of_decompressor)
    }

    fn is_resident(&self, range: &Range<usize>) -> bool {
        range.start >= self.end_start || range.end <= self.header.len()
    }

    fn resident(&self, range: &Range<usize>) -> Bytes {
        match range.start.checked_sub(self.end_start) {
            Some(start) => self.end.slice(start..start + range.len()),
            None => self.header.slice(range.clone()),
        }
    }

    /// The bytes of ranges within the image. Those that are not resident are decoded together.
    fn read(&self, ranges: &[Range<usize>]) -> Result<Vec<Bytes>> {
        let missing =
            Vec::from_iter(ranges.iter().filter(|range| !self.is_resident(range)).cloned());
        let mut decoded = match &self.decompressor {
            Some(decompressor) if !missing.is_empty() => {
                decompressor.stream.if_unchanged(decompressor.read(&missing))?.into_iter()
            }
            _ => Default::default(),
        };
        let bytes_of = |range| match self.is_resident(range) {
            true => Some(self.resident(range)),
            false => decoded.next(),
        };
        Ok(ranges.iter().filter_map(bytes_of).collect())
    }

    fn read_one(&self, range: Range<usize>) -> Result<Bytes> {
        Ok(self.read(&[range])?.remove(0))
    }

    /// As [`Decompressor::checkpoint_interval`].
    fn checkpoint_interval(&self, offset: usize) -> Option<u64> {
        self.decompressor.as_ref()?.checkpoint_interval(offset)
    }

    /// Decodes the chains that opening skipped, to find any damage in them.
    fn check_chains(&self) -> Result<()> {
        let layout =
            self.decompressor.as_ref().and_then(|decompressor| decompressor.layout.as_ref());
        let ends = layout.into_iter().flat_map(crate::xpress::StreamLayout::chain_ends);
        let last_bytes = Vec::from_iter(ends.map(|end| end as usize - 1..end as usize));
        self.read(&last_bytes).map(drop)
    }
}
