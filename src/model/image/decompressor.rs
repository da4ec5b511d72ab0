//! Producing ranges of the image from the stream.

use std::ops::Range;

use bytes::Bytes;
use rayon::prelude::*;

use super::buffer::ImageBuffer;
use crate::Kernel;
use crate::error::Result;
use crate::model::container::stream::Stream;
use crate::xpress::{Checkpoints, RangeDecoder, Request, StreamLayout, StreamSource};

pub(super) struct Decompressor<'b> {
    pub(super) stream: Stream<'b>,
    /// `None` if the stream is an uncompressed image.
    pub(super) layout: Option<StreamLayout>,
    pub(super) checkpoints: Checkpoints,
    pub(super) kernel: Kernel,
}

impl Decompressor<'_> {
    pub(super) fn image_len(&self) -> u64 {
        self.layout.as_ref().map_or(self.stream.len(), StreamLayout::decoded_len)
    }

    /// The bytes of each range, which lies within the image.
    pub(super) fn read(&self, ranges: &[Range<usize>]) -> Result<Vec<Bytes>> {
        let buffers = ranges.iter().map(|range| ImageBuffer::in_memory(range.len()));
        let mut buffers = buffers.collect::<Result<Vec<_>>>()?;
        let requests = ranges.iter().zip(&mut buffers);
        let requests = requests.map(|(range, buffer)| Request {
            start: range.start as u64,
            bytes: buffer.bytes_mut(),
        });
        self.fill(requests.collect())?;
        Ok(buffers.into_iter().map(ImageBuffer::finish).collect())
    }

    pub(super) fn fill(&self, mut requests: Vec<Request<'_>>) -> Result<()> {
        if let Some(layout) = &self.layout {
            let decoder = RangeDecoder {
                layout,
                source: &self.stream,
                checkpoints: &self.checkpoints,
                threads: rayon::current_num_threads(),
                kernel: self.kernel,
            };
            return decoder.decode(requests);
        }
        let copy = |part: Request<'_>| self.stream.read_into(part.start, part.bytes);
        if self.stream.is_sequential() {
            requests.sort_by_key(|part| part.start);
            return requests.into_iter().try_for_each(copy);
        }
        requests.into_par_iter().try_for_each(copy)
    }

    /// The checkpoint interval that holds `offset`. Ranges in one interval share a decompression
    /// pass, so callers should read them together. `None` if the stream allows random access.
    pub(super) fn checkpoint_interval(&self, offset: usize) -> Option<u64> {
        let is_direct = self.layout.is_none() && !self.stream.is_sequential();
        (!is_direct).then(|| self.checkpoints.checkpoint_interval(offset as u64))
    }
}
