//! Columns of numbers, dates and booleans.

use std::sync::{Arc, OnceLock};

use arrow_array::cast::AsArray;
use arrow_array::types::UInt8Type;
use arrow_array::{Array, ArrayRef, BooleanArray, PrimitiveArray};
use arrow_buffer::{BooleanBuffer, NullBuffer, ScalarBuffer};
use arrow_schema::DataType;

use super::converter::{Converter, Entries, Ids, Rows, unfit};
use crate::error::{Result, try_with_capacity};
use crate::model::catalog::Source;
use crate::model::columns::column::Column;
use crate::model::columns::dictionary::Numbers;
use crate::model::number::{FromNumber, Scale};
use crate::model::{FIRST_ID, NULL_ID};
use crate::xm::IdSet;

/// A value-encoded column with up to this many ids gets a table, which then stays in the L2 cache.
const MOST_TABULATED: u32 = 1 << 15;

pub(super) struct Numeric<T: FromNumber> {
    data_type: DataType,
    /// Without one, the values are in `table`.
    scale: Option<Scale>,
    /// A filler for null, and then the value of each id.
    table: ScalarBuffer<T::Native>,
    /// The highest id, by the metadata.
    last_id: u32,
    /// Whether a table of a value-encoded column would be used often enough.
    repeats: bool,
    scaled_table: OnceLock<Option<Vec<T::Native>>>,
    true_ids: OnceLock<IdSet>,
}

impl<T: FromNumber> Numeric<T> {
    pub(super) fn load(
        column: &Column,
        numbers: Numbers<'_>,
    ) -> Result<(Box<dyn Converter>, Entries)> {
        let (mut table, mut entries) =
            (try_with_capacity(numbers.iter().len() + 1)?, Entries::default());
        table.push(T::Native::default());
        for (id, number) in (FIRST_ID..=u32::MAX).zip(numbers.iter()) {
            let value = T::from_number(number);
            if value.is_none() {
                if T::is_void(number) { &mut entries.void } else { &mut entries.unfit }.push(id);
            }
            table.push(value.unwrap_or_default());
        }
        let last_id = column.id_bounds()?.map_or(NULL_ID, |ids| *ids.end());
        let converter = Self {
            data_type: column.field().data_type().clone(),
            scale: match column.storage()?.source {
                Source::Scaled(scale) => Some(scale),
                _ => None,
            },
            table: table.into(),
            last_id,
            repeats: last_id < MOST_TABULATED && (last_id as usize) < 8 + column.rows()? / 2,
            scaled_table: OnceLock::new(),
            true_ids: OnceLock::new(),
        };
        if converter.scale.is_none() {
            let values = converter.table.slice(1, converter.table.len() - 1);
            let is_valid = |place| entries.void.binary_search(&(FIRST_ID + place as u32)).is_err();
            let nulls = (!entries.void.is_empty())
                .then(|| BooleanBuffer::collect_bool(values.len(), is_valid).into());
            entries.dictionary = Some(converter.array(values, nulls));
        }
        Ok((Box::new(converter), entries))
    }

    /// The value of each id from null on, if there are few enough and all fit.
    fn tabulated(&self) -> Option<&[T::Native]> {
        let Some(scale) = self.scale else { return Some(&self.table) };
        let number = scale.numbers();
        let values = (FIRST_ID..=self.last_id).map(|id| number(id).and_then(T::from_number));
        let tabulate = || [Some(T::Native::default())].into_iter().chain(values).collect();
        self.scaled_table.get_or_init(|| self.repeats.then(tabulate)?).as_deref()
    }

    /// Both bitmaps come from the packed words.
    fn read_booleans(&self, rows: Rows<'_>) -> Option<ArrayRef> {
        let table = self.tabulated()?;
        let known = rows.first_id..=NULL_ID + (table.len() - 1) as u32;
        if rows.slices.iter().any(|slice| slice.count_in(known.clone()) < slice.rows()) {
            return None;
        }
        let true_ids = self.true_ids.get_or_init(|| {
            let values = (NULL_ID..).zip(table);
            values.filter(|(_, value)| **value != T::Native::default()).map(|(id, _)| id).collect()
        });
        let values = rows.bitmap(|slice, bitmap| slice.select_in_set(true_ids, bitmap))?;
        Some(Arc::new(BooleanArray::new(values, rows.nulls)))
    }

    fn read_scaled(&self, scale: Scale, rows: &Rows<'_>) -> Option<ScalarBuffer<T::Native>> {
        let number = scale.numbers();
        let value = |id| number(id).and_then(T::from_number);
        // The numbers rise with their ids, so these two settle whether all are in range.
        value(FIRST_ID).and(value(self.last_id))?;
        if let Some(factor) = scale.factor().filter(|_| T::DATA_TYPE == DataType::Int64) {
            let first = scale.base.wrapping_mul(factor);
            let values = match factor {
                1 => rows.map(self.last_id, move |id| first.wrapping_add(id.into())),
                _ => rows.map(self.last_id, move |id| {
                    first.wrapping_add(factor.wrapping_mul(id.into()))
                }),
            };
            return Some(values?.into_inner().into());
        }
        match self.tabulated() {
            Some(table) => rows.look_up(table),
            None if Self::may_leave_fractions(scale) => None,
            None => rows.map(
                self.last_id,
                #[inline(always)]
                move |id| number(id).and_then(T::from_number).unwrap_or_default(),
            ),
        }
    }

    /// A division can leave a fraction, which an integer type cannot hold.
    fn may_leave_fractions(scale: Scale) -> bool {
        scale.factor().is_none() && (T::DATA_TYPE == DataType::Int64 || T::DATA_TYPE.is_decimal())
    }

    fn array(&self, values: ScalarBuffer<T::Native>, nulls: Option<NullBuffer>) -> ArrayRef {
        let array = PrimitiveArray::<T>::new(values, nulls);
        match (&array as &dyn Array).as_primitive_opt::<UInt8Type>() {
            Some(bytes) => {
                let bits = BooleanBuffer::collect_bool(bytes.len(), |row| bytes.values()[row] != 0);
                Arc::new(BooleanArray::new(bits, bytes.nulls().cloned()))
            }
            None => Arc::new(array.with_data_type(self.data_type.clone())),
        }
    }

    fn scaled(
        scale: Scale,
        ids: Ids<'_>,
        (lowest, highest): (u32, u32),
    ) -> Result<ScalarBuffer<T::Native>> {
        let number = scale.numbers();
        let value = |id| number(id).and_then(T::from_number).ok_or_else(|| unfit(id));
        value(lowest).and(value(highest))?;
        if Self::may_leave_fractions(scale) {
            ids.all.iter().filter(|&&id| id != NULL_ID).try_for_each(|&id| value(id).map(drop))?;
        }
        let convert = |ids: Ids<'_>| {
            ids.map(
                #[inline(always)]
                move |id| number(id).and_then(T::from_number).unwrap_or_default(),
            )
        };
        // Dates and prices often have far fewer distinct ids than a batch has rows.
        if ((highest - lowest) as usize) < ids.all.len() / 2 {
            let distinct: Vec<u32> = (lowest..=highest).collect();
            return look_up(&convert(Ids { all: &distinct, ..ids })?, lowest, ids).map(Into::into);
        }
        convert(ids).map(Into::into)
    }
}

impl<T: FromNumber> Converter for Numeric<T> {
    fn convert(&self, ids: Ids<'_>, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        let values = match (ids.bounds, self.scale) {
            (None, _) => ids.map(|_| T::Native::default())?.into(),
            (Some(bounds), Some(scale)) => Self::scaled(scale, ids, bounds)?,
            (Some(_), None) => look_up(&self.table, NULL_ID, ids)?.into(),
        };
        Ok(self.array(values, nulls))
    }

    fn read(&self, rows: Rows<'_>) -> Option<ArrayRef> {
        if self.data_type == DataType::Boolean {
            return self.read_booleans(rows);
        }
        let values = match self.scale {
            Some(scale) => self.read_scaled(scale, &rows),
            None => rows.look_up(&self.table),
        };
        Some(self.array(values?, rows.nulls))
    }
}

/// Every id but null is in `table`, which is not empty. A null's slot gets any entry.
fn look_up<T: Copy + Default>(table: &[T], first_id: u32, ids: Ids<'_>) -> Result<Vec<T>> {
    let Some(last) = table.len().checked_sub(1) else { return ids.map(|_| T::default()) };
    match ids.bounds {
        Some((lowest, highest)) if lowest == highest => ids.map({
            let only = table[(lowest - first_id) as usize];
            move |_| only
        }),
        _ => ids.map(move |id| table[(id.wrapping_sub(first_id) as usize).min(last)]),
    }
}
