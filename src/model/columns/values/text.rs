//! Columns of strings and binaries.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    BinaryType, BinaryViewType, ByteArrayType, LargeBinaryType, LargeUtf8Type, StringViewType,
    Utf8Type,
};
use arrow_array::{ArrayRef, GenericByteArray, OffsetSizeTrait};
use arrow_buffer::OffsetBuffer;
use arrow_schema::DataType;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::converter::{Converter, DictionaryEntries};
use super::trusted::{KeyConverter, ViewConverter};
use crate::error::{Result, check_limit, fault};
use crate::model::columns::dictionary::{StringPages, Strings};
use crate::model::{FIRST_ID, Options, Text};
use crate::util::alloc::try_with_capacity;

pub(super) fn load(
    pages: &StringPages<'_>,
    data_type: &DataType,
    options: &Options,
) -> Result<(Box<dyn Converter>, DictionaryEntries)> {
    let entry_type =
        if let DataType::Dictionary(_, entry_type) = data_type { entry_type } else { data_type };
    let mut unfit = Vec::new();
    let dictionary = match entry_type {
        DataType::Binary => array::<BinaryType>(from_base64(&pages.decode(options)?, &mut unfit)?),
        DataType::LargeBinary => large_array(pages.decode(options)?, true, &mut unfit),
        DataType::LargeUtf8 => large_array(pages.decode(options)?, false, &mut unfit),
        _ => array::<Utf8Type>(pages.decode(options)?),
    }?;
    Ok((
        Box::new(KeyConverter(dictionary.clone())),
        DictionaryEntries { dictionary: Some(dictionary), unfit, null_ids: Vec::new() },
    ))
}

/// `unfit` receives the ids of the strings that should be base64, but are not.
pub(super) fn large_array(
    strings: Strings<i64>,
    is_binary: bool,
    unfit: &mut Vec<u32>,
) -> Result<ArrayRef> {
    match is_binary {
        true => array::<LargeBinaryType>(from_base64(&strings, unfit)?),
        false => array::<LargeUtf8Type>(strings),
    }
}

/// `None` if the dictionary holds numbers.
pub(super) fn converter(entries: &ArrayRef, text: Text) -> Result<Option<Box<dyn Converter>>> {
    let strings = |views: ViewConverter<StringViewType>| Box::new(views);
    let binaries = |views: ViewConverter<BinaryViewType>| Box::new(views);
    Ok(Some(match (entries.data_type(), text) {
        (other, _) if other.is_primitive() || *other == DataType::Boolean => return Ok(None),
        (_, Text::Dictionary) => Box::new(KeyConverter(entries.clone())),
        (DataType::Utf8, _) => strings(ViewConverter::new(entries.as_string::<i32>())?),
        (DataType::LargeUtf8, _) => strings(ViewConverter::new(entries.as_string::<i64>())?),
        (DataType::Binary, _) => binaries(ViewConverter::new(entries.as_binary::<i32>())?),
        _ => binaries(ViewConverter::new(entries.as_binary::<i64>())?),
    }))
}

/// The column's type has offsets that are wide enough for the dictionary limit.
fn array<T: ByteArrayType>(Strings { mut bytes, offsets }: Strings<T::Offset>) -> Result<ArrayRef> {
    check_limit("the number of dictionary entries", offsets.len() as u64, i32::MAX as u64)?;
    bytes.shrink_to_fit();
    let array =
        GenericByteArray::<T>::try_new(OffsetBuffer::new(offsets.into()), bytes.into(), None)
            .map_err(|error| fault!(Corrupt, "{error}"))?;
    Ok(Arc::new(array))
}

fn from_base64<O: OffsetSizeTrait>(
    strings: &Strings<O>,
    unfit: &mut Vec<u32>,
) -> Result<Strings<O>> {
    let mut binaries =
        Strings { bytes: try_with_capacity(strings.bytes.len())?, ..Strings::default() };
    let mut digits = Vec::new();
    for (id, ends) in (FIRST_ID..).zip(strings.offsets.windows(2)) {
        digits.clear();
        digits.extend(
            strings.bytes[ends[0].as_usize()..ends[1].as_usize()]
                .iter()
                .filter(|byte| !byte.is_ascii_whitespace()),
        );
        let start = binaries.bytes.len();
        if BASE64_STANDARD.decode_vec(&digits, &mut binaries.bytes).is_err() {
            binaries.bytes.truncate(start);
            unfit.push(id);
        }
        binaries.offsets.push(O::usize_as(binaries.bytes.len()));
    }
    Ok(binaries)
}

#[cfg(test)]
mod tests {
    use arrow_array::cast::AsArray;
    use arrow_schema::DataType;

    use crate::model::Options;
    use crate::model::columns::dictionary::Dictionary;
    use runpack_test_support::builder::Stored;

    /// A model gets these types only with a dictionary of about 100 MB.
    #[test]
    fn the_large_types_hold_the_same_entries() {
        let bytes = Stored::strings(&["AAH/", "", "é"]).dictionary().unwrap();
        let Ok(Dictionary::Strings(pages)) = Dictionary::parse(&bytes, true) else { panic!() };
        let load = |data_type| super::load(&pages, &data_type, &Options::default()).unwrap().1;
        let texts = load(DataType::LargeUtf8).dictionary.unwrap();
        assert!(texts.as_string::<i64>().iter().flatten().eq(["AAH/", "", "é"]));
        let binaries = load(DataType::LargeBinary);
        assert_eq!(binaries.dictionary.unwrap().as_binary::<i64>().value(0), [0, 1, 255]);
        assert_eq!(binaries.unfit, [5]);
    }
}
