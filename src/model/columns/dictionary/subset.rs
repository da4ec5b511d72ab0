//! Decoding a subset of a dictionary's strings, each found by its handle.

use super::huffman::PageDecoder;
use super::strings::{StringPage, StringPages, Strings, page_of, past_its_page, start_of};
use crate::error::Result;
use crate::model::Options;

impl StringPages<'_> {
    /// The strings at `indices`, which must ascend and be in range. The handles' order must have
    /// been checked.
    pub(in crate::model) fn decode_subset(
        &self,
        indices: &[usize],
        options: &Options,
    ) -> Result<Strings<i64>> {
        let mut strings = Strings::with_capacity(indices.len())?;
        let page_at = |index: usize| page_of(&self.handles[index]);
        for on_page in indices.chunk_by(|&a, &b| page_at(a) == page_at(b)) {
            let number = page_at(on_page[0]);
            let page = self.page(number)?;
            let mut decoder = page.decoder().map_err(|error| self.blame(on_page[0], error))?;
            for &index in on_page {
                self.push(index, page, decoder.as_mut(), &mut strings, options)
                    .map_err(|error| self.blame(index, error))?;
            }
        }
        Ok(strings)
    }

    fn push(
        &self,
        index: usize,
        page: &StringPage<'_>,
        mut decoder: Option<&mut PageDecoder<'_>>,
        strings: &mut Strings<i64>,
        options: &Options,
    ) -> Result<()> {
        let handle = &self.handles[index];
        let next = self.handles.get(index + 1).filter(|next| page_of(next) == page_of(handle));
        let string = start_of(handle)..next.map_or(page.len(), start_of);
        if string.start > string.end || string.end > page.len() {
            return Err(past_its_page());
        }
        if let Some(decoder) = &mut decoder {
            decoder.load(string.clone())?;
        }
        strings.push(page, decoder, string, options)
    }

    fn blame(&self, index: usize, error: crate::Error) -> crate::Error {
        let page = page_of(&self.handles[index]);
        let first = self.handles.partition_point(|handle| page_of(handle) < page);
        error.within(format_args!("string {} on page {page}", index - first))
    }
}
