//! The trait that each kind of column implements to turn ids into arrays, and its inputs.

use arrow_array::ArrayRef;
use arrow_buffer::{
    ArrowNativeType, BooleanBuffer, BooleanBufferBuilder, NullBuffer, ScalarBuffer,
};

use super::pool::BufferPool;
use crate::error::{Result, fault};
use crate::model::NULL_ID;
use crate::util::alloc::try_with_capacity;
use crate::xm::Segment;
use crate::xm::TableIds;

pub(super) trait Converter: Send + Sync {
    /// Each id must be null or that of a value, and within the dictionary if there is one.
    fn convert(&self, ids: &[u32], nulls: Option<NullBuffer>) -> Result<ArrayRef>;

    /// The fast path. `None` if any row holds an id that is not known to be valid.
    fn read(&self, rows: UncheckedRows<'_>) -> Option<ArrayRef>;

    /// The memory of its lookup table, in addition to the dictionary's.
    fn table_bytes(&self) -> usize {
        0
    }
}

/// A column's dictionary, if it has one.
#[derive(Default)]
pub(in crate::model) struct DictionaryEntries {
    pub(in crate::model) dictionary: Option<ArrayRef>,
    /// The sorted ids of entries that the column's type cannot hold. Dictionaries keep entries that
    /// no row uses, so these are an error only if a row does.
    pub(in crate::model) unfit: Vec<u32>,
    /// The sorted ids of entries that are read as null.
    pub(in crate::model) null_ids: Vec<u32>,
}

/// Rows whose ids have not been checked.
pub(super) struct UncheckedRows<'r> {
    pub(super) slices: &'r [Segment<'r>],
    /// Which rows are wanted, if not all. There is then only one slice.
    pub(super) selection: Option<&'r BooleanBuffer>,
    /// The lowest id that the rows may hold. It is the null id only if `nulls` has been computed.
    pub(super) first_id: u32,
    pub(super) nulls: Option<NullBuffer>,
    pub(super) pool: &'r BufferPool,
}

impl UncheckedRows<'_> {
    /// Each row's entry in a table that starts at the null id.
    pub(super) fn look_up<T: ArrowNativeType>(&self, table: &[T]) -> Option<ScalarBuffer<T>> {
        let table = &table[(self.first_id - NULL_ID) as usize..];
        self.collect(|slice, values| match self.selection {
            None => slice.lookup_onto(self.first_id, table, values),
            Some(selection) => {
                let ids = TableIds::new(self.first_id, table.len());
                slice.map_selected_onto(&selection.sliced(), ids, values, |index| {
                    table[index as usize]
                })
            }
        })
    }

    /// `value(id)` for each row. `None` if an id is above `last_id`.
    #[inline(always)]
    pub(super) fn map<T: ArrowNativeType>(
        &self,
        last_id: u32,
        value: impl Fn(u32) -> T + Copy,
    ) -> Option<ScalarBuffer<T>> {
        let first_id = self.first_id;
        let ids = self.ids_up_to(last_id);
        self.collect(|slice, values| match self.selection {
            None => slice.map_onto(
                ids,
                values,
                #[inline(always)]
                move |index| value(index.wrapping_add(first_id)),
            ),
            Some(selection) => slice.map_selected_onto(
                &selection.sliced(),
                ids,
                values,
                #[inline(always)]
                move |index| value(index.wrapping_add(first_id)),
            ),
        })
    }

    /// Each row's id plus `base`. `None` if an id is above `last_id`, up to which the sums must fit.
    pub(super) fn add_base(&self, last_id: u32, base: i64) -> Option<ScalarBuffer<i64>> {
        let bitmap = self.selection.map(BooleanBuffer::sliced);
        let ids = self.ids_up_to(last_id);
        self.collect(|slice, values| slice.values_onto(bitmap.as_deref(), ids, base, values))
    }

    fn ids_up_to(&self, last_id: u32) -> TableIds {
        let len = last_id.saturating_add(1).saturating_sub(self.first_id) as usize;
        TableIds::new(self.first_id, len)
    }

    fn collect<T: ArrowNativeType>(
        &self,
        append: impl Fn(&Segment<'_>, &mut Vec<T>) -> Result<()>,
    ) -> Option<ScalarBuffer<T>> {
        let len = match self.selection {
            None => self.slices.iter().map(Segment::rows).sum(),
            Some(selection) => selection.count_set_bits(),
        };
        let mut values = self.pool.take(len).ok()?;
        self.slices.iter().try_for_each(|slice| append(slice, &mut values)).ok()?;
        Some(self.pool.lend(values))
    }

    /// The bitmaps that `select` makes of the slices, joined.
    pub(super) fn bitmap(
        &self,
        select: impl Fn(&Segment<'_>, &mut [u8]) -> Result<()>,
    ) -> Option<BooleanBuffer> {
        let bitmap = |slice: &Segment<'_>| {
            let mut bytes = vec![0; slice.rows().div_ceil(8)];
            select(slice, &mut bytes).ok()?;
            Some(BooleanBuffer::new(bytes.into(), 0, slice.rows()))
        };
        if let [only] = self.slices {
            let all = bitmap(only)?;
            return Some(match self.selection {
                None => all,
                Some(selection) => selected_bits(&all, selection),
            });
        }
        let mut joined = BooleanBufferBuilder::new(0);
        for slice in self.slices {
            joined.append_buffer(&bitmap(slice)?);
        }
        Some(joined.finish())
    }
}

fn selected_bits(bits: &BooleanBuffer, selection: &BooleanBuffer) -> BooleanBuffer {
    let len = selection.count_set_bits();
    if (bits & selection).count_set_bits() == len {
        return BooleanBuffer::new_set(len);
    }
    let mut rows = selection.set_indices();
    BooleanBuffer::collect_bool(len, |_| rows.next().is_some_and(|row| bits.value(row)))
}

/// `value` of each id.
pub(super) fn map_ids<T>(ids: &[u32], value: impl Fn(u32) -> T) -> Result<Vec<T>> {
    let mut values = try_with_capacity(ids.len())?;
    values.extend(ids.iter().map(|&id| value(id)));
    Ok(values)
}

#[cold]
pub(super) fn unfit(id: u32) -> crate::Error {
    fault!(Corrupt, "the value of id {id} does not fit the column's type")
}
