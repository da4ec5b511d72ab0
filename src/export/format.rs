//! Any Arrow value as text, in the same form as Arrow's formatter gives.
//!
//! That formatter comes with all of Arrow's casts and comparisons, which take two minutes to compile.

pub(super) mod times;

use std::io::Write;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal32Type, Decimal64Type, Decimal128Type, Decimal256Type, DecimalType, Float16Type,
    Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, RunEndIndexType,
    UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayAccessor, OffsetSizeTrait};
use arrow_schema::DataType;

use crate::error::Result;

/// Appends one row's value as text.
pub(crate) type Formatter<'a> = Box<dyn Fn(usize, &mut Vec<u8>) -> Result<()> + 'a>;

/// A null gives nothing.
pub(crate) fn formatter(array: &dyn Array) -> Result<Formatter<'_>> {
    let format = of_values(array)?;
    Ok(match array.nulls() {
        None => format,
        Some(nulls) => {
            Box::new(move |row, out| if nulls.is_valid(row) { format(row, out) } else { Ok(()) })
        }
    })
}

/// The type of the values, whether they are stored plain, in a dictionary or in runs.
pub(super) fn value_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, entries) => value_type(entries),
        DataType::RunEndEncoded(_, values) => value_type(values.data_type()),
        other => other,
    }
}

fn each<'a, A: ArrayAccessor + 'a>(
    array: A,
    format: impl Fn(A::Item, &mut Vec<u8>) + 'a,
) -> Formatter<'a> {
    Box::new(move |row, out| {
        format(array.value(row), out);
        Ok(())
    })
}

fn integer(value: impl itoa::Integer, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

fn real(value: impl ryu::Float, out: &mut Vec<u8>) {
    out.extend_from_slice(ryu::Buffer::new().format(value).as_bytes());
}

fn text(value: &str, out: &mut Vec<u8>) {
    out.extend_from_slice(value.as_bytes());
}

fn hexadecimal(bytes: &[u8], out: &mut Vec<u8>) {
    let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
    out.extend(bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
}

fn decimal<T: DecimalType>(array: &dyn Array) -> Formatter<'_> {
    let array = array.as_primitive::<T>();
    each(array, |value, out| text(&T::format_decimal(value, array.precision(), array.scale()), out))
}

fn currency(units: i128, out: &mut Vec<u8>) {
    if units < 0 {
        out.push(b'-');
    }
    match u64::try_from(units.unsigned_abs()) {
        Ok(units) => integer(units / 10_000, out),
        Err(_) => integer(units.unsigned_abs() / 10_000, out),
    }
    out.push(b'.');
    out.extend(times::digits::<4>((units % 10_000).unsigned_abs() as u32));
}

fn of_values(array: &dyn Array) -> Result<Formatter<'_>> {
    Ok(match array.data_type() {
        DataType::Null => Box::new(|_, _| Ok(())),
        DataType::Boolean => {
            each(array.as_boolean(), |flag, out| text(if flag { "true" } else { "false" }, out))
        }
        DataType::Int8 => each(array.as_primitive::<Int8Type>(), integer),
        DataType::Int16 => each(array.as_primitive::<Int16Type>(), integer),
        DataType::Int32 => each(array.as_primitive::<Int32Type>(), integer),
        DataType::Int64 => each(array.as_primitive::<Int64Type>(), integer),
        DataType::UInt8 => each(array.as_primitive::<UInt8Type>(), integer),
        DataType::UInt16 => each(array.as_primitive::<UInt16Type>(), integer),
        DataType::UInt32 => each(array.as_primitive::<UInt32Type>(), integer),
        DataType::UInt64 => each(array.as_primitive::<UInt64Type>(), integer),
        DataType::Float16 => {
            each(array.as_primitive::<Float16Type>(), |half, out| text(&half.to_string(), out))
        }
        DataType::Float32 => each(array.as_primitive::<Float32Type>(), real),
        DataType::Float64 => each(array.as_primitive::<Float64Type>(), real),
        DataType::Decimal128(19, 4) => each(array.as_primitive::<Decimal128Type>(), currency),
        DataType::Decimal32(..) => decimal::<Decimal32Type>(array),
        DataType::Decimal64(..) => decimal::<Decimal64Type>(array),
        DataType::Decimal128(..) => decimal::<Decimal128Type>(array),
        DataType::Decimal256(..) => decimal::<Decimal256Type>(array),
        DataType::Utf8 => each(array.as_string::<i32>(), text),
        DataType::LargeUtf8 => each(array.as_string::<i64>(), text),
        DataType::Utf8View => each(array.as_string_view(), text),
        DataType::Binary => each(array.as_binary::<i32>(), hexadecimal),
        DataType::LargeBinary => each(array.as_binary::<i64>(), hexadecimal),
        DataType::BinaryView => each(array.as_binary_view(), hexadecimal),
        DataType::FixedSizeBinary(_) => each(array.as_fixed_size_binary(), hexadecimal),
        DataType::Dictionary(..) if array.as_any_dictionary().values().is_empty() => {
            Box::new(|_, _| Ok(()))
        }
        DataType::Dictionary(..) => {
            let keys = array.as_any_dictionary().normalized_keys();
            let entry = formatter(array.as_any_dictionary().values())?;
            Box::new(move |row, out| entry(keys[row], out))
        }
        DataType::RunEndEncoded(ends, _) => match ends.data_type() {
            DataType::Int16 => runs::<Int16Type>(array),
            DataType::Int32 => runs::<Int32Type>(array),
            _ => runs::<Int64Type>(array),
        }?,
        nested if nested.is_nested() => of_nested(array)?,
        _ => times::formatter(array)?,
    })
}

fn runs<T: RunEndIndexType>(array: &dyn Array) -> Result<Formatter<'_>> {
    let runs = array.as_run::<T>();
    let value = formatter(array.as_run::<T>().values())?;
    Ok(Box::new(move |row, out| value(runs.get_physical_index(row), out)))
}

/// Each row's `items`, between brackets and commas.
fn listed<'a>(
    [open, close]: [u8; 2],
    items: impl Fn(usize) -> Range<usize> + 'a,
    item: Formatter<'a>,
) -> Formatter<'a> {
    Box::new(move |row, out| {
        out.push(open);
        for (number, index) in items(row).enumerate() {
            text(if number > 0 { ", " } else { "" }, out);
            item(index, out)?;
        }
        out.push(close);
        Ok(())
    })
}

fn between<O: OffsetSizeTrait>(offsets: &[O]) -> impl Fn(usize) -> Range<usize> {
    |row| offsets[row].as_usize()..offsets[row + 1].as_usize()
}

fn list<O: OffsetSizeTrait>(array: &dyn Array) -> Result<Formatter<'_>> {
    if let Some(list) = array.as_list_opt::<O>() {
        return Ok(listed(*b"[]", between(list.value_offsets()), formatter(list.values())?));
    }
    let views = array.as_list_view::<O>();
    let items = |row| {
        views.value_offset(row).as_usize()
            ..(views.value_offset(row) + views.value_size(row)).as_usize()
    };
    Ok(listed(*b"[]", items, formatter(views.values())?))
}

fn of_nested(array: &dyn Array) -> Result<Formatter<'_>> {
    Ok(match array.data_type() {
        DataType::List(_) | DataType::ListView(_) => list::<i32>(array)?,
        DataType::LargeList(_) | DataType::LargeListView(_) => list::<i64>(array)?,
        &DataType::FixedSizeList(_, len) => {
            let items = move |row| row * len as usize..(row + 1) * len as usize;
            listed(*b"[]", items, formatter(array.as_fixed_size_list().values())?)
        }
        DataType::Map(..) => {
            let map = array.as_map();
            let key = formatter(map.keys())?;
            let value = formatter(map.values())?;
            let pair = move |index, out: &mut Vec<u8>| {
                key(index, out).map(|()| text(": ", out)).and_then(|()| value(index, out))
            };
            listed(*b"{}", between(map.value_offsets()), Box::new(pair))
        }
        DataType::Union(fields, _) => {
            let union = array.as_union();
            let kinds = fields
                .iter()
                .map(|(id, field)| Ok((id, field.name(), formatter(union.child(id))?)));
            let kinds = kinds.collect::<Result<Vec<_>>>()?;
            Box::new(move |row, out| {
                kinds.iter().filter(|(id, ..)| *id == union.type_id(row)).try_for_each(
                    |(_, name, value)| {
                        write!(out, "{{{name}=")?;
                        value(union.value_offset(row), out).map(|()| out.push(b'}'))
                    },
                )
            })
        }
        _ => {
            let names = array.as_struct().column_names();
            let columns = array.as_struct().columns();
            let values =
                columns.iter().map(|column| formatter(column)).collect::<Result<Vec<_>>>()?;
            let count = values.len();
            let field = move |cell: usize, out: &mut Vec<u8>| {
                write!(out, "{}: ", names[cell % count])?;
                values[cell % count](cell / count, out)
            };
            listed(*b"{}", move |row| row * count..(row + 1) * count, Box::new(field))
        }
    })
}
