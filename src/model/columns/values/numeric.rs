//! Columns of numbers, dates and booleans.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::UInt8Type;
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, BooleanArray, PrimitiveArray};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, NullBuffer, ScalarBuffer};
use arrow_schema::DataType;
use once_cell::race::OnceBox;

use super::converter::{Converter, DictionaryEntries, UncheckedRows, unfit};
use crate::error::Result;
use crate::model::catalog::ValueSource;
use crate::model::columns::column::Column;
use crate::model::columns::dictionary::Numbers;
use crate::model::number::{FromNumber, Native, Number, Scale};
use crate::model::{FIRST_ID, NULL_ID};
use crate::util::alloc::try_with_capacity;
use crate::xm::IdSet;

/// A value-encoded column with up to this many ids gets a lookup table, which then stays in the L2
/// cache.
const MAX_TABULATED: u32 = 1 << 15;

pub(super) struct NumericConverter<T: FromNumber> {
    data_type: DataType,
    /// `None` for a dictionary-encoded column, whose values are in `table`.
    scale: Option<Scale>,
    /// A filler for null, and then the value of each id.
    table: ScalarBuffer<Native<T>>,
    /// The highest id, by the metadata.
    last_id: u32,
    /// Whether a value-encoded column's ids repeat enough to pay for a lookup table.
    is_worth_tabulating: bool,
    scaled_table: OnceBox<Option<Vec<Native<T>>>>,
    true_ids: OnceBox<IdSet>,
}

impl<T: FromNumber> NumericConverter<T> {
    pub(super) fn load(
        column: &Column,
        numbers: Numbers<'_>,
    ) -> Result<(Box<dyn Converter>, DictionaryEntries)> {
        let mut table = try_with_capacity(numbers.iter().len() + 1)?;
        let mut entries = DictionaryEntries::default();
        table.push(Native::<T>::default());
        for (id, number) in (FIRST_ID..=u32::MAX).zip(numbers.iter()) {
            let value = T::from_number(number);
            if value.is_none() {
                if T::becomes_null(number) { &mut entries.null_ids } else { &mut entries.unfit }
                    .push(id);
            }
            table.push(value.unwrap_or_default());
        }
        let last_id = column.id_bounds()?.map_or(NULL_ID, |ids| *ids.end());
        let converter = Self {
            data_type: column.field().data_type().clone(),
            scale: match column.storage()?.source {
                ValueSource::Scaled(scale) => Some(scale),
                _ => None,
            },
            table: table.into(),
            last_id,
            is_worth_tabulating: last_id < MAX_TABULATED
                && (last_id as usize) < 8 + column.rows()? / 2,
            scaled_table: OnceBox::new(),
            true_ids: OnceBox::new(),
        };
        if converter.scale.is_none() {
            let values = converter.table.slice(1, converter.table.len() - 1);
            let is_valid =
                |index| entries.null_ids.binary_search(&(FIRST_ID + index as u32)).is_err();
            let nulls = (!entries.null_ids.is_empty())
                .then(|| BooleanBuffer::collect_bool(values.len(), is_valid).into());
            entries.dictionary = Some(converter.array(values, nulls));
        }
        Ok((Box::new(converter), entries))
    }

    /// The reference: converts and checks each id separately. A null's slot gets a filler.
    fn check_each(&self, ids: &[u32]) -> Result<Vec<Native<T>>> {
        let number = self.scale.map(Scale::numbers);
        let mut values = try_with_capacity(ids.len())?;
        for &id in ids {
            values.push(match number {
                None => self.table[(id - NULL_ID) as usize],
                Some(_) if id == NULL_ID => Native::<T>::default(),
                Some(number) => number(id).and_then(T::from_number).ok_or_else(|| unfit(id))?,
            });
        }
        Ok(values)
    }

    /// The fast path of a value-encoded column: a lookup if there are few ids, and otherwise
    /// unchecked arithmetic, after checking the two ends of the ids' range.
    fn read_unchecked(
        &self,
        scale: Scale,
        rows: &UncheckedRows<'_>,
    ) -> Option<ScalarBuffer<Native<T>>> {
        // The numbers rise with their ids, so these two settle whether all are in range.
        let ends = [FIRST_ID, self.last_id.max(FIRST_ID)];
        self.check_each(&ends).ok()?;
        // For integers, arithmetic beats a lookup.
        if T::Arrow::DATA_TYPE == DataType::Int64
            && let Some(factor) = scale.factor()
        {
            let integers = match factor {
                1 => rows.add_base(self.last_id, scale.base)?,
                _ => self.map_integers(rows, scale.base, factor, |integer| integer)?,
            };
            return Some(integers.into_inner().into());
        }
        if let Some(table) = self.tabulated() {
            return rows.look_up(table);
        }
        if T::HOLDS_FRACTIONS {
            return self.map_reals(rows, scale);
        }
        let factor = scale.factor().filter(|_| ends.iter().all(|&id| scale.is_narrow(id)))?;
        self.map_integers(
            rows,
            scale.base,
            factor,
            #[inline(always)]
            |integer| T::from_number(Number::Integer(integer.into())).unwrap_or_default(),
        )
    }

    /// `value` of each row's number, which fits in 64 bits.
    #[inline(always)]
    fn map_integers<V: ArrowNativeType>(
        &self,
        rows: &UncheckedRows<'_>,
        base: i64,
        factor: i64,
        value: impl Fn(i64) -> V + Copy,
    ) -> Option<ScalarBuffer<V>> {
        let first = base.wrapping_mul(factor);
        if factor == 1 {
            return rows.map(
                self.last_id,
                #[inline(always)]
                move |id| value(first.wrapping_add(id.into())),
            );
        }
        rows.map(
            self.last_id,
            #[inline(always)]
            move |id| value(first.wrapping_add(factor.wrapping_mul(id.into()))),
        )
    }

    fn map_reals(&self, rows: &UncheckedRows<'_>, scale: Scale) -> Option<ScalarBuffer<Native<T>>> {
        let base = scale.exact_base()?;
        match scale.factor().map(|factor| factor as f64) {
            Some(factor) => rows.map(
                self.last_id,
                #[inline(always)]
                move |id| Self::of_real((f64::from(id) + base) * factor),
            ),
            None => rows.map(
                self.last_id,
                #[inline(always)]
                move |id| Self::of_real((f64::from(id) + base) / scale.magnitude),
            ),
        }
    }

    #[inline(always)]
    fn of_real(real: f64) -> Native<T> {
        T::from_number(Number::Real(real)).unwrap_or_default()
    }

    /// The value of each id from null on, if there are few enough and all fit.
    fn tabulated(&self) -> Option<&[Native<T>]> {
        if self.scale.is_none() {
            return Some(&self.table);
        }
        let tabulate =
            || self.check_each(&Vec::from_iter(NULL_ID..=self.last_id.max(NULL_ID))).ok();
        let table = || Box::new(self.is_worth_tabulating.then(tabulate).flatten());
        self.scaled_table.get_or_init(table).as_deref()
    }

    /// Computes both the values and the validity by filtering the packed words.
    fn read_booleans(&self, rows: UncheckedRows<'_>) -> Option<ArrayRef> {
        let table = self.tabulated()?;
        let known = rows.first_id..=NULL_ID + (table.len() - 1) as u32;
        if rows.slices.iter().any(|slice| slice.count_in(known.clone()) < slice.rows()) {
            return None;
        }
        let true_ids = self.true_ids.get_or_init(|| {
            let values = (NULL_ID..).zip(table);
            let true_values = values.filter(|(_, value)| **value != Native::<T>::default());
            Box::new(true_values.map(|(id, _)| id).collect())
        });
        let values = rows.bitmap(|slice, bitmap| slice.select_in_set(true_ids, bitmap))?;
        Some(Arc::new(BooleanArray::new(values, rows.nulls)))
    }

    fn array(&self, values: ScalarBuffer<Native<T>>, nulls: Option<NullBuffer>) -> ArrayRef {
        let array = PrimitiveArray::<T::Arrow>::new(values, nulls);
        match (&array as &dyn Array).as_primitive_opt::<UInt8Type>() {
            Some(bytes) => {
                let bits = BooleanBuffer::collect_bool(bytes.len(), |row| bytes.values()[row] != 0);
                Arc::new(BooleanArray::new(bits, bytes.nulls().cloned()))
            }
            None => Arc::new(array.with_data_type(self.data_type.clone())),
        }
    }
}

impl<T: FromNumber> Converter for NumericConverter<T> {
    fn convert(&self, ids: &[u32], nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        Ok(self.array(self.check_each(ids)?.into(), nulls))
    }

    fn read(&self, rows: UncheckedRows<'_>) -> Option<ArrayRef> {
        if self.data_type == DataType::Boolean {
            return self.read_booleans(rows);
        }
        let values = match self.scale {
            Some(scale) => self.read_unchecked(scale, &rows),
            None => rows.look_up(&self.table),
        };
        Some(self.array(values?, rows.nulls))
    }
}
