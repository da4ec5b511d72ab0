//! From ids to Arrow arrays.

mod numeric;
mod text;

use arrow_array::ArrayRef;
use arrow_array::types::{
    Decimal128Type, Float64Type, Int64Type, TimestampMillisecondType, UInt8Type,
};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::DataType;

use super::backup::Backup;
use super::catalog::Source;
use super::dictionary::{Dictionary, Numbers};
use super::{ColumnType, FIRST_ID, NULL_ID};
use crate::Kernel;
use crate::bitpack::mask_of;
use crate::error::{Result, fault, try_with_capacity};
use numeric::Numeric;

/// The meaning of a column's ids.
pub(super) struct Values {
    converter: Box<dyn Converter>,
    dictionary: Option<ArrayRef>,
    /// The ids of dictionary entries that the column's type cannot hold, in order. Dictionaries
    /// keep entries that no row uses, so these are a fault only in a row.
    unfit: Vec<u32>,
    kernel: Kernel,
}

/// Ids that are null or have a value, with the lowest and highest of those that have one.
#[derive(Clone, Copy)]
struct Ids<'i> {
    all: &'i [u32],
    bounds: Option<(u32, u32)>,
    kernel: Kernel,
}

trait Converter: Send + Sync {
    fn convert(&self, ids: Ids<'_>, nulls: Option<NullBuffer>) -> Result<ArrayRef>;
}

impl Values {
    pub(super) fn load(
        backup: &Backup,
        source: Source,
        column_type: ColumnType,
        data_type: &DataType,
    ) -> Result<Self> {
        let bytes = match source {
            Source::Dictionary(Some(file)) => {
                backup.options.check_dictionary(backup.len(file))?;
                Some(backup.read(file)?)
            }
            _ => None,
        };
        let dictionary =
            bytes.as_deref().map(|bytes| Dictionary::parse(bytes, &backup.options)).transpose()?;
        // Entries of the wrong kind are left out, so that a row that uses one is an error.
        let numbers = if let Some(Dictionary::Numbers(numbers)) = dictionary {
            numbers
        } else {
            Numbers::default()
        };
        let kernel = backup.options.kernel;
        match column_type {
            ColumnType::Int64 => Numeric::<Int64Type>::load(source, numbers, data_type, kernel),
            ColumnType::Double => Numeric::<Float64Type>::load(source, numbers, data_type, kernel),
            ColumnType::Decimal => {
                Numeric::<Decimal128Type>::load(source, numbers, data_type, kernel)
            }
            ColumnType::DateTime => {
                Numeric::<TimestampMillisecondType>::load(source, numbers, data_type, kernel)
            }
            ColumnType::Boolean => Numeric::<UInt8Type>::load(source, numbers, data_type, kernel),
            ColumnType::String | ColumnType::Binary => {
                let strings = if let Some(Dictionary::Strings(strings)) = dictionary {
                    strings
                } else {
                    Default::default()
                };
                text::load(strings, data_type, kernel)
            }
        }
    }

    pub(super) fn dictionary(&self) -> Option<&ArrayRef> {
        self.dictionary.as_ref()
    }

    pub(super) fn unfit_ids(&self) -> &[u32] {
        &self.unfit
    }

    pub(super) fn convert(&self, ids: &[u32]) -> Result<ArrayRef> {
        let (lowest, lowest_value, highest) = self.kernel.vectorize(
            #[inline(always)]
            move || {
                let (mut lowest, mut above_first, mut highest) = (u32::MAX, u32::MAX, 0);
                for &id in ids {
                    (lowest, above_first, highest) = (
                        lowest.min(id),
                        above_first.min(id.wrapping_sub(FIRST_ID)),
                        highest.max(id),
                    );
                }
                (lowest, above_first.wrapping_add(FIRST_ID), highest)
            },
        );
        if lowest < NULL_ID {
            return Err(fault!(
                Corrupt,
                "a row holds the id {lowest}, which is neither null nor a value"
            ));
        }
        if let Some(entries) = self.dictionary.as_ref().map(|dictionary| dictionary.len())
            && highest.checked_sub(FIRST_ID).is_some_and(|place| place as usize >= entries)
        {
            return Err(fault!(
                Corrupt,
                "a row holds the id {highest}, but the dictionary has {entries} entries of the column's type"
            ));
        }
        if !self.unfit.is_empty()
            && let Some(&id) = ids.iter().find(|id| self.unfit.binary_search(id).is_ok())
        {
            return Err(unfit(id));
        }
        let bounds = (highest >= FIRST_ID).then_some((lowest_value, highest));
        let nulls = (lowest == NULL_ID).then(|| self.validity(ids));
        self.converter.convert(Ids { all: ids, bounds, kernel: self.kernel }, nulls)
    }

    fn validity(&self, ids: &[u32]) -> NullBuffer {
        let (groups, rest) = ids.as_chunks::<32>();
        let mut masks = vec![0_u32; groups.len() + 1];
        masks[groups.len()] =
            rest.iter().rev().fold(0, |mask, &id| mask << 1 | u32::from(id != NULL_ID)).to_le();
        self.kernel.vectorize(
            #[inline(always)]
            || {
                for (mask, group) in masks.iter_mut().zip(groups) {
                    *mask = mask_of(group, |id| id != NULL_ID).to_le();
                }
            },
        );
        NullBuffer::new(BooleanBuffer::new(masks.into(), 0, ids.len()))
    }
}

impl Ids<'_> {
    /// `value` of each id, with the level's instructions. `collect` would be compiled without them.
    #[inline(always)]
    fn map<T: Copy + Default>(self, value: impl Fn(u32) -> T) -> Result<Vec<T>> {
        let mut values = try_with_capacity(self.all.len())?;
        values.resize(self.all.len(), T::default());
        let slots = &mut values[..];
        self.kernel.vectorize(
            #[inline(always)]
            move || {
                for (slot, &id) in slots.iter_mut().zip(self.all) {
                    *slot = value(id);
                }
            },
        );
        Ok(values)
    }
}

#[cold]
fn unfit(id: u32) -> crate::Error {
    fault!(Corrupt, "the value of id {id} does not fit the column's type")
}
