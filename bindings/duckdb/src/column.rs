//! From a column's segments into DuckDB's vectors.
//!
//! Each id's value is computed once, in DuckDB's representation. Numbers are then looked up
//! straight into the vector, and text becomes a dictionary vector. Any irregularity falls back on
//! Arrow, which checks each id.

use std::ops::Range;

use bytemuck::Pod;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_array::types::{
    Date32Type, Decimal128Type, Float64Type, Int64Type, Time32MillisecondType,
    TimestampMillisecondType,
};
use runpack::model::arrow_array::{Array, ArrayRef};
use runpack::model::{self, ColumnData, ColumnType, FIRST_ID, NULL_ID, Text};
use runpack::xm::Segment;

use crate::api::{Dictionary, Result, Type, Vector};

/// A value-encoded column with more ids than this is faster to compute than to look up.
const MAX_SCALED_IDS: u32 = 1 << 16;

pub fn sql_type(column: &model::Column) -> Result<Type> {
    Ok(match column.column_type() {
        ColumnType::Int64 => Type::BigInt,
        ColumnType::Double => Type::Double,
        ColumnType::Decimal => Type::Currency,
        ColumnType::DateTime => Type::Timestamp,
        ColumnType::Date => Type::Date,
        ColumnType::Time => Type::Time,
        ColumnType::Boolean => Type::Boolean,
        ColumnType::String => Type::Varchar,
        ColumnType::Binary => Type::Blob,
        other => return Err(format!("the type {other} has no counterpart").into()),
    })
}

/// Values as DuckDB stores them.
enum Values<'a> {
    Bytes(Vec<u8>),
    Days(Vec<i32>),
    Words(Vec<u64>),
    /// The low half and the high half. DuckDB aligns them only as words.
    Pairs(Vec<[u64; 2]>),
    Texts(Vec<Option<&'a [u8]>>),
}

impl<'a> Values<'a> {
    fn of(array: &'a ArrayRef, duck_type: Type) -> Result<Self> {
        Ok(match duck_type {
            Type::Boolean => {
                Self::Bytes(array.as_boolean().values().iter().map(u8::from).collect())
            }
            Type::BigInt | Type::UBigInt => {
                Self::Words(bytemuck::cast_slice(array.as_primitive::<Int64Type>().values()).into())
            }
            Type::Double => Self::Words(
                bytemuck::cast_slice(array.as_primitive::<Float64Type>().values()).into(),
            ),
            Type::Currency => Self::Pairs(
                bytemuck::cast_slice(array.as_primitive::<Decimal128Type>().values()).into(),
            ),
            Type::Timestamp => {
                let times = array.as_primitive::<TimestampMillisecondType>().iter();
                let times =
                    times.map(|time| time.unwrap_or(0).checked_mul(1000).map(i64::cast_unsigned));
                Self::Words(
                    times.collect::<Option<_>>().ok_or("a date lies beyond DuckDB's range")?,
                )
            }
            Type::Date => Self::Days(array.as_primitive::<Date32Type>().values().to_vec()),
            Type::Time => {
                let times = array.as_primitive::<Time32MillisecondType>().values().iter();
                Self::Words(times.map(|&time| 1000 * u64::from(time.cast_unsigned())).collect())
            }
            Type::Varchar => Self::Texts(
                array.as_string_view().iter().map(|text| text.map(str::as_bytes)).collect(),
            ),
            Type::Blob => Self::Texts(array.as_binary_view().iter().collect()),
        })
    }
}

/// The value of each id from null on.
enum Lookup {
    Bytes(Vec<u8>),
    Days(Vec<i32>),
    Words(Vec<u64>),
    Pairs(Vec<[u64; 2]>),
    Dictionary(Dictionary),
}

pub struct Column {
    data: ColumnData,
    duck_type: Type,
    lookup: Option<Lookup>,
    /// Roughly the memory that it takes.
    pub bytes: usize,
}

impl Column {
    pub fn new(data: ColumnData) -> Result<Self> {
        let duck_type = sql_type(data.column())?;
        let data = data.with_text(Text::Plain)?;
        if data.is_deferred() {
            return Ok(Self { bytes: data.memory_bytes(), data, duck_type, lookup: None });
        }
        let highest = data.column().id_bounds()?.map_or(NULL_ID, |ids| *ids.end());
        let max_id = data
            .dictionary()
            .map_or(MAX_SCALED_IDS.into(), |entries| entries.len() as u64 + u64::from(NULL_ID));
        let ids: Vec<u32> =
            if u64::from(highest) <= max_id { (NULL_ID..=highest).collect() } else { Vec::new() };
        // Some ids may have no value or a null one, and perhaps no row holds them.
        let all = data.values_of(&ids).ok().filter(|all| all.null_count() == 1);
        let lookup = match all.as_ref().and_then(|all| Values::of(all, duck_type).ok()) {
            Some(Values::Bytes(values)) => Some(Lookup::Bytes(values)),
            Some(Values::Days(values)) => Some(Lookup::Days(values)),
            Some(Values::Words(values)) => Some(Lookup::Words(values)),
            Some(Values::Pairs(values)) => Some(Lookup::Pairs(values)),
            Some(Values::Texts(values)) => {
                Some(Lookup::Dictionary(Dictionary::new(duck_type, values.into_iter())?))
            }
            None => None,
        };
        let lookup_bytes = match &lookup {
            // DuckDB has its own copy of the text, and a handle of 16 bytes for each entry.
            Some(Lookup::Dictionary(_)) => {
                16 * ids.len()
                    + data.dictionary().map_or(0, |entries| entries.get_buffer_memory_size())
            }
            Some(_) => ids.len() * duck_type.width().unwrap_or(0),
            None => 0,
        };
        Ok(Self { bytes: data.memory_bytes() + lookup_bytes, data, duck_type, lookup })
    }

    /// Whether each row's text is decoded separately, which suits only a few rows.
    pub fn is_deferred(&self) -> bool {
        self.data.is_deferred()
    }

    pub fn with_dictionary(&self) -> Result<Self> {
        Self::new(self.data.with_dictionary()?)
    }

    /// Writes at most a vector's rows, and at least one.
    pub fn write(&self, rows: Range<usize>, vector: Vector<'_>) -> Result<()> {
        let left = match (&self.lookup, &self.data.slices(rows.clone())?[..]) {
            (Some(lookup), [(info, slice)]) => match lookup {
                Lookup::Bytes(table) => look_up(table, slice, info.has_nulls, vector),
                Lookup::Days(table) => look_up(table, slice, info.has_nulls, vector),
                Lookup::Words(table) => look_up(table, slice, info.has_nulls, vector),
                Lookup::Pairs(table) => look_up(table, slice, info.has_nulls, vector),
                Lookup::Dictionary(entries) => vector.refer_to(entries, rows.len(), |keys| {
                    slice.decode_keys_into::<i32>(NULL_ID, bytemuck::cast_slice_mut(keys)).is_ok()
                }),
            },
            _ => Some(vector),
        };
        left.map_or(Ok(()), |vector| self.write_checked(rows, vector))
    }

    fn write_checked(&self, rows: Range<usize>, mut vector: Vector<'_>) -> Result<()> {
        let len = rows.len();
        let array = self.data.read(rows)?;
        let in_column = |error| format!("column \"{}\": {error}", self.data.column().name());
        match Values::of(&array, self.duck_type).map_err(in_column)? {
            Values::Bytes(values) => vector.values(len).copy_from_slice(&values),
            Values::Days(values) => vector.values(len).copy_from_slice(&values),
            Values::Words(values) => vector.values(len).copy_from_slice(&values),
            Values::Pairs(values) => vector.values(len).copy_from_slice(&values),
            Values::Texts(values) => values
                .iter()
                .enumerate()
                .for_each(|(row, text)| vector.set_bytes(row, text.unwrap_or_default())),
        }
        if let Some(nulls) = array.nulls() {
            vector.validity(len).copy_from_slice(&nulls.inner().sliced()[..len.div_ceil(8)]);
        }
        Ok(())
    }
}

/// Returns the vector if an id is not in the table. That includes a null where the metadata says
/// that there is none.
fn look_up<'v, T: Pod>(
    table: &[T],
    slice: &Segment<'_>,
    has_nulls: bool,
    mut vector: Vector<'v>,
) -> Option<Vector<'v>> {
    let rows = slice.rows();
    let first_id = if has_nulls { NULL_ID } else { FIRST_ID };
    let is_done = slice
        .lookup_into(first_id, &table[(first_id - NULL_ID) as usize..], vector.values(rows))
        .is_ok()
        && (!has_nulls || slice.select_in(FIRST_ID.., vector.validity(rows)).is_ok());
    (!is_done).then_some(vector)
}
