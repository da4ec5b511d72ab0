//! The plain forms of the calls that compute on a segment: a row at a time, whatever its entry.
//! The scalar level runs them, and the other levels are tested against them.
#![forbid(unsafe_code)]

use super::{Entry, Segment, TableIds};
use crate::error::{Error, Result, fault};
use crate::simd::uninit::Out;

impl Segment<'_> {
    pub(super) fn ids(&self) -> impl Iterator<Item = u32> {
        self.entries()
            .flat_map(move |entry| (0..entry.rows()).map(move |row| self.id_in(entry, row)))
    }

    #[inline(always)]
    pub(super) fn id_in(&self, entry: Entry, row: usize) -> u32 {
        match entry {
            Entry::Run { id, .. } => id,
            Entry::Packed { first, .. } => self.packed.id_at(first + row),
        }
    }
}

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

/// Writes `value` of each selected id's place in a table.
pub(super) fn map_selected<T: Copy>(
    segment: &Segment<'_>,
    bitmap: &[u8],
    table: TableIds,
    out: &mut Out<T>,
    value: impl Fn(u32) -> T,
) -> Result<()> {
    for (slot, (row, id)) in selected(segment, bitmap).enumerate() {
        out.put(slot, &[value(place_of(id, table, row)?)]);
    }
    Ok(())
}

/// Hands `visit` each row, and its id's place in a table.
pub(super) fn for_each_place(
    segment: &Segment<'_>,
    table: TableIds,
    mut visit: impl FnMut(usize, usize),
) -> Result<()> {
    for (row, id) in segment.ids().enumerate() {
        visit(row, place_of(id, table, row)? as usize);
    }
    Ok(())
}

fn place_of(id: u32, table: TableIds, row: usize) -> Result<u32> {
    match id.checked_sub(table.first) {
        Some(place) if (place as usize) < table.len => Ok(place),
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
