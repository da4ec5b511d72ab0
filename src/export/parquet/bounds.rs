//! The lowest and highest value of a page or a chunk, as Parquet stores them.

use parquet::basic::{ConvertedType, Type};
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::schema::types::ColumnDescriptor;

/// Longer text is cut to a bound of about this many bytes, as the `parquet` crate does.
const LONGEST: usize = 64;

pub(super) struct Bounds {
    pub(super) min: Vec<u8>,
    pub(super) max: Vec<u8>,
    is_exact: [bool; 2],
}

impl Bounds {
    /// From two values in plain encoding.
    pub(super) fn new(min: &[u8], max: &[u8], column: &ColumnDescriptor) -> Self {
        let text = |bytes| {
            str::from_utf8(bytes).ok().filter(|_| column.converted_type() == ConvertedType::UTF8)
        };
        let cut = |bytes: &[u8], text: Option<&str>| {
            text.map_or(LONGEST.min(bytes.len()), |text| text.floor_char_boundary(LONGEST))
        };
        let above = (max.len() > LONGEST).then(|| match text(max) {
            Some(text) => text_above(&text[..text.floor_char_boundary(LONGEST)]),
            None => bytes_above(&max[..LONGEST]),
        });
        let above = above.flatten();
        Self {
            is_exact: [min.len() <= LONGEST, above.is_none()],
            min: min[..cut(min, text(min))].into(),
            max: above.unwrap_or_else(|| max.into()),
        }
    }
}

/// Text that sorts after all text that starts with `start`.
fn text_above(start: &str) -> Option<Vec<u8>> {
    start.char_indices().rev().find_map(|(at, last)| {
        let next = char::from_u32(u32::from(last) + 1)?;
        Some(format!("{}{next}", &start[..at]).into_bytes())
    })
}

fn bytes_above(start: &[u8]) -> Option<Vec<u8>> {
    let at = start.iter().rposition(|&byte| byte < u8::MAX)?;
    Some([&start[..at], &[start[at] + 1]].concat())
}

/// A chunk's statistics. It holds no NaN.
pub(super) fn statistics(
    bounds: Option<&Bounds>,
    nulls: u64,
    column: &ColumnDescriptor,
) -> Statistics {
    fn typed<T>(
        (bounds, nulls, column): (Option<&Bounds>, u64, &ColumnDescriptor),
        value: impl Fn(&[u8]) -> T,
    ) -> ValueStatistics<T> {
        let (min, max) = bounds.map(|bounds| (value(&bounds.min), value(&bounds.max))).unzip();
        let [min_is_exact, max_is_exact] = bounds.map_or([false; 2], |bounds| bounds.is_exact);
        ValueStatistics::new(min, max, None, Some(nulls), false)
            .with_min_is_exact(min_is_exact)
            .with_max_is_exact(max_is_exact)
            .with_backwards_compatible_min_max(column.sort_order().is_signed())
    }
    let (chunk, word) = ((bounds, nulls, column), bytemuck::pod_read_unaligned::<[u8; 8]>);
    match column.physical_type() {
        Type::BOOLEAN => typed(chunk, |bytes| bytes != [0]).into(),
        Type::INT64 => typed(chunk, |bytes| i64::from_le_bytes(word(bytes))).into(),
        Type::DOUBLE => {
            typed(chunk, |bytes| f64::from_le_bytes(word(bytes))).with_nan_count(Some(0)).into()
        }
        Type::BYTE_ARRAY => typed(chunk, |bytes| ByteArray::from(bytes.to_vec())).into(),
        _ => typed(chunk, |bytes| FixedLenByteArray::from(bytes.to_vec())).into(),
    }
}
