//! A few strings of a dictionary, each found by its handle.

use super::huffman::Decoder;
use super::strings::{Page, Pages, Strings, page_of, past_its_page, start_of};
use crate::error::Result;
use crate::model::Options;

impl Pages<'_> {
    /// The strings at `places`, which rise and are all there. The handles' order has been checked.
    pub(in crate::model) fn decode_some(
        &self,
        places: &[usize],
        options: &Options,
    ) -> Result<Strings<i64>> {
        let mut strings = Strings::with_room_for(places.len())?;
        let page_at = |place: usize| page_of(&self.handles[place]);
        for on_page in places.chunk_by(|&a, &b| page_at(a) == page_at(b)) {
            let number = page_at(on_page[0]);
            let page = self.page(number)?;
            let mut decoder = page.decoder().map_err(|error| self.blame(on_page[0], error))?;
            for &place in on_page {
                self.push(place, page, decoder.as_mut(), &mut strings, options)
                    .map_err(|error| self.blame(place, error))?;
            }
        }
        Ok(strings)
    }

    fn push(
        &self,
        place: usize,
        page: &Page<'_>,
        mut decoder: Option<&mut Decoder<'_>>,
        strings: &mut Strings<i64>,
        options: &Options,
    ) -> Result<()> {
        let handle = &self.handles[place];
        let next = self.handles.get(place + 1).filter(|next| page_of(next) == page_of(handle));
        let string = start_of(handle)..next.map_or(page.len(), start_of);
        if string.start > string.end || string.end > page.len() {
            return Err(past_its_page());
        }
        if let Some(decoder) = &mut decoder {
            decoder.load(string.clone())?;
        }
        strings.push(page, decoder, string, options)
    }

    fn blame(&self, place: usize, error: crate::Error) -> crate::Error {
        let page = page_of(&self.handles[place]);
        let first = self.handles.partition_point(|handle| page_of(handle) < page);
        error.within(format_args!("string {} on page {page}", place - first))
    }
}
