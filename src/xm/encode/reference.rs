//! The reference encoder, an id at a time. Its bytes are version 1 of the format.
#![forbid(unsafe_code)]

use std::ops::Range;

use crate::bitpack::Width;
use crate::error::Result;
use crate::util::alloc::{try_reserve, try_with_capacity};
use crate::xm::{Layout, MIN_ENTRIES, MIN_RUN_ROWS};

/// `packing` is a width and a minimum, if they are given.
pub(super) fn encode(ids: &[u32], packing: Option<(Width, u32)>) -> Result<(Vec<u8>, Layout)> {
    let ranges = split(ids)?;
    if let Some((width, min)) = packing {
        for range in ranges.iter().filter(|range| !range.is_run) {
            width.check_fit(&ids[range.rows.clone()], min, range.rows.start)?;
        }
        return write(ids, &ranges, width, min);
    }
    let packed = packed_ids(ids, &ranges);
    let min = packed.clone().min().or_else(|| ids.iter().copied().min()).unwrap_or(0);
    let width = Width::narrowest(packed.max().map_or(0, |max| max - min));
    write(ids, &ranges, width, min)
}

/// The rows of one entry.
pub(super) struct EntryRange {
    pub(super) rows: Range<usize>,
    pub(super) is_run: bool,
}

fn split(ids: &[u32]) -> Result<Vec<EntryRange>> {
    let mut ranges: Vec<EntryRange> = Vec::new();
    let mut start = 0;
    for equal in ids.chunk_by(u32::eq) {
        // An entry with its top bit set would read as packed.
        let is_run = equal.len() >= MIN_RUN_ROWS && i32::try_from(equal[0]).is_ok();
        let end = start + equal.len();
        try_reserve(&mut ranges, 1)?;
        match ranges.last_mut() {
            Some(last) if !last.is_run && !is_run => last.rows.end = end,
            _ => ranges.push(EntryRange { rows: start..end, is_run }),
        }
        start = end;
    }
    Ok(ranges)
}

fn packed_ids(ids: &[u32], ranges: &[EntryRange]) -> impl Iterator<Item = u32> + Clone {
    ranges.iter().filter(|range| !range.is_run).flat_map(|range| &ids[range.rows.clone()]).copied()
}

/// The length of what [`write()`] returns.
pub(super) fn byte_len(ranges: &[EntryRange], width: Width) -> usize {
    let packed = ranges.iter().filter(|range| !range.is_run);
    let packed_rows: usize = packed.map(|range| range.rows.len()).sum();
    8 * (2 + ranges.len().max(MIN_ENTRIES) + packed_rows / width.per_word() + 1)
}

pub(super) fn write(
    ids: &[u32],
    ranges: &[EntryRange],
    width: Width,
    min: u32,
) -> Result<(Vec<u8>, Layout)> {
    let slots = ranges.len().max(MIN_ENTRIES);
    let mut bytes = try_with_capacity(byte_len(ranges, width))?;
    bytes.extend((slots as u64).to_le_bytes());
    let mut packed_rows = 0;
    for EntryRange { rows, is_run } in ranges {
        let first = if *is_run { ids[rows.start] } else { !(packed_rows as u32) };
        bytes.extend(first.to_le_bytes());
        bytes.extend((rows.len() as u32).to_le_bytes());
        packed_rows += if *is_run { 0 } else { rows.len() };
    }
    bytes.resize(8 + 8 * slots, 0);

    // Like Microsoft's engine, allocate words for one value more than is stored.
    let words = packed_rows / width.per_word() + 1;
    bytes.extend((words as u64).to_le_bytes());
    let end = bytes.len() + 8 * words;
    pack_onto(packed_ids(ids, ranges), width, min, &mut bytes);
    bytes.resize(end, 0);
    Ok((bytes, Layout { rows: ids.len(), width: Some(width), min, hybrid: true }))
}

/// Appends the words for ids that are known to fit.
fn pack_onto(ids: impl Iterator<Item = u32>, width: Width, min: u32, bytes: &mut Vec<u8>) {
    let mut word = 0_u64;
    let mut used = 0;
    ids.for_each(|id| {
        word |= u64::from(id.wrapping_sub(min)) << used;
        used += width.bits();
        if used + width.bits() > 64 {
            bytes.extend(word.to_le_bytes());
            word = 0;
            used = 0;
        }
    });
    if used > 0 {
        bytes.extend(word.to_le_bytes());
    }
}
