//! The reference implementations of the compute calls: a row at a time, whatever its entry. The
//! scalar level runs them, and the other levels are tested against them.
#![forbid(unsafe_code)]

use std::ops::Range;

use super::chunks::Selection;
use super::lookup::TableIds;
use crate::error::{Error, Result, fault};
use crate::simd::uninit::Out;
use crate::xm::Segment;

pub(super) fn select(segment: &Segment<'_>, matches: impl Fn(u32) -> bool, bitmap: &mut [u8]) {
    bitmap.fill(0);
    for (row, id) in segment.ids().enumerate() {
        bitmap[row / 8] |= u8::from(matches(id)) << (row % 8);
    }
}

pub(super) fn retain(segment: &Segment<'_>, matches: impl Fn(u32) -> bool, bitmap: &mut [u8]) {
    for (row, id) in segment.ids().enumerate() {
        bitmap[row / 8] &= !(u8::from(!matches(id)) << (row % 8));
    }
}

/// Each selected row, with its id.
pub(super) fn selected(
    segment: &Segment<'_>,
    selection: Selection<'_>,
) -> impl Iterator<Item = (usize, u32)> {
    segment.ids().enumerate().filter(move |&(row, _)| selection.contains(row))
}

pub(super) fn decode_selected(segment: &Segment<'_>, bitmap: &[u8], ids: &mut [u32]) {
    for (slot, (_, id)) in ids.iter_mut().zip(selected(segment, Selection::Bitmap(bitmap))) {
        *slot = id;
    }
}

/// Writes `value(index)` for each selected id's index into a table.
pub(super) fn map_selected<T: Copy>(
    segment: &Segment<'_>,
    bitmap: &[u8],
    table: TableIds,
    out: &mut Out<T>,
    value: impl Fn(u32) -> T,
) -> Result<()> {
    for (slot, (row, id)) in selected(segment, Selection::Bitmap(bitmap)).enumerate() {
        out.put(slot, &[value(index_of(id, table, row)?)]);
    }
    Ok(())
}

/// Calls `visit` with each selected row and its id's index into a table.
pub(super) fn for_each_index(
    segment: &Segment<'_>,
    selection: Selection<'_>,
    table: TableIds,
    mut visit: impl FnMut(usize, usize),
) -> Result<()> {
    for (row, id) in selected(segment, selection) {
        visit(row, index_of(id, table, row)? as usize);
    }
    Ok(())
}

pub(super) fn count_each(
    segment: &Segment<'_>,
    selection: Selection<'_>,
    table: TableIds,
    counts: &mut [u64],
) -> Result<()> {
    for_each_index(segment, selection, table, |_, index| {
        counts[index] = counts[index].wrapping_add(1);
    })
}

pub(super) fn sum_each(
    keys: &Segment<'_>,
    values: &Segment<'_>,
    selection: Selection<'_>,
    table: TableIds,
    sums: &mut [u128],
) -> Result<()> {
    for ((row, key), (_, value)) in selected(keys, selection).zip(selected(values, selection)) {
        let index = index_of(key, table, row)? as usize;
        sums[index] = sums[index].wrapping_add(value.into());
    }
    Ok(())
}

/// The error for the first selected id among `rows` that is outside a table. There must be one.
#[cold]
pub(super) fn first_outside(
    segment: &Segment<'_>,
    rows: Range<usize>,
    selection: Selection<'_>,
    table: TableIds,
) -> Error {
    let mut selected_rows = rows.filter(|&row| selection.contains(row));
    let error = selected_rows
        .find_map(|row| segment.id_at(row).and_then(|id| index_of(id, table, row)).err());
    error.expect("a kernel found such a row")
}

fn index_of(id: u32, table: TableIds, row: usize) -> Result<u32> {
    match id.checked_sub(table.first) {
        Some(index) if (index as usize) < table.len => Ok(index),
        _ => Err(outside_table(id, table, row)),
    }
}

#[cold]
pub(super) fn outside_table(
    id: u32,
    TableIds { first: first_id, len }: TableIds,
    row: usize,
) -> Error {
    fault!(
        OutOfRange,
        "id {id} is outside the dictionary, which has {len} entries from id {first_id} on"
    )
    .at_row(row)
}
