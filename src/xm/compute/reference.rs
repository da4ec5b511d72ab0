//! The reference implementations of the compute calls: a row at a time, whatever its entry. The
//! scalar level runs them, and the other levels are tested against them.
#![forbid(unsafe_code)]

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

/// Each row whose bit is set, with its id.
fn selected(segment: &Segment<'_>, bitmap: &[u8]) -> impl Iterator<Item = (usize, u32)> {
    segment.ids().enumerate().filter(|(row, _)| bitmap[row / 8] >> (row % 8) & 1 == 1)
}

pub(super) fn decode_selected(segment: &Segment<'_>, bitmap: &[u8], ids: &mut [u32]) {
    for (slot, (_, id)) in ids.iter_mut().zip(selected(segment, bitmap)) {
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
    for (slot, (row, id)) in selected(segment, bitmap).enumerate() {
        out.put(slot, &[value(index_of(id, table, row)?)]);
    }
    Ok(())
}

/// Calls `visit` with each row and its id's index into a table.
pub(super) fn for_each_index(
    segment: &Segment<'_>,
    table: TableIds,
    mut visit: impl FnMut(usize, usize),
) -> Result<()> {
    for (row, id) in segment.ids().enumerate() {
        visit(row, index_of(id, table, row)? as usize);
    }
    Ok(())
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
