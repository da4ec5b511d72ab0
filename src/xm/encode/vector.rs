//! The vectorised encoder. One pass finds the entries and the range of ids, and a second packs.
//!
//! Runs are detected block-wise. Any 64 equal ids contain a whole block of 32, wherever the blocks
//! start. So only a block whose ids are all equal needs a closer look.
#![forbid(unsafe_code)]

use std::ops::Range;

use crate::Kernel;
use crate::bitpack::{Extremes, Packer, Width, mask_of};
use crate::xm::entry::fields;
use crate::xm::{Layout, MIN_ENTRIES, MIN_RUN_ROWS};

/// The result of the first pass.
struct EntryStats {
    packed_rows: usize,
    /// The extremes of `id - base` over the packed ids.
    extremes: Extremes,
    lowest_run: Option<u32>,
}

/// `None` if an id does not fit the given `packing`, or memory runs out.
pub(super) fn encode(
    ids: &[u32],
    packing: Option<(Width, u32)>,
    kernel: Kernel,
    bytes: &mut Vec<u8>,
) -> Option<Layout> {
    bytes.clear();
    bytes.try_reserve(8).ok()?;
    bytes.extend([0; 8]);
    let base = packing.map_or(0, |(_, min)| min);
    let EntryStats { packed_rows, extremes, lowest_run } = match kernel.0 {
        #[cfg(target_arch = "x86_64")]
        crate::simd::Level::Avx512(simd) => simd.vectorize(
            #[inline(always)]
            || {
                append_entries(
                    ids,
                    base,
                    #[inline(always)]
                    |ids| super::avx512::leading_packed(simd, ids, base),
                    bytes,
                )
            },
        ),
        _ => kernel.vectorize(
            #[inline(always)]
            || append_entries(ids, base, |_| (0, Extremes::NONE), bytes),
        ),
    }?;
    let (width, min) = match packing {
        Some((width, _)) if extremes.highest > width.mask() => return None,
        Some(given) => given,
        None if packed_rows == 0 => (Width::narrowest(0), lowest_run.unwrap_or(0)),
        None => (Width::narrowest(extremes.highest - extremes.lowest), extremes.lowest),
    };

    let entries = bytes.len() / 8 - 1;
    // Like Microsoft's engine, allocate words for one value more than is stored.
    let slots = entries.max(MIN_ENTRIES);
    let words = packed_rows / width.per_word() + 1;
    bytes[..8].copy_from_slice(&(slots as u64).to_le_bytes());
    bytes.try_reserve_exact(8 * (2 + slots + words) - bytes.len()).ok()?;
    bytes.resize(8 * (2 + slots + words), 0);
    let (front, packed) = bytes.split_at_mut(8 * (2 + slots));
    let front = front.as_chunks_mut::<8>().0;
    front[1 + slots] = (words as u64).to_le_bytes();

    let mut packer = Packer::new(packed, width, min, kernel);
    let mut row = 0;
    for (first, rows) in front[1..=entries].iter().map(fields) {
        if first < 0 {
            packer.append(&ids[row..row + rows]);
        }
        row += rows;
    }
    packer.finish();
    Some(Layout { rows: ids.len(), width: Some(width), min, hybrid: true })
}

/// Appends the entries to `bytes`. `leading_packed` is a shortcut that may show a prefix of the ids
/// to be packed: it returns the prefix's length and extremes.
#[inline(always)]
fn append_entries(
    ids: &[u32],
    base: u32,
    leading_packed: impl Fn(&[u32]) -> (usize, Extremes),
    bytes: &mut Vec<u8>,
) -> Option<EntryStats> {
    let mut append = |first: u32, rows: usize| {
        let entry = u64::from(first) | (rows as u64) << 32;
        bytes.try_reserve(8).ok().map(|()| bytes.extend(entry.to_le_bytes()))
    };
    let mut row = 0;
    let mut packed_rows = 0;
    let mut extremes = Extremes::NONE;
    let mut lowest_run = None;
    while row < ids.len() {
        let (prefix_len, prefix_extremes) = leading_packed(&ids[row..]);
        extremes.widen(prefix_extremes);
        let run = next_run(ids, row + prefix_len);
        if run.start > row {
            append(!(packed_rows as u32), run.start - row)?;
            packed_rows += run.start - row;
            extremes.widen(Extremes::of(&ids[row + prefix_len..run.start], base));
        }
        if let Some(&id) = ids.get(run.start) {
            append(id, run.len())?;
            lowest_run = Some(id.min(lowest_run.unwrap_or(id)));
        }
        row = run.end;
    }
    Some(EntryStats { packed_rows, extremes, lowest_run })
}

/// The first run at or after row `from`. If there is none, the empty range at the end.
#[inline(always)]
fn next_run(ids: &[u32], from: usize) -> Range<usize> {
    let mut row = from;
    while let Some(block) = ids[row..].first_chunk::<32>() {
        let id = block[0];
        // An entry with its top bit set would read as packed.
        if !are_all(block, id) || id >> 31 != 0 {
            row += 32;
            continue;
        }
        // The run starts within the block before, or it would have been found there.
        let before = ids[from..row]
            .last_chunk()
            .map_or(0, |block| mask_of(block, |other| other == id).leading_ones());
        let start = row - before as usize;
        row += equal_len(&ids[row..], id);
        if row - start >= MIN_RUN_ROWS {
            return start..row;
        }
    }
    ids.len()..ids.len()
}

#[inline(always)]
fn are_all(block: &[u32; 32], id: u32) -> bool {
    let mut differences = 0;
    for other in block {
        differences |= other ^ id;
    }
    differences == 0
}

/// The length of the prefix of `ids` that equals `id`.
#[inline(always)]
fn equal_len(ids: &[u32], id: u32) -> usize {
    let (blocks, rest) = ids.as_chunks::<32>();
    for (index, block) in blocks.iter().enumerate() {
        if !are_all(block, id) {
            return 32 * index + mask_of(block, |other| other == id).trailing_ones() as usize;
        }
    }
    32 * blocks.len() + rest.iter().take_while(|&&other| other == id).count()
}

#[cfg(test)]
mod tests {
    use crate::Kernel;
    use crate::bitpack::Width;
    use crate::xm::Segment;

    /// If the vector encoder gave up, the fallback to the reference would hide it.
    #[test]
    fn it_takes_all_ids_that_fit() {
        let ids =
            Vec::from_iter((0..3000).map(|row| if row % 1000 < 200 { 9 } else { 3 + row % 61 }));
        for kernel in Kernel::available() {
            for packing in [None, Some((Width::narrowest(63), 3))] {
                for ids in [&ids[..], &ids[..200], &ids[200..300], &[]] {
                    let mut bytes = Vec::new();
                    let layout = super::encode(ids, packing, kernel, &mut bytes).unwrap();
                    assert!(Segment::parse(&bytes, layout).unwrap().decode().unwrap() == ids);
                }
            }
        }
    }
}
