//! A stream, and how parts of the image are made from it.

use std::ops::Range;

use bytes::Bytes;
use rayon::prelude::*;

use super::memory::Room;
use super::stream::Stream;
use crate::Kernel;
use crate::error::Result;
use crate::xpress::{Decoder, Layout, Places, Source, Wanted};

pub(super) struct Origin<'b> {
    pub(super) stream: Stream<'b>,
    /// Without one, the stream is the image.
    pub(super) layout: Option<Layout>,
    pub(super) places: Places,
    pub(super) kernel: Kernel,
}

impl Origin<'_> {
    pub(super) fn image_len(&self) -> u64 {
        self.layout.as_ref().map_or(self.stream.len(), Layout::decoded_len)
    }

    /// The bytes of each range, which lies within the image.
    pub(super) fn read(&self, ranges: &[Range<usize>]) -> Result<Vec<Bytes>> {
        let rooms = ranges.iter().map(|range| Room::in_memory(range.len()));
        let mut rooms = rooms.collect::<Result<Vec<_>>>()?;
        let wanted = ranges.iter().zip(&mut rooms);
        let wanted = wanted
            .map(|(range, room)| Wanted { start: range.start as u64, bytes: room.bytes_mut() });
        self.fill(wanted.collect())?;
        Ok(rooms.into_iter().map(Room::finish).collect())
    }

    pub(super) fn fill(&self, mut wanted: Vec<Wanted<'_>>) -> Result<()> {
        if let Some(layout) = &self.layout {
            let decoder = Decoder {
                layout,
                source: &self.stream,
                places: &self.places,
                threads: rayon::current_num_threads(),
                kernel: self.kernel,
            };
            return decoder.decode(wanted);
        }
        let copy = |part: Wanted<'_>| self.stream.read_into(part.start, part.bytes);
        if self.stream.is_sequential() {
            wanted.sort_by_key(|part| part.start);
            return wanted.into_iter().try_for_each(copy);
        }
        wanted.into_par_iter().try_for_each(copy)
    }

    /// Bytes with the same number cost little more to read together than the last of them alone.
    /// `None` where any can be read at no cost for the others.
    pub(super) fn stretch_of(&self, offset: usize) -> Option<u64> {
        let is_direct = self.layout.is_none() && !self.stream.is_sequential();
        (!is_direct).then(|| self.places.stretch_of(offset as u64))
    }
}
