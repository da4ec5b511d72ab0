//! String dictionaries, decoded into the two buffers of an Arrow array.
//!
//! ```text
//! strings  u64 count, u8, u64, u64 page count, pages, u64 count, u32 8, (u32 offset, u32 page) ...
//! page     u64, u8, u64 first string, u64 strings, u8 compressed, DD CC BB AA, store, CD AB CD AB
//! plain    u64, u64 used UTF-16 units, u64 size in bytes, the bytes
//! ```
//!
//! A string runs from its handle's offset to the next one's on its page. It may hold NULs itself.

use super::huffman::{Decoder, Page as HuffmanPage};
use crate::bytes::Reader;
use crate::error::{Result, fault, try_reserve, try_with_capacity};
use crate::model::Options;
use crate::model::utf16::append_utf16;

/// UTF-8 strings back to back, with an offset before and after each.
pub(in crate::model) struct Strings {
    pub(in crate::model) bytes: Vec<u8>,
    pub(in crate::model) offsets: Vec<i64>,
}

enum Page<'a> {
    /// The UTF-16 units in use.
    Plain(&'a [[u8; 2]]),
    Compressed(HuffmanPage<'a>),
}

impl Default for Strings {
    fn default() -> Self {
        Self { bytes: Vec::new(), offsets: vec![0] }
    }
}

impl Strings {
    pub(super) fn parse(reader: &mut Reader<'_>, options: &Options) -> Result<Self> {
        let (count, _, _, page_count) = (reader.u64()?, reader.u8()?, reader.u64()?, reader.u64()?);
        let mut pages = Vec::new();
        for _ in 0..page_count {
            pages.push(read_page(reader)?);
        }
        if (reader.u64()?, reader.u32()?) != (count, 8) {
            return Err(reader.corrupt(format_args!(
                "it does not have a handle for each of its {count} strings"
            )));
        }
        let handles = reader.take(count.saturating_mul(8))?.as_chunks::<8>().0;
        // As one number, a handle sorts by its page and then by its offset.
        let handle = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes);
        if !handles.is_sorted_by_key(handle) {
            return Err(reader.corrupt("its string handles are out of order"));
        }

        let mut strings =
            Self { bytes: Vec::new(), offsets: try_with_capacity(handles.len() + 1)? };
        strings.offsets.push(0);
        for on_page in handles.chunk_by(|a, b| a[4..] == b[4..]) {
            let number = (handle(&on_page[0]) >> 32) as usize;
            let page = pages.get(number).ok_or_else(|| {
                reader.corrupt(format_args!("a string lies on the missing page {number}"))
            })?;
            let starts = on_page.iter().map(|bytes| handle(bytes) as u32 as usize);
            let number_before = strings.offsets.len();
            strings.append(page, starts, options).map_err(|error| {
                error.within(format_args!(
                    "string {} on page {number}",
                    strings.offsets.len() - number_before
                ))
            })?;
        }
        Ok(strings)
    }

    fn append(
        &mut self,
        page: &Page<'_>,
        starts: impl Iterator<Item = usize> + Clone,
        options: &Options,
    ) -> Result<()> {
        let (end, mut decoder) = match page {
            Page::Plain(units) => (units.len(), None),
            Page::Compressed(page) => (page.total_bits, Some(Decoder::new(page)?)),
        };
        for (start, next) in starts.clone().zip(starts.skip(1).chain([end])) {
            if start > next || next > end {
                return Err(fault!(Corrupt, "it lies past the end of its page"));
            }
            // A unit or a symbol, of one bit at the least, makes three bytes at the most.
            let most = 3 * (next - start);
            let room = options.max_dictionary_bytes.saturating_sub(self.bytes.len() as u64);
            try_reserve(&mut self.bytes, most.min(room.try_into().unwrap_or(usize::MAX)))?;
            if let Some(decoder) = &mut decoder {
                decoder.append(start..next, &mut self.bytes, options)?;
            } else if let Page::Plain(units) = page {
                let [text @ .., [0, 0]] = &units[start..next] else {
                    return Err(fault!(Corrupt, "it lacks its closing NUL"));
                };
                append_utf16(text, &mut self.bytes);
            }
            self.offsets.push(options.check_dictionary(self.bytes.len() as u64)? as i64);
        }
        Ok(())
    }
}

fn read_page<'a>(reader: &mut Reader<'a>) -> Result<Page<'a>> {
    reader.take(8 + 1 + 8 + 8)?;
    let is_compressed = reader.u8()? != 0;
    reader.expect(&[0xDD, 0xCC, 0xBB, 0xAA])?;
    let page = if is_compressed {
        Page::Compressed(HuffmanPage::read(reader)?)
    } else {
        let (_, used, size) = (reader.u64()?, reader.u64()?, reader.u64()?);
        let units = reader.take(size)?.as_chunks().0;
        let used = usize::try_from(used).ok().and_then(|used| units.get(..used));
        Page::Plain(used.ok_or_else(|| reader.corrupt("a page uses more than its size"))?)
    };
    reader.expect(&[0xCD, 0xAB, 0xCD, 0xAB])?;
    Ok(page)
}
