//! Text arrays that are valid by construction, and so skip Arrow's validation. That would cost
//! several times as much as making the batch.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::sync::Arc;

use arrow_array::builder::make_view;
use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{
    Array, ArrayRef, DictionaryArray, GenericByteArray, GenericByteViewArray, Int32Array,
};
use arrow_buffer::{ArrowNativeType, Buffer, NullBuffer, ScalarBuffer};

use super::converter::{Converter, UncheckedRows, map_ids};
use crate::error::{Result, check_limit, fault};
use crate::model::{FIRST_ID, NULL_ID};
use crate::util::alloc::try_with_capacity;

/// Arrow's format gives a view signed 32-bit offsets and lengths.
const MAX_BUFFER_BYTES: usize = if cfg!(test) { 1 << 12 } else { i32::MAX as usize };

/// Keys into one dictionary that all batches share. It has fewer than 2^31 entries.
pub(super) struct KeyConverter(pub(super) ArrayRef);

#[inline(always)]
fn key(id: u32) -> i32 {
    id.saturating_sub(FIRST_ID) as i32
}

impl Converter for KeyConverter {
    fn convert(&self, ids: &[u32], nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        let array = DictionaryArray::try_new(
            Int32Array::new(map_ids(ids, key)?.into(), nulls),
            self.0.clone(),
        );
        Ok(Arc::new(array.map_err(|error| fault!(Corrupt, "{error}"))?))
    }

    fn read(&self, rows: UncheckedRows<'_>) -> Option<ArrayRef> {
        // An empty dictionary has no entry for a null's key to point at.
        let last_id = FIRST_ID + self.0.len().checked_sub(1)? as u32;
        let keys = Int32Array::new(rows.map(last_id, key)?, rows.nulls);
        // SAFETY: `map` fails if any id is above `last_id`, so every key is below the dictionary's
        // length, which is at least 1. `key` is never negative.
        Some(Arc::new(unsafe { DictionaryArray::new_unchecked(keys, self.0.clone()) }))
    }
}

/// `make_view` with one load of fixed size, and no branch on the length.
#[inline(always)]
fn view(bytes: &[u8], range: std::ops::Range<usize>, buffer: u32, offset: u32) -> u128 {
    let Some(&start) =
        bytes[range.start..].first_chunk().filter(|_| cfg!(target_endian = "little"))
    else {
        return make_view(&bytes[range], buffer, offset);
    };
    let len = range.len();
    let start = u128::from_le_bytes(start);
    let inline = start & ((1 << (8 * len.min(12))) - 1);
    let pointing = u128::from(start as u32) | u128::from(buffer) << 32 | u128::from(offset) << 64;
    std::hint::select_unpredictable(len <= 12, inline, pointing) << 32 | len as u128
}

/// Views of a dictionary's bytes.
pub(super) struct ViewConverter<V> {
    /// The empty string for a null, and then a view of each entry.
    table: Vec<u128>,
    buffers: Arc<[Buffer]>,
    kind: PhantomData<V>,
}

impl<V: ByteViewType> ViewConverter<V> {
    pub(super) fn new<T>(dictionary: &GenericByteArray<T>) -> Result<Self>
    where
        T: ByteArrayType<Native = V::Native>,
    {
        let bytes = dictionary.values();
        let mut table = try_with_capacity(dictionary.len() + 1)?;
        let mut buffers = Vec::new();
        let mut buffer_start = 0;
        table.push(0);
        for ends in dictionary.offsets().windows(2) {
            let start = ends[0].as_usize();
            let end = ends[1].as_usize();
            if end - buffer_start > MAX_BUFFER_BYTES {
                check_limit("one value's bytes", (end - start) as u64, MAX_BUFFER_BYTES as u64)?;
                buffers.push(bytes.slice_with_length(buffer_start, start - buffer_start));
                buffer_start = start;
            }
            let offset = (start - buffer_start) as u32;
            table.push(view(bytes, start..end, buffers.len() as u32, offset));
        }
        buffers.push(bytes.slice(buffer_start));
        Ok(Self { table, buffers: buffers.into(), kind: PhantomData })
    }

    /// # Safety
    ///
    /// Each view is from `table`.
    unsafe fn array(&self, views: ScalarBuffer<u128>, nulls: Option<NullBuffer>) -> ArrayRef {
        assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() == views.len()));
        // SAFETY: the caller guarantees that each view is from `table`. Those are views of whole
        // entries of a validated array with the same kind of values, and `buffers` holds their
        // bytes. The assertion covers the length of `nulls`.
        Arc::new(unsafe {
            GenericByteViewArray::<V>::new_unchecked(views, self.buffers.clone(), nulls)
        })
    }
}

impl<V: ByteViewType> Converter for ViewConverter<V> {
    fn convert(&self, ids: &[u32], nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        let views = map_ids(ids, |id| self.table[(id - NULL_ID) as usize])?;
        // SAFETY: each view was just read from `table`.
        Ok(unsafe { self.array(views.into(), nulls) })
    }

    fn read(&self, rows: UncheckedRows<'_>) -> Option<ArrayRef> {
        let views = rows.look_up(&self.table)?;
        // SAFETY: each view was just read from `table`.
        Some(unsafe { self.array(views, rows.nulls) })
    }

    fn table_bytes(&self) -> usize {
        size_of_val(&self.table[..])
    }
}

#[cfg(test)]
mod tests {
    use arrow_array::cast::AsArray;
    use arrow_array::types::StringViewType;
    use arrow_array::{Array, LargeStringArray};

    use super::{Converter, MAX_BUFFER_BYTES, ViewConverter};

    #[test]
    fn a_large_dictionary_is_viewed_through_several_buffers() {
        let strings =
            Vec::from_iter((0..400).map(|number| format!("é{number}").repeat(number % 23)));
        let views =
            ViewConverter::<StringViewType>::new(&LargeStringArray::from(strings.clone())).unwrap();
        let array = views.convert(&Vec::from_iter(3..403), None).unwrap();
        array.to_data().validate_full().unwrap();
        assert!(array.as_string_view().data_buffers().len() > 3);
        assert!(array.as_string_view().iter().flatten().eq(&strings));

        let too_long = LargeStringArray::from(vec!["x".repeat(MAX_BUFFER_BYTES + 1)]);
        assert!(ViewConverter::<StringViewType>::new(&too_long).is_err());
    }
}
