//! One row's values.
//!
//! ```text
//! record  varint header size, a varint type for each value, the values
//! type    0 null; 1 to 6 an integer; 7 a real; 8 and 9 the integers 0 and 1; from 12 a blob or text
//! ```

use crate::error::{Result, fault};
use crate::util::encoding::Encoding;

/// A value of a catalog. No blob is ever needed, so none is kept.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::model) enum Value {
    Null,
    Integer(i64),
    Real(f64),
    Text(String),
    Blob,
}

/// A value whose bytes have been located, but not decoded.
#[derive(Clone, Copy)]
pub(super) struct Field<'r> {
    kind: u64,
    bytes: &'r [u8],
}

/// Seven bits a byte, high bits first, while the top bit is set. A ninth byte gives all eight.
#[inline]
pub(super) fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        number = number << 7 | u64::from(byte & 0x7F);
        if byte < 0x80 {
            return Some(number);
        }
    }
    Some(number << 8 | u64::from(*bytes.split_off_first()?))
}

/// Puts a record's first `max_fields` fields into `fields`, which must be empty. The record may
/// have fewer. Fails unless its values fill it exactly.
pub(super) fn split<'r>(
    record: &'r [u8],
    max_fields: usize,
    fields: &mut Vec<Field<'r>>,
) -> Result<()> {
    let mut read = || {
        let mut types = record;
        let header_len = usize::try_from(varint(&mut types)?).ok()?;
        let mut values = record.get(header_len..)?;
        types = types.get(..types.len().checked_sub(values.len())?)?;
        while !types.is_empty() {
            let kind = varint(&mut types)?;
            let len = match kind {
                0..=9 => [0, 1, 2, 3, 4, 6, 8, 8, 0, 0][kind as usize],
                _ => usize::try_from(kind.checked_sub(12)? / 2).ok()?,
            };
            let bytes = values.split_off(..len)?;
            if fields.len() < max_fields {
                fields.push(Field { kind, bytes });
            }
        }
        values.is_empty().then_some(())
    };
    read().ok_or_else(|| fault!(Corrupt, "a row's values do not match its header"))
}

impl Field<'_> {
    pub(super) fn value(self, encoding: Encoding) -> Value {
        let integer = || {
            let sign = -i64::from(self.bytes[0] >> 7);
            self.bytes.iter().fold(sign, |integer, &byte| integer << 8 | i64::from(byte))
        };
        match self.kind {
            0 => Value::Null,
            1..=6 => Value::Integer(integer()),
            7 => match f64::from_bits(integer().cast_unsigned()) {
                real if real.is_nan() => Value::Null,
                real => Value::Real(real),
            },
            8 | 9 => Value::Integer(self.kind as i64 - 8),
            even if even.is_multiple_of(2) => Value::Blob,
            _ => Value::Text(encoding.decode(self.bytes).into_owned()),
        }
    }
}
