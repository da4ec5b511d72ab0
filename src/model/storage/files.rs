//! The stored bytes of an image's files. This is the one way to them, whether they are kept or not.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::OnceLock;

use bytes::Bytes;

use super::image::Image;
use crate::error::Result;

/// The smallest files, up to this many bytes in all, stay once they are decoded. Asked for one by
/// one, each would otherwise cost a run from the last place to resume.
const SMALL_FILES_BYTES: usize = 16 << 20;
const LARGEST_SMALL_FILE: usize = 1 << 20;

/// Where a file lies in the image.
pub(super) type Span = Range<usize>;

pub(super) struct Files {
    pub(super) image: Image,
    small: HashMap<Span, OnceLock<Bytes>>,
    /// The small files in each stretch of the image.
    neighbours: HashMap<u64, Vec<Span>>,
}

impl Files {
    /// Each of `spans` lies within the image.
    pub(super) fn new(image: Image, spans: impl Iterator<Item = Span>) -> Self {
        let may_stay = |span: &Span| span.len() <= LARGEST_SMALL_FILE && !image.is_kept(span);
        let mut spans = Vec::from_iter(spans.filter(may_stay));
        spans.sort_by_key(|span| (span.len(), span.start));
        spans.dedup();
        let mut files = Self { image, small: HashMap::new(), neighbours: HashMap::new() };
        let mut total = 0;
        for span in spans {
            total += span.len();
            if total <= SMALL_FILES_BYTES
                && let Some(stretch) = files.image.stretch_of(span.start)
            {
                files.small.insert(span.clone(), OnceLock::new());
                files.neighbours.entry(stretch).or_default().push(span);
            }
        }
        files
    }

    /// Whether the bytes are the model's own, and so take no more memory for being read.
    pub(super) fn stays(&self, span: &Span) -> bool {
        self.image.is_kept(span) || self.small.contains_key(span)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let small = self.small.values().filter_map(OnceLock::get);
        self.image.memory_bytes() + small.map(Bytes::len).sum::<usize>()
    }

    /// The bytes of each span. A small file brings the others of its stretch with it.
    pub(super) fn read(&self, spans: &[Span]) -> Result<Vec<Bytes>> {
        let is_unread = |span: &&Span| self.small.get(span).is_some_and(|own| own.get().is_none());
        let stretches: HashSet<_> = spans
            .iter()
            .filter(is_unread)
            .filter_map(|span| self.image.stretch_of(span.start))
            .collect();
        let small = Vec::from_iter(stretches.iter().flat_map(|stretch| &self.neighbours[stretch]));
        let others = spans.iter().filter(|span| !self.small.contains_key(span));
        let wanted = Vec::from_iter(small.iter().copied().chain(others).cloned());

        let mut read = self.image.read(&wanted)?.into_iter();
        for (span, bytes) in small.into_iter().zip(&mut read) {
            self.small[span].get_or_init(|| bytes);
        }
        let bytes_of = |span: &Span| match self.small.get(span) {
            Some(own) => own.get().cloned(),
            None => read.next(),
        };
        Ok(spans.iter().filter_map(bytes_of).collect())
    }
}
