//! The stored bytes of an image's files, with a cache of the small ones. All reads of files go
//! through here, whether the image is whole or lazy.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use bytes::Bytes;
use once_cell::race::OnceBox;

use super::Image;
use crate::error::Result;

/// The smallest files, up to this many bytes in all, are cached once they are decoded. Otherwise
/// each one that is read alone would cost a pass from the last checkpoint.
const SMALL_FILES_BYTES: usize = 16 << 20;
const LARGEST_SMALL_FILE: usize = 1 << 20;

/// Where a file lies in the image.
pub(super) type Span = Range<usize>;

pub(super) struct FileCache {
    pub(super) image: Image,
    small: HashMap<Span, OnceBox<Bytes>>,
    /// The small files in each checkpoint interval.
    neighbours: HashMap<u64, Vec<Span>>,
}

impl FileCache {
    /// Each of `spans` lies within the image.
    pub(super) fn new(image: Image, spans: impl Iterator<Item = Span>) -> Self {
        let is_cacheable =
            |span: &Span| span.len() <= LARGEST_SMALL_FILE && !image.is_resident(span);
        let mut spans = Vec::from_iter(spans.filter(is_cacheable));
        spans.sort_by_key(|span| (span.len(), span.start));
        spans.dedup();
        let mut files = Self { image, small: HashMap::new(), neighbours: HashMap::new() };
        let mut total = 0;
        for span in spans {
            total += span.len();
            if total <= SMALL_FILES_BYTES
                && let Some(interval) = files.image.checkpoint_interval(span.start)
            {
                files.small.insert(span.clone(), OnceBox::new());
                files.neighbours.entry(interval).or_default().push(span);
            }
        }
        files
    }

    /// Whether the model holds these bytes once they are read, so that a reader needs no memory for
    /// a copy.
    pub(super) fn is_resident(&self, span: &Span) -> bool {
        self.image.is_resident(span) || self.small.contains_key(span)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let small = self.small.values().filter_map(OnceBox::get);
        self.image.memory_bytes() + small.map(Bytes::len).sum::<usize>()
    }

    /// The bytes of each span. Reading a small file also caches the others in its checkpoint
    /// interval.
    pub(super) fn read(&self, spans: &[Span]) -> Result<Vec<Bytes>> {
        let is_unread =
            |span: &&Span| self.small.get(span).is_some_and(|cached| cached.get().is_none());
        let intervals: HashSet<_> = spans
            .iter()
            .filter(is_unread)
            .filter_map(|span| self.image.checkpoint_interval(span.start))
            .collect();
        let small =
            Vec::from_iter(intervals.iter().flat_map(|interval| &self.neighbours[interval]));
        let others = spans.iter().filter(|span| !self.small.contains_key(span));
        let requests = Vec::from_iter(small.iter().copied().chain(others).cloned());

        let mut read = self.image.read(&requests)?.into_iter();
        for (span, bytes) in small.into_iter().zip(&mut read) {
            self.small[span].get_or_init(|| Box::new(bytes));
        }
        let bytes_of = |span: &Span| match self.small.get(span) {
            Some(cached) => cached.get().cloned(),
            None => read.next(),
        };
        Ok(spans.iter().filter_map(bytes_of).collect())
    }
}
