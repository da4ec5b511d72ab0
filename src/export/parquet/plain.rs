//! A dictionary's values in Parquet's plain encoding.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type, Int64Type, TimestampMillisecondType};
use arrow_schema::DataType;

#[derive(Default)]
pub(super) struct Plain {
    /// The content of a dictionary page.
    pub(super) bytes: Vec<u8>,
    /// The bytes of each value, without the length that text has before it.
    pub(super) lengths: Vec<u32>,
    ends: Vec<usize>,
}

impl Plain {
    /// `values` are those of a model's column, with no null. A decimal takes `decimal_bytes`.
    pub(super) fn new(values: &ArrayRef, decimal_bytes: usize) -> Self {
        let mut plain = Self::default();
        match values.data_type() {
            DataType::Utf8 => plain.texts(values.as_string::<i32>().iter().flatten()),
            DataType::LargeUtf8 => plain.texts(values.as_string::<i64>().iter().flatten()),
            DataType::Binary => plain.texts(values.as_binary::<i32>().iter().flatten()),
            DataType::LargeBinary => plain.texts(values.as_binary::<i64>().iter().flatten()),
            DataType::Decimal128(..) => {
                for value in values.as_primitive::<Decimal128Type>().values() {
                    plain.push(&value.to_be_bytes()[16 - decimal_bytes..]);
                }
            }
            DataType::Float64 => {
                for value in values.as_primitive::<Float64Type>().values() {
                    plain.push(&value.to_le_bytes());
                }
            }
            other => {
                let integers = match other {
                    DataType::Int64 => values.as_primitive::<Int64Type>().values(),
                    _ => values.as_primitive::<TimestampMillisecondType>().values(),
                };
                integers.iter().for_each(|value| plain.push(&value.to_le_bytes()));
            }
        }
        plain
    }

    fn texts(&mut self, texts: impl Iterator<Item = impl AsRef<[u8]>>) {
        for text in texts {
            self.bytes.extend((text.as_ref().len() as u32).to_le_bytes());
            self.push(text.as_ref());
        }
    }

    #[inline]
    fn push(&mut self, value: &[u8]) {
        self.bytes.extend_from_slice(value);
        self.lengths.push(value.len() as u32);
        self.ends.push(self.bytes.len());
    }

    pub(super) fn value(&self, place: u32) -> &[u8] {
        let end = self.ends[place as usize];
        &self.bytes[end - self.lengths[place as usize] as usize..end]
    }
}
