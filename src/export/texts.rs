//! A text or binary column's dictionary, whatever the width of its offsets.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

use crate::error::Result;
use crate::model::{ColumnData, FIRST_ID};
use crate::simd::prefetch;
use crate::util::alloc::try_reserve;

/// The prefetch distance, in entries, for the bytes. The offsets are prefetched twice as far ahead.
const AHEAD: usize = 12;

/// Short entries are copied at this fixed size.
const WIDE: usize = 32;

#[derive(Clone, Copy)]
pub(super) struct Texts<'a> {
    pub(super) bytes: &'a [u8],
    offsets: Offsets<'a>,
}

#[derive(Clone, Copy)]
enum Offsets<'a> {
    Narrow(&'a [i32]),
    Wide(&'a [i64]),
}

impl<'a> Texts<'a> {
    /// `None` for any other kind of array.
    pub(super) fn new(array: &'a dyn Array) -> Option<Self> {
        macro_rules! parts {
            ($array:expr, $offsets:ident) => {
                Some(Self {
                    bytes: $array.value_data(),
                    offsets: Offsets::$offsets($array.value_offsets()),
                })
            };
        }
        match array.data_type() {
            DataType::Utf8 => parts!(array.as_string::<i32>(), Narrow),
            DataType::LargeUtf8 => parts!(array.as_string::<i64>(), Wide),
            DataType::Binary => parts!(array.as_binary::<i32>(), Narrow),
            DataType::LargeBinary => parts!(array.as_binary::<i64>(), Wide),
            _ => None,
        }
    }

    pub(super) fn of(data: &'a ColumnData) -> Option<Self> {
        data.dictionary().map(ArrayRef::as_ref).and_then(Self::new)
    }

    pub(super) fn len(self) -> usize {
        match self.offsets {
            Offsets::Narrow(offsets) => offsets.len() - 1,
            Offsets::Wide(offsets) => offsets.len() - 1,
        }
    }

    #[inline(always)]
    pub(super) fn range(self, index: usize) -> Range<usize> {
        match self.offsets {
            Offsets::Narrow(offsets) => offsets[index] as usize..offsets[index + 1] as usize,
            Offsets::Wide(offsets) => offsets[index] as usize..offsets[index + 1] as usize,
        }
    }

    #[inline(always)]
    pub(super) fn get(self, index: usize) -> &'a [u8] {
        &self.bytes[self.range(index)]
    }

    /// The bytes of the longest entry.
    pub(super) fn longest(self) -> usize {
        (0..self.len()).map(|index| self.range(index).len()).max().unwrap_or(0)
    }

    /// The bytes of an id's entry, or 0 if it has none.
    #[inline]
    pub(super) fn len_of_id(self, id: u32) -> usize {
        let index = id.wrapping_sub(FIRST_ID) as usize;
        if index < self.len() { self.range(index).len() } else { 0 }
    }

    /// Calls `visit` with the byte range of each entry. In a large dictionary nearly every entry
    /// misses the cache twice, so both its offset and its bytes are prefetched.
    #[inline(always)]
    pub(super) fn for_each(
        self,
        indices: &[i32],
        mut visit: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        for (position, &index) in indices.iter().enumerate() {
            if let Some(&far) = indices.get(position + 2 * AHEAD) {
                match self.offsets {
                    Offsets::Narrow(offsets) => prefetch(offsets, far as usize),
                    Offsets::Wide(offsets) => prefetch(offsets, far as usize),
                }
                let near = self.range(indices[position + AHEAD] as usize);
                prefetch(self.bytes, near.start);
                prefetch(self.bytes, near.end);
            }
            visit(self.range(index as usize))?;
        }
        Ok(())
    }

    /// Appends the bytes in `range`.
    #[inline(always)]
    pub(super) fn append(self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        try_reserve(out, range.len() + WIDE)?;
        match self.bytes[range.start..].first_chunk::<WIDE>() {
            // A copy of fixed size needs no call.
            Some(wide) if range.len() <= WIDE => {
                out.extend_from_slice(wide);
                out.truncate(out.len() - WIDE + range.len());
            }
            _ => out.extend_from_slice(&self.bytes[range]),
        }
        Ok(())
    }
}

/// The keys of a column's text array that are not null.
pub(super) fn valid_keys(array: &dyn Array) -> std::borrow::Cow<'_, [i32]> {
    let keys = array.as_dictionary::<arrow_array::types::Int32Type>().keys();
    match keys.nulls() {
        None => keys.values()[..].into(),
        Some(nulls) => nulls.valid_indices().map(|row| keys.value(row)).collect(),
    }
}
