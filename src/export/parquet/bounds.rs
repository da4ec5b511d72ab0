//! The lowest and highest value of a page or a chunk, as Parquet stores them.
//!
//! Floats follow the rules of `TYPE_ORDER`: no bound is NaN, a zero minimum is -0.0, and a zero
//! maximum is +0.0.

use std::cmp::Ordering;

use parquet::basic::{ConvertedType, LogicalType, SortOrder, Type};
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::schema::types::ColumnDescriptor;

use crate::util::text::truncated;

/// Longer text is truncated to a bound of about this many bytes, as the `parquet` crate does.
const MAX_BOUND_BYTES: usize = 64;

#[derive(Clone)]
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
        let truncated_len = |bytes: &[u8], text: Option<&str>| {
            text.map_or(MAX_BOUND_BYTES.min(bytes.len()), |text| {
                truncated(text, MAX_BOUND_BYTES).len()
            })
        };
        let above = (max.len() > MAX_BOUND_BYTES).then(|| match text(max) {
            Some(text) => text_above(truncated(text, MAX_BOUND_BYTES)),
            None => bytes_above(&max[..MAX_BOUND_BYTES]),
        });
        let above = above.flatten();
        let bounds = Self {
            is_exact: [min.len() <= MAX_BOUND_BYTES, above.is_none()],
            min: min[..truncated_len(min, text(min))].into(),
            max: above.unwrap_or_else(|| max.into()),
        };
        bounds.with_outer_zeros(column)
    }

    /// From bounds that are already truncated. `None` if either is NaN.
    pub(super) fn stored(
        min: &[u8],
        max: &[u8],
        is_exact: [bool; 2],
        column: &ColumnDescriptor,
    ) -> Option<Self> {
        let is_nan = |bytes: &[u8]| {
            let exponent_bits = match bytes.len() {
                2 => 5,
                4 => 8,
                _ => 11,
            };
            is_real(column)
                && magnitude(bytes)
                    > ((1 << exponent_bits) - 1) << (8 * bytes.len() - 1 - exponent_bits)
        };
        let bounds = Self { min: min.into(), max: max.into(), is_exact };
        (!is_nan(min) && !is_nan(max)).then(|| bounds.with_outer_zeros(column))
    }

    fn with_outer_zeros(mut self, column: &ColumnDescriptor) -> Self {
        for (bound, sign) in [(&mut self.min, 0x80), (&mut self.max, 0)] {
            if is_real(column) && magnitude(bound) == 0 {
                *bound.last_mut().unwrap_or(&mut 0) = sign;
            }
        }
        self
    }

    pub(super) fn of_all<'b>(
        parts: impl Iterator<Item = &'b Self> + Clone,
        column: &ColumnDescriptor,
    ) -> Option<Self> {
        let lowest = parts.clone().min_by(|a, b| compare(&a.min, &b.min, column))?;
        let highest = parts.max_by(|a, b| compare(&a.max, &b.max, column))?;
        let is_exact = [lowest.is_exact[0], highest.is_exact[1]];
        Some(Self { min: lowest.min.clone(), max: highest.max.clone(), is_exact })
    }
}

pub(super) fn is_real(column: &ColumnDescriptor) -> bool {
    matches!(column.physical_type(), Type::FLOAT | Type::DOUBLE)
        || column.logical_type_ref() == Some(&LogicalType::Float16)
}

/// The bits of a real without its sign.
fn magnitude(bytes: &[u8]) -> u64 {
    let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
    bits & u64::MAX >> (65 - 8 * bytes.len())
}

/// The order of two stored bounds: of reals, of text, or of a model's signed numbers.
pub(super) fn compare(a: &[u8], b: &[u8], column: &ColumnDescriptor) -> Ordering {
    let signed = |high_first: &mut dyn Iterator<Item = &u8>| {
        let top = high_first.next().map_or(0, |top| i128::from(top.cast_signed()));
        high_first.fold(top, |number, &byte| number << 8 | i128::from(byte))
    };
    let key = |bytes: &[u8]| match column.physical_type() {
        _ if is_real(column) => {
            signed(&mut bytes.iter().rev()).signum() * i128::from(magnitude(bytes))
        }
        Type::FIXED_LEN_BYTE_ARRAY => signed(&mut bytes.iter()),
        _ => signed(&mut bytes.iter().rev()),
    };
    if column.sort_order() == SortOrder::UNSIGNED { a.cmp(b) } else { key(a).cmp(&key(b)) }
}

/// Text that sorts after all text that starts with `start`.
fn text_above(start: &str) -> Option<Vec<u8>> {
    start.char_indices().rev().find_map(|(offset, last)| {
        let next = char::from_u32(u32::from(last) + 1)?;
        Some(format!("{}{next}", &start[..offset]).into_bytes())
    })
}

fn bytes_above(start: &[u8]) -> Option<Vec<u8>> {
    let offset = start.iter().rposition(|&byte| byte < u8::MAX)?;
    Some([&start[..offset], &[start[offset] + 1]].concat())
}

/// A chunk's statistics.
pub(super) fn statistics(
    bounds: Option<&Bounds>,
    nulls: Option<u64>,
    nans: Option<u64>,
    column: &ColumnDescriptor,
) -> Statistics {
    macro_rules! typed {
        ($value:expr) => {{
            let (min, max) =
                bounds.map(|bounds| ($value(&bounds.min), $value(&bounds.max))).unzip();
            let [min_is_exact, max_is_exact] = bounds.map_or([false; 2], |bounds| bounds.is_exact);
            ValueStatistics::new(min, max, None, nulls, false)
                .with_min_is_exact(min_is_exact)
                .with_max_is_exact(max_is_exact)
                .with_backwards_compatible_min_max(column.sort_order().is_signed())
                .with_nan_count(nans)
                .into()
        }};
    }
    use bytemuck::pod_read_unaligned as word;
    match column.physical_type() {
        Type::BOOLEAN => typed!(|bytes: &[u8]| bytes != [0]),
        Type::INT32 => typed!(|bytes| i32::from_le_bytes(word(bytes))),
        Type::INT64 => typed!(|bytes| i64::from_le_bytes(word(bytes))),
        Type::FLOAT => typed!(|bytes| f32::from_le_bytes(word(bytes))),
        Type::DOUBLE => typed!(|bytes| f64::from_le_bytes(word(bytes))),
        Type::BYTE_ARRAY => typed!(|bytes: &[u8]| ByteArray::from(bytes.to_vec())),
        _ => typed!(|bytes: &[u8]| FixedLenByteArray::from(bytes.to_vec())),
    }
}
