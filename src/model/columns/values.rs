//! From ids to Arrow arrays, in two ways.
//!
//! `convert` takes any ids, checks each, and reports what is wrong. `read` is the fast path
//! straight from segments to the array. It gives up at any irregularity, so that all errors come
//! from `convert`.

mod converter;
mod deferred;
mod numeric;
mod pool;
mod text;
mod trusted;

use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::types::{
    Date32Type, Decimal128Type, Float64Type, Int64Type, Time32MillisecondType,
    TimestampMillisecondType, UInt8Type,
};
use arrow_buffer::{BooleanBuffer, NullBuffer};

pub(super) use pool::BufferPool;

use super::column::Column;
use super::dictionary::{Dictionary, Numbers};
use crate::Kernel;
use crate::bitpack::{Extremes, mask_of};
use crate::error::{Result, fault};
use crate::model::image::backup::Fetched;
use crate::model::number::FloatCurrency;
use crate::model::{ColumnType, FIRST_ID, NULL_ID, Text};
use crate::xm::Segment;
use converter::{Converter, DictionaryEntries, UncheckedRows, unfit};
use deferred::DeferredStrings;
use numeric::NumericConverter;

/// The mapping from a column's ids to its values.
pub(super) struct Values {
    converter: Box<dyn Converter>,
    pub(super) entries: DictionaryEntries,
    /// A string dictionary that has not been decoded. If there is one, it is also the converter,
    /// and `entries` is empty.
    pub(super) deferred: Option<Arc<DeferredStrings>>,
    kernel: Kernel,
}

impl Values {
    /// If `plain_rows` is given, a dictionary with far more strings than that is left undecoded.
    pub(super) fn load(
        column: &Column,
        fetched: &mut Fetched,
        plain_rows: Option<usize>,
    ) -> Result<Self> {
        let Some(file) = column.dictionary_file() else { return Self::decode(column, None) };
        let backup = column.backup();
        backup.options.check_dictionary(backup.len(file))?;
        let stored = backup.unpack(file, fetched)?;
        if let Some(rows) = plain_rows
            && let Some(deferred) = DeferredStrings::for_rows(column, &stored, rows)?
        {
            let deferred = Arc::new(deferred);
            return Ok(Self {
                converter: Box::new(deferred.clone()),
                entries: DictionaryEntries::default(),
                deferred: Some(deferred),
                kernel: backup.options.kernel,
            });
        }
        Self::decode(column, Some(&stored))
    }

    /// `stored` is the dictionary's file, if the column has one.
    pub(super) fn decode(column: &Column, stored: Option<&[u8]>) -> Result<Self> {
        let backup = column.backup();
        let has_header = column.storage()?.source.has_header();
        let dictionary = stored.map(|bytes| Dictionary::parse(bytes, has_header)).transpose()?;
        // Entries of the wrong kind are left out, so that a row that uses one is an error.
        let numbers = if let Some(Dictionary::Numbers(numbers)) = dictionary {
            numbers
        } else {
            Numbers::default()
        };
        let (converter, entries) = match column.column_type() {
            ColumnType::Int64 => NumericConverter::<Int64Type>::load(column, numbers),
            ColumnType::Double if column.stored_type() == ColumnType::Decimal => {
                NumericConverter::<FloatCurrency>::load(column, numbers)
            }
            ColumnType::Date => NumericConverter::<Date32Type>::load(column, numbers),
            ColumnType::Time => NumericConverter::<Time32MillisecondType>::load(column, numbers),
            ColumnType::Double => NumericConverter::<Float64Type>::load(column, numbers),
            ColumnType::Decimal => NumericConverter::<Decimal128Type>::load(column, numbers),
            ColumnType::DateTime => {
                NumericConverter::<TimestampMillisecondType>::load(column, numbers)
            }
            ColumnType::Boolean => NumericConverter::<UInt8Type>::load(column, numbers),
            ColumnType::String | ColumnType::Binary => {
                let strings = if let Some(Dictionary::Strings(strings)) = dictionary {
                    strings
                } else {
                    Default::default()
                };
                text::load(&strings, column.field().data_type(), &backup.options)
            }
        }?;
        Ok(Self { converter, entries, deferred: None, kernel: backup.options.kernel })
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let dictionary = self.entries.dictionary.as_ref();
        dictionary.map_or(0, |dictionary| dictionary.get_buffer_memory_size())
            + self.converter.table_bytes()
    }

    /// Does nothing to a column of numbers.
    pub(super) fn set_text(&mut self, text: Text) -> Result<()> {
        if let Some(dictionary) = &self.entries.dictionary
            && let Some(converter) = text::converter(dictionary, text)?
        {
            self.converter = converter;
        }
        Ok(())
    }

    /// The rows of `slices`, or `None` if they need the checks of [`convert`](Self::convert). A
    /// `selection` applies to a single slice. `has_nulls` is only the metadata's claim: if it is
    /// false and a row is null, the result is `None`.
    pub(super) fn read(
        &self,
        slices: &[Segment<'_>],
        selection: Option<&BooleanBuffer>,
        has_nulls: bool,
        pool: &BufferPool,
    ) -> Option<ArrayRef> {
        if !self.entries.unfit.is_empty() || !self.entries.null_ids.is_empty() {
            return None;
        }
        let mut rows = UncheckedRows { slices, selection, first_id: FIRST_ID, nulls: None, pool };
        if has_nulls {
            let valid = rows.bitmap(|slice, bitmap| slice.select_in(FIRST_ID.., bitmap))?;
            rows.nulls = Some(NullBuffer::new(valid)).filter(|nulls| nulls.null_count() > 0);
            rows.first_id = NULL_ID;
        }
        self.converter.read(rows)
    }

    pub(super) fn convert(&self, ids: &[u32]) -> Result<ArrayRef> {
        let Extremes { lowest, highest } = self.kernel.vectorize(
            #[inline(always)]
            move || Extremes::of(ids, 0),
        );
        if lowest < NULL_ID {
            return Err(fault!(
                Corrupt,
                "a row holds the id {lowest}, which is neither null nor a value"
            ));
        }
        let decoded = self.entries.dictionary.as_ref().map(|dictionary| dictionary.len());
        if let Some(entries) = decoded.or(self.deferred.as_ref().map(|deferred| deferred.len()))
            && highest.checked_sub(FIRST_ID).is_some_and(|index| index as usize >= entries)
        {
            return Err(fault!(
                Corrupt,
                "a row holds the id {highest}, but the dictionary has {entries} entries of the column's type"
            ));
        }
        if !self.entries.unfit.is_empty()
            && let Some(&id) = ids.iter().find(|id| self.entries.unfit.binary_search(id).is_ok())
        {
            return Err(unfit(id));
        }
        let nulls = match &self.entries.null_ids[..] {
            [] => (lowest == NULL_ID).then(|| self.validity(ids)),
            null_ids => Some(
                ids.iter()
                    .map(|id| *id != NULL_ID && null_ids.binary_search(id).is_err())
                    .collect(),
            ),
        };
        self.converter.convert(ids, nulls)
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
