//! Columns of strings and binaries: keys into one dictionary that all batches share.

use std::sync::Arc;

use arrow_array::types::{BinaryType, ByteArrayType, LargeBinaryType, LargeUtf8Type, Utf8Type};
use arrow_array::{ArrayRef, DictionaryArray, GenericByteArray, Int32Array};
use arrow_buffer::{ArrowNativeType, NullBuffer, OffsetBuffer};
use arrow_schema::DataType;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::{Converter, Ids, Values};
use crate::Kernel;
use crate::error::{Result, check_limit, fault, try_with_capacity};
use crate::model::FIRST_ID;
use crate::model::dictionary::Strings;

struct Text(ArrayRef);

pub(super) fn load(strings: Strings, data_type: &DataType, kernel: Kernel) -> Result<Values> {
    check_limit("the number of dictionary entries", strings.offsets.len() as u64, i32::MAX as u64)?;
    let entry_type =
        if let DataType::Dictionary(_, entry_type) = data_type { entry_type } else { data_type };
    let mut unfit = Vec::new();
    let dictionary = match entry_type {
        DataType::Binary => array::<BinaryType>(from_base64(&strings, &mut unfit)?),
        DataType::LargeBinary => array::<LargeBinaryType>(from_base64(&strings, &mut unfit)?),
        DataType::LargeUtf8 => array::<LargeUtf8Type>(strings),
        _ => array::<Utf8Type>(strings),
    }?;
    Ok(Values {
        converter: Box::new(Text(dictionary.clone())),
        dictionary: Some(dictionary),
        unfit,
        kernel,
    })
}

/// The column's type has offsets that are wide enough for the dictionary limit.
fn array<T: ByteArrayType>(Strings { mut bytes, offsets }: Strings) -> Result<ArrayRef> {
    bytes.shrink_to_fit();
    let offsets = OffsetBuffer::new(
        offsets.into_iter().map(|offset| T::Offset::usize_as(offset as usize)).collect(),
    );
    let array = GenericByteArray::<T>::try_new(offsets, bytes.into(), None)
        .map_err(|error| fault!(Corrupt, "{error}"))?;
    Ok(Arc::new(array))
}

fn from_base64(strings: &Strings, unfit: &mut Vec<u32>) -> Result<Strings> {
    let mut binaries =
        Strings { bytes: try_with_capacity(strings.bytes.len())?, ..Strings::default() };
    let mut digits = Vec::new();
    for (id, ends) in (FIRST_ID..).zip(strings.offsets.windows(2)) {
        digits.clear();
        digits.extend(
            strings.bytes[ends[0] as usize..ends[1] as usize]
                .iter()
                .filter(|byte| !byte.is_ascii_whitespace()),
        );
        let start = binaries.bytes.len();
        if BASE64_STANDARD.decode_vec(&digits, &mut binaries.bytes).is_err() {
            binaries.bytes.truncate(start);
            unfit.push(id);
        }
        binaries.offsets.push(binaries.bytes.len() as i64);
    }
    Ok(binaries)
}

impl Converter for Text {
    fn convert(&self, ids: Ids<'_>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        let keys = Int32Array::new(ids.map(|id| id.saturating_sub(FIRST_ID) as i32)?.into(), nulls);
        Ok(Arc::new(
            DictionaryArray::try_new(keys, self.0.clone())
                .map_err(|error| fault!(Corrupt, "{error}"))?,
        ))
    }
}
