//! Columns of numbers, dates and booleans.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::UInt8Type;
use arrow_array::{Array, ArrayRef, BooleanArray, PrimitiveArray};
use arrow_buffer::{BooleanBuffer, NullBuffer, ScalarBuffer};
use arrow_schema::DataType;

use super::{Converter, Ids, Values, unfit};
use crate::Kernel;
use crate::error::{Result, try_with_capacity};
use crate::model::catalog::Source;
use crate::model::dictionary::Numbers;
use crate::model::number::{FromNumber, Scale};
use crate::model::{FIRST_ID, NULL_ID};

pub(super) struct Numeric<T: FromNumber> {
    data_type: DataType,
    /// Without one, the values are in `table`.
    scale: Option<Scale>,
    table: ScalarBuffer<T::Native>,
}

impl<T: FromNumber> Numeric<T> {
    pub(super) fn load(
        source: Source,
        numbers: Numbers<'_>,
        data_type: &DataType,
        kernel: Kernel,
    ) -> Result<Values> {
        let (mut table, mut unfit) = (try_with_capacity(numbers.iter().len())?, Vec::new());
        for (id, number) in (FIRST_ID..=u32::MAX).zip(numbers.iter()) {
            let value = T::from_number(number);
            unfit.extend(value.is_none().then_some(id));
            table.push(value.unwrap_or_default());
        }
        let scale = if let Source::Scaled(scale) = source { Some(scale) } else { None };
        let converter = Self { data_type: data_type.clone(), scale, table: table.into() };
        let dictionary = scale.is_none().then(|| converter.array(converter.table.clone(), None));
        Ok(Values { converter: Box::new(converter), dictionary, unfit, kernel })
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
        // Values rise with their ids, so these two settle whether all are in range.
        value(lowest).and(value(highest))?;

        if let Some(factor) = scale.factor().filter(|_| T::DATA_TYPE == DataType::Int64) {
            let first = scale.base.wrapping_mul(factor);
            let values = match factor {
                1 => ids.map(move |id| first.wrapping_add(id.into()))?,
                _ => ids.map(move |id| first.wrapping_add(factor.wrapping_mul(id.into())))?,
            };
            return Ok(ScalarBuffer::from(values).into_inner().into());
        }
        // A division can leave a fraction, which an integer type cannot hold.
        if scale.factor().is_none()
            && (T::DATA_TYPE == DataType::Int64 || T::DATA_TYPE.is_decimal())
        {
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
            (Some(_), None) => look_up(&self.table, FIRST_ID, ids)?.into(),
        };
        Ok(self.array(values, nulls))
    }
}

/// Every id but null is in `table`, which is not empty. A null's slot gets the last entry.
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
