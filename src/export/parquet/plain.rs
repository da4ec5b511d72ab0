//! A column's values in Parquet's plain encoding, for a dictionary page or a data page.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type};
use arrow_array::{Array, ArrayRef};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, NullBuffer, ToByteSlice};
use arrow_schema::DataType;
use parquet::schema::types::ColumnDescPtr;

use super::bounds::Bounds;
use super::chunk::{ChunkBuilder, FinishedChunk, PageStats};
use super::hybrid::HybridEncoder;
use crate::error::Result;
use crate::export::source::words;
use crate::export::texts::{Texts, valid_keys};
use crate::model::ColumnData;

/// Values without their nulls.
#[derive(Default)]
pub(super) struct Plain {
    pub(super) bytes: Vec<u8>,
    pub(super) count: usize,
    /// The offset of each text's length prefix, and then the end. Empty for numbers.
    starts: Vec<usize>,
}

/// The bytes of the length before each text.
pub(super) const PREFIX: usize = 4;

impl Plain {
    /// Encodes an array from a model's column, replacing the previous contents.
    pub(super) fn encode(&mut self, array: &ArrayRef, column: &ColumnDescPtr) -> Result<()> {
        self.bytes.clear();
        self.starts.clear();
        self.count = array.len() - array.null_count();
        let bytes = &mut self.bytes;
        let nulls = array.nulls();
        match array.data_type() {
            DataType::Dictionary(..) => return self.encode_texts(array),
            DataType::Boolean => {
                let flags = array.as_boolean().values();
                let valid = nulls.map(|nulls| {
                    BooleanBuffer::from_iter(nulls.valid_indices().map(|row| flags.value(row)))
                });
                bytes.extend(&valid.as_ref().unwrap_or(flags).sliced()[..self.count.div_ceil(8)]);
            }
            DataType::Decimal128(..) => {
                let values = array.as_primitive::<Decimal128Type>();
                let len = column.type_length() as usize;
                values
                    .iter()
                    .flatten()
                    .for_each(|value| bytes.extend(&value.to_be_bytes()[16 - len..]));
            }
            DataType::Date32 | DataType::Time32(_) => {
                append_valid(&words::<i32>(array), nulls, bytes)
            }
            _ => append_valid(&words::<i64>(array), nulls, bytes),
        }
        Ok(())
    }

    fn encode_texts(&mut self, array: &ArrayRef) -> Result<()> {
        let Some(texts) = Texts::new(array.as_any_dictionary().values()) else { return Ok(()) };
        let Self { bytes, starts, .. } = self;
        texts.for_each(&valid_keys(array), |range| {
            starts.push(bytes.len());
            bytes.extend((range.len() as u32).to_le_bytes());
            texts.append(range, bytes)
        })?;
        starts.push(bytes.len());
        Ok(())
    }

    /// The bytes of one value, without a text's length prefix. Not for booleans.
    #[inline]
    pub(super) fn value(&self, index: usize) -> &[u8] {
        match self.starts.get(index..index + 2) {
            Some(&[start, end]) => &self.bytes[start + PREFIX..end],
            _ => {
                &self.bytes[index * (self.bytes.len() / self.count)..]
                    [..self.bytes.len() / self.count]
            }
        }
    }

    /// The bytes of each value, if they are text.
    pub(super) fn text_lengths(&self) -> Option<Vec<u32>> {
        let lengths = self.starts.windows(2).map(|ends| (ends[1] - ends[0] - PREFIX) as u32);
        (!self.starts.is_empty()).then(|| lengths.collect())
    }

    /// The bounds of the array that was just encoded, and how many of its values are NaN.
    fn bounds(&self, array: &ArrayRef, column: &ColumnDescPtr) -> (Option<Bounds>, usize) {
        let mut nans = 0;
        let indices = 0..self.count;
        let extremes = match array.data_type() {
            DataType::Boolean => {
                let trues = array.as_boolean().true_count();
                let flag = |is_true| [u8::from(is_true)];
                let bounds = || Bounds::new(&flag(trues == self.count), &flag(trues > 0), column);
                return ((self.count > 0).then(bounds), 0);
            }
            DataType::Dictionary(..) => {
                extremes(indices.map(|index| (index, text_key(self.value(index)))))
            }
            DataType::Float64 => {
                let reals = array.as_primitive::<Float64Type>().iter().flatten().enumerate();
                let counted = reals.inspect(|(_, real)| nans += usize::from(real.is_nan()));
                extremes(counted.filter(|(_, real)| !real.is_nan()))
            }
            DataType::Decimal128(..) => {
                extremes(array.as_primitive::<Decimal128Type>().iter().flatten().enumerate())
            }
            DataType::Date32 | DataType::Time32(_) => extremes(
                self.bytes.as_chunks().0.iter().copied().map(i32::from_le_bytes).enumerate(),
            ),
            _ => extremes(
                self.bytes.as_chunks().0.iter().copied().map(i64::from_le_bytes).enumerate(),
            ),
        };
        (extremes.map(|[low, high]| Bounds::new(self.value(low), self.value(high), column)), nans)
    }
}

/// A key that sorts as the text does. Its first 16 bytes settle most comparisons without a `memcmp`
/// call.
#[inline(always)]
fn text_key(text: &[u8]) -> (u128, &[u8]) {
    let start = text.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..text.len()].copy_from_slice(text);
        padded
    });
    (u128::from_be_bytes(start), text)
}

/// The indices of the lowest and the highest key.
#[inline(always)]
fn extremes<K: PartialOrd + Copy>(
    mut keys: impl Iterator<Item = (usize, K)>,
) -> Option<[usize; 2]> {
    let first = keys.next()?;
    let mut lowest = first;
    let mut highest = first;
    for keyed in keys {
        if keyed.1 < lowest.1 {
            lowest = keyed;
        } else if keyed.1 > highest.1 {
            highest = keyed;
        }
    }
    Some([lowest.0, highest.0])
}

fn append_valid<T: ArrowNativeType>(values: &[T], nulls: Option<&NullBuffer>, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    match nulls {
        None => bytes.extend_from_slice(values.to_byte_slice()),
        Some(nulls) => nulls
            .valid_indices()
            .for_each(|row| bytes.extend_from_slice(values[row].to_byte_slice())),
    }
    if cfg!(target_endian = "big") {
        bytes[start..].chunks_mut(size_of::<T>()).for_each(<[u8]>::reverse);
    }
}

/// A chunk of plain pages.
pub(super) fn chunk(
    data: &ColumnData,
    pages: impl Iterator<Item = Range<usize>>,
    column: &ColumnDescPtr,
) -> Result<FinishedChunk> {
    let mut builder = ChunkBuilder::new(column);
    let mut levels = HybridEncoder::new(1);
    let mut plain = Plain::default();
    for rows in pages {
        let array = data.read(rows.clone())?;
        let mut end = 0;
        for (start, next) in array.nulls().iter().flat_map(|nulls| nulls.valid_slices()) {
            levels.repeat(0, start - end);
            levels.repeat(1, next - start);
            end = next;
        }
        levels.repeat((array.null_count() == 0).into(), rows.len() - end);
        plain.encode(&array, column)?;
        let (bounds, nans) = plain.bounds(&array, column);
        let text_bytes = plain.bytes.len().saturating_sub(PREFIX * plain.count) as u64;
        let content =
            PageStats { rows: rows.len(), nulls: array.null_count(), nans, text_bytes, bounds };
        builder.add_page(&levels.finish(), [&plain.bytes, &[]], content)?;
    }
    builder.finish()
}
