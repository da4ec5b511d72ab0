//! String dictionaries, decoded into the two buffers of an Arrow array.
//!
//! ```text
//! strings  u64 count, u8, u64, u64 page count, pages, u64 count, u32 8, (u32 offset, u32 page) ...
//! page     u64, u8, u64 first string, u64 strings, u8 compressed, DD CC BB AA, store, CD AB CD AB
//! plain    u64, u64 used UTF-16 units, u64 size in bytes, the bytes
//! ```
//!
//! A *handle* is a string's `(offset, page)`. A string runs from its handle's offset to that of the
//! next handle on its page. It may contain NULs.

use std::ops::Range;

use arrow_array::OffsetSizeTrait;

use super::huffman::PageDecoder;
use super::page::HuffmanPage;
use crate::error::{Error, Result, fault};
use crate::model::Options;
use crate::util::alloc::{try_reserve, try_with_capacity};
use crate::util::bytes::Reader;
use crate::util::encoding::append_utf16;

/// UTF-8 strings back to back, with an offset before and after each.
pub(in crate::model) struct Strings<O> {
    pub(in crate::model) bytes: Vec<u8>,
    pub(in crate::model) offsets: Vec<O>,
}

/// A dictionary whose strings are not decoded yet.
#[derive(Default)]
pub(in crate::model) struct StringPages<'a> {
    pub(super) pages: Vec<StringPage<'a>>,
    /// Sorted, if `check_order` has passed.
    pub(super) handles: &'a [[u8; 8]],
    /// Where the handles end in the file.
    end: usize,
}

pub(super) enum StringPage<'a> {
    /// The UTF-16 units in use.
    Plain(&'a [[u8; 2]]),
    Compressed(HuffmanPage<'a>),
}

impl<'a> StringPage<'a> {
    /// `None` for a plain page, which needs no decoder.
    pub(super) fn decoder(&self) -> Result<Option<PageDecoder<'a>>> {
        match self {
            Self::Plain(_) => Ok(None),
            Self::Compressed(page) => PageDecoder::new(page).map(Some),
        }
    }

    /// Its length in the unit of its handles' offsets: UTF-16 units, or bits.
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Plain(units) => units.len(),
            Self::Compressed(page) => page.total_bits,
        }
    }
}

pub(super) fn start_of(handle: &[u8; 8]) -> usize {
    u64::from_le_bytes(*handle) as u32 as usize
}

pub(super) fn page_of(handle: &[u8; 8]) -> usize {
    (u64::from_le_bytes(*handle) >> 32) as usize
}

impl<'a> StringPages<'a> {
    pub(super) fn parse(reader: &mut Reader<'a>) -> Result<Self> {
        let count = reader.u64()?;
        let _ = reader.u8()?;
        let _ = reader.u64()?;
        let page_count = reader.u64()?;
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
        Ok(Self { pages, handles, end: reader.offset() })
    }

    /// The number of strings.
    pub(in crate::model) fn len(&self) -> usize {
        self.handles.len()
    }

    pub(in crate::model) fn check_order(&self) -> Result<()> {
        // As one number, a handle sorts by its page and then by its offset.
        if !self.handles.is_sorted_by_key(|handle| u64::from_le_bytes(*handle)) {
            return Err(fault!(Corrupt, "its string handles are out of order").at_offset(self.end));
        }
        Ok(())
    }

    pub(super) fn page(&self, number: usize) -> Result<&StringPage<'a>> {
        self.pages.get(number).ok_or_else(|| {
            fault!(Corrupt, "a string lies on the missing page {number}").at_offset(self.end)
        })
    }

    /// The number of each page that has strings, with their handles.
    pub(super) fn by_page(&self) -> impl Iterator<Item = (usize, &'a [[u8; 8]])> {
        let mut rest = self.handles;
        std::iter::from_fn(move || {
            let number = page_of(rest.first()?);
            Some((
                number,
                rest.split_off(..rest.partition_point(|handle| page_of(handle) == number))?,
            ))
        })
    }

    /// The reference decoder: one string after another. It names the first that is damaged.
    pub(super) fn decode_reference<O: OffsetSizeTrait>(
        &self,
        options: &Options,
    ) -> Result<Strings<O>> {
        let mut strings = Strings::with_capacity(self.handles.len())?;
        for (number, handles) in self.by_page() {
            let page = self.page(number)?;
            let number_before = strings.offsets.len();
            strings.append(page, handles, page.len(), options).map_err(|error| {
                error.within(format_args!(
                    "string {} on page {number}",
                    strings.offsets.len() - number_before
                ))
            })?;
        }
        Ok(strings)
    }
}

impl<O: OffsetSizeTrait> Default for Strings<O> {
    fn default() -> Self {
        Self { bytes: Vec::new(), offsets: vec![O::usize_as(0)] }
    }
}

impl<O: OffsetSizeTrait> Strings<O> {
    pub(super) fn with_capacity(count: usize) -> Result<Self> {
        let mut offsets = try_with_capacity(count + 1)?;
        offsets.push(O::usize_as(0));
        Ok(Self { bytes: Vec::new(), offsets })
    }

    /// Appends `more`. `None` if that would pass the limit.
    pub(super) fn extend(&mut self, more: &Self, options: &Options) -> Option<()> {
        let base = O::usize_as(self.bytes.len());
        options.check_dictionary((self.bytes.len() + more.bytes.len()) as u64).ok()?;
        try_reserve(&mut self.bytes, more.bytes.len()).ok()?;
        self.bytes.extend_from_slice(&more.bytes);
        self.offsets.extend(more.offsets[1..].iter().map(|&offset| base + offset));
        Some(())
    }

    /// Appends the strings of consecutive `handles` of one page. The last string runs to `end`.
    pub(super) fn append(
        &mut self,
        page: &StringPage<'_>,
        handles: &[[u8; 8]],
        end: usize,
        options: &Options,
    ) -> Result<()> {
        let starts = handles.iter().map(start_of);
        let mut decoder = page.decoder()?;
        if let Some(decoder) = &mut decoder
            && let Some(first) = handles.first()
        {
            decoder.load(start_of(first)..end)?;
        }
        for (start, next) in starts.clone().zip(starts.skip(1).chain([end])) {
            if start > next || next > end {
                return Err(past_its_page());
            }
            self.push(page, decoder.as_mut(), start..next, options)?;
        }
        Ok(())
    }

    /// Appends one string, which must lie within its page. If the page is compressed, `decoder`
    /// must have loaded it.
    #[inline]
    pub(super) fn push(
        &mut self,
        page: &StringPage<'_>,
        decoder: Option<&mut PageDecoder<'_>>,
        string: Range<usize>,
        options: &Options,
    ) -> Result<()> {
        // A UTF-16 unit, or a symbol of at least one bit, makes at most three bytes.
        let max_len = 3 * string.len();
        let allowed = options.max_dictionary_bytes.saturating_sub(self.bytes.len() as u64);
        try_reserve(&mut self.bytes, max_len.min(allowed.try_into().unwrap_or(usize::MAX)))?;
        if let Some(decoder) = decoder {
            decoder.append(string, &mut self.bytes, options)?;
        } else if let StringPage::Plain(units) = page {
            let [text @ .., [0, 0]] = &units[string] else {
                return Err(fault!(Corrupt, "it lacks its closing NUL"));
            };
            append_utf16(text, &mut self.bytes);
        }
        self.offsets.push(O::usize_as(options.check_dictionary(self.bytes.len() as u64)?));
        Ok(())
    }
}

pub(super) fn past_its_page() -> Error {
    fault!(Corrupt, "it lies past the end of its page")
}

fn read_page<'a>(reader: &mut Reader<'a>) -> Result<StringPage<'a>> {
    reader.take(8 + 1 + 8 + 8)?;
    let is_compressed = reader.u8()? != 0;
    reader.expect(&[0xDD, 0xCC, 0xBB, 0xAA])?;
    let page = if is_compressed {
        StringPage::Compressed(HuffmanPage::read(reader)?)
    } else {
        let _ = reader.u64()?;
        let used = reader.u64()?;
        let size = reader.u64()?;
        let units = reader.take(size)?.as_chunks().0;
        let used = usize::try_from(used).ok().and_then(|used| units.get(..used));
        StringPage::Plain(used.ok_or_else(|| reader.corrupt("a page uses more than its size"))?)
    };
    reader.expect(&[0xCD, 0xAB, 0xCD, 0xAB])?;
    Ok(page)
}
