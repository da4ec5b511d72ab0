//! A parsed segment without its borrow, for an owner that keeps it beside the bytes.

use super::Segment;
use super::segment::Parts;
use crate::bitpack::Packed;

pub(crate) struct Detached {
    /// Everything but the bytes.
    shell: Segment<'static>,
    entries_len: usize,
    entries_in_use: usize,
    words_len: usize,
}

impl Segment<'_> {
    /// For a segment that was parsed from `.idf` bytes.
    pub(crate) fn detach(self) -> Detached {
        let Segment {
            layout,
            entries,
            packed,
            stored_packed_rows,
            first_row,
            rows,
            checkpoints,
            parts,
            row_limit,
        } = self;
        let shell = Segment {
            layout,
            entries: &[],
            packed: Packed {
                words: &[],
                width: packed.width,
                min: packed.min,
                kernel: packed.kernel,
            },
            stored_packed_rows,
            first_row,
            rows,
            checkpoints,
            parts: Parts {
                entries: &[],
                words: &[],
                entries_offset: parts.entries_offset,
                words_offset: parts.words_offset,
            },
            row_limit,
        };
        Detached {
            shell,
            entries_len: parts.entries.len(),
            entries_in_use: entries.len(),
            words_len: parts.words.len(),
        }
    }
}

impl Detached {
    /// `bytes` must be those that the segment was parsed from. Nothing is checked again.
    pub(crate) fn attach<'a>(&self, bytes: &'a [u8]) -> Segment<'a> {
        let mut segment: Segment<'a> = self.shell.clone();
        segment.parts.entries = &bytes[segment.parts.entries_offset..][..self.entries_len];
        segment.parts.words = &bytes[segment.parts.words_offset..][..self.words_len];
        segment.entries = &segment.parts.entries.as_chunks().0[..self.entries_in_use];
        segment.packed.words = segment.parts.words.as_chunks().0;
        segment
    }
}
