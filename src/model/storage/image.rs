//! A model's image: all of it in memory, or its two ends with the rest on demand.
//!
//! ```text
//! first pass  check the stream and note its checksums; keep the header and the end, where the
//!             catalog lies; now and then keep a place to resume
//! a part      resume at the last place before it, decode to its end, and keep only its bytes
//! ```

use std::ops::Range;

use bytes::Bytes;

use super::checksums::changed;
use super::memory::Room;
use super::origin::Origin;
use crate::error::Result;
use crate::model::Options;
use crate::xpress::{Places, Source, Wanted};

/// The bytes of an image's header.
pub(super) const HEADER_BYTES: usize = 4096;

/// In real files the catalog, the log and the directory lie within the last 8 MB.
const END_BYTES: u64 = 24 << 20;

/// Each place holds a window, of 4 MiB in real files. So a larger image has them further apart.
const MOST_PLACES: u64 = 32;
const LEAST_SPACING: u64 = 32 << 20;

/// What a model is opened for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) enum Purpose {
    Rows,
    /// One look at what describes it, which needs no places to resume and no checksums.
    Catalog,
}

pub(in crate::model) struct Image {
    /// Empty if `end` is everything.
    header: Bytes,
    end: Bytes,
    /// Where `end` starts.
    end_start: usize,
    /// `None` if `end` is everything.
    origin: Option<Origin<'static>>,
}

impl Image {
    pub(super) fn open(origin: Origin<'_>, purpose: Purpose, options: &Options) -> Result<Self> {
        let len = options.check_image(origin.image_len())?;
        let most_whole = match purpose {
            Purpose::Catalog => END_BYTES.min(options.max_in_memory_bytes),
            // A deflated stream has no places, so each column would cost a pass over it.
            Purpose::Rows if !options.lazy || origin.stream.is_sequential() => u64::MAX,
            Purpose::Rows => options.lazy_above_bytes.min(options.max_in_memory_bytes),
        };
        if len as u64 <= most_whole {
            Self::whole(&origin, len, options)
        } else {
            Self::on_demand(origin, len, purpose, options)
        }
    }

    fn whole(origin: &Origin<'_>, len: usize, options: &Options) -> Result<Self> {
        let mut room = Room::for_whole_image(len, options)?;
        let fill = || origin.fill(vec![Wanted { start: 0, bytes: room.bytes_mut() }]);
        let (filled, checked) = rayon::join(fill, || origin.stream.check());
        checked.and(filled)?;
        Ok(Self { header: Bytes::new(), end: room.finish(), end_start: 0, origin: None })
    }

    fn on_demand(
        mut origin: Origin<'_>,
        len: usize,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self> {
        if purpose == Purpose::Rows {
            let least_spacing = LEAST_SPACING.min(options.max_in_memory_bytes);
            origin.places = Places::every(least_spacing.max((len as u64).div_ceil(MOST_PLACES)));
        }
        let end_start = len.saturating_sub(END_BYTES.min(options.max_in_memory_bytes) as usize);
        let check = || match purpose {
            Purpose::Rows => origin.stream.checksums().map(Some),
            Purpose::Catalog => origin.stream.check().map(|()| None),
        };
        let read = || origin.read(&[0..HEADER_BYTES.min(len), end_start..len]);
        let (kept, checksums) = rayon::join(read, check);
        // The checksums must be of the very bytes that were decoded.
        if origin.stream.has_changed()? {
            return Err(changed());
        }
        let stream = origin.stream.keep(checksums?)?;
        let kept = kept?;
        Ok(Self {
            header: kept[0].clone(),
            end: kept[1].clone(),
            end_start,
            origin: Some(Origin { stream, ..origin }),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.end_start + self.end.len()
    }

    pub(super) fn is_whole(&self) -> bool {
        self.origin.is_none()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let of_origin = |origin: &Origin<'_>| origin.stream.memory_bytes() + origin.places.bytes();
        self.header.len() + self.end.len() + self.origin.as_ref().map_or(0, of_origin)
    }

    pub(super) fn is_kept(&self, range: &Range<usize>) -> bool {
        range.start >= self.end_start || range.end <= self.header.len()
    }

    fn kept(&self, range: &Range<usize>) -> Bytes {
        match range.start.checked_sub(self.end_start) {
            Some(start) => self.end.slice(start..start + range.len()),
            None => self.header.slice(range.clone()),
        }
    }

    /// The bytes of ranges within the image. Those that are not kept are decoded together.
    pub(super) fn read(&self, ranges: &[Range<usize>]) -> Result<Vec<Bytes>> {
        let missing = Vec::from_iter(ranges.iter().filter(|range| !self.is_kept(range)).cloned());
        let mut decoded = match &self.origin {
            Some(origin) if !missing.is_empty() => origin.read(&missing)?.into_iter(),
            _ => Default::default(),
        };
        let bytes_of = |range| match self.is_kept(range) {
            true => Some(self.kept(range)),
            false => decoded.next(),
        };
        Ok(ranges.iter().filter_map(bytes_of).collect())
    }

    pub(super) fn read_one(&self, range: Range<usize>) -> Result<Bytes> {
        Ok(self.read(&[range])?.remove(0))
    }

    /// As [`Origin::stretch_of`].
    pub(super) fn stretch_of(&self, offset: usize) -> Option<u64> {
        self.origin.as_ref()?.stretch_of(offset)
    }

    /// Decodes the chains that opening passed over, for the damage that this shows.
    #[cfg(feature = "cli")]
    pub(super) fn check_chains(&self) -> Result<()> {
        let layout = self.origin.as_ref().and_then(|origin| origin.layout.as_ref());
        let ends = layout.into_iter().flat_map(crate::xpress::Layout::chain_ends);
        let last_bytes = Vec::from_iter(ends.map(|end| end as usize - 1..end as usize));
        self.read(&last_bytes).map(drop)
    }
}
