//! The reference encoder, an id at a time. Its bytes are version 1 of the format.
#![forbid(unsafe_code)]

use std::ops::Range;

use crate::bitpack::Width;
use crate::error::Result;
use crate::util::alloc::{try_reserve, try_with_capacity};
use crate::xm::{FEWEST_ENTRIES, Layout, SHORTEST_RUN};

/// `packing` is a width and a minimum, if they are given.
pub(super) fn encode(ids: &[u32], packing: Option<(Width, u32)>) -> Result<(Vec<u8>, Layout)> {
    let stretches = split(ids)?;
    if let Some((width, min)) = packing {
        for stretch in stretches.iter().filter(|stretch| !stretch.is_run) {
            width.check_fit(&ids[stretch.rows.clone()], min, stretch.rows.start)?;
        }
        return write(ids, &stretches, width, min);
    }
    let packed = packed_ids(ids, &stretches);
    let min = packed.clone().min().or_else(|| ids.iter().copied().min()).unwrap_or(0);
    let width = Width::narrowest(packed.max().map_or(0, |max| max - min));
    write(ids, &stretches, width, min)
}

/// The rows of one entry.
pub(super) struct Stretch {
    pub(super) rows: Range<usize>,
    pub(super) is_run: bool,
}

fn split(ids: &[u32]) -> Result<Vec<Stretch>> {
    let mut stretches: Vec<Stretch> = Vec::new();
    let mut start = 0;
    for equal in ids.chunk_by(u32::eq) {
        // An entry with its top bit set would read as packed.
        let is_run = equal.len() >= SHORTEST_RUN && i32::try_from(equal[0]).is_ok();
        let end = start + equal.len();
        try_reserve(&mut stretches, 1)?;
        match stretches.last_mut() {
            Some(last) if !last.is_run && !is_run => last.rows.end = end,
            _ => stretches.push(Stretch { rows: start..end, is_run }),
        }
        start = end;
    }
    Ok(stretches)
}

fn packed_ids(ids: &[u32], stretches: &[Stretch]) -> impl Iterator<Item = u32> + Clone {
    stretches
        .iter()
        .filter(|stretch| !stretch.is_run)
        .flat_map(|stretch| &ids[stretch.rows.clone()])
        .copied()
}

/// The length of what [`write()`] gives.
pub(super) fn byte_len(stretches: &[Stretch], width: Width) -> usize {
    let packed = stretches.iter().filter(|stretch| !stretch.is_run);
    let packed_rows: usize = packed.map(|stretch| stretch.rows.len()).sum();
    8 * (2 + stretches.len().max(FEWEST_ENTRIES) + packed_rows / width.per_word() + 1)
}

pub(super) fn write(
    ids: &[u32],
    stretches: &[Stretch],
    width: Width,
    min: u32,
) -> Result<(Vec<u8>, Layout)> {
    let slots = stretches.len().max(FEWEST_ENTRIES);
    let mut bytes = try_with_capacity(byte_len(stretches, width))?;
    bytes.extend((slots as u64).to_le_bytes());
    let mut packed_rows = 0;
    for Stretch { rows, is_run } in stretches {
        let first = if *is_run { ids[rows.start] } else { !(packed_rows as u32) };
        bytes.extend(first.to_le_bytes());
        bytes.extend((rows.len() as u32).to_le_bytes());
        packed_rows += if *is_run { 0 } else { rows.len() };
    }
    bytes.resize(8 + 8 * slots, 0);

    // Like the engine, leave room for one value more than is stored.
    let words = packed_rows / width.per_word() + 1;
    bytes.extend((words as u64).to_le_bytes());
    let end = bytes.len() + 8 * words;
    pack_onto(packed_ids(ids, stretches), width, min, &mut bytes);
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
