//! From ids to a conforming hybrid segment.

use std::ops::Range;

use super::{Layout, SHORTEST_RUN};
use crate::bitpack::{Width, pack_onto};
use crate::error::{Result, fault};

/// The engine never allocates fewer entries.
const FEWEST_ENTRIES: usize = 16;

/// A hybrid segment in `.idf` form, with the layout that is needed to read it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Encoded {
    bytes: Vec<u8>,
    layout: Layout,
}

impl Encoded {
    /// The block of entries, then the block of packed words.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes, owned.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The rows, width and minimum. The bytes do not hold them, so store them alongside.
    pub fn layout(&self) -> Layout {
        self.layout
    }
}

/// Encodes `ids`: runs for 64 or more equal ids, and the rest packed at the narrowest width above
/// their lowest id.
///
/// # Errors
///
/// If there are more than 2^31 ids, which the format's offsets cannot address.
pub fn encode(ids: &[u32]) -> Result<Encoded> {
    let stretches = split(ids)?;
    let packed = packed_ids(ids, &stretches);
    let min = packed.clone().min().or_else(|| ids.iter().copied().min()).unwrap_or(0);
    let width = Width::narrowest(packed.max().map_or(0, |max| max - min));
    Ok(write(ids, &stretches, width, min))
}

/// Encodes `ids` with a given `width` and `min`. Ids in runs need not fit them.
///
/// # Errors
///
/// As [`encode`]; or if `width` is not one of [`WIDTHS`](crate::bitpack::WIDTHS), or a packed id
/// less `min` (modulo 2^32) does not fit in it.
pub fn encode_with(ids: &[u32], width: u32, min: u32) -> Result<Encoded> {
    let (width, stretches) = (Width::new(width)?, split(ids)?);
    for stretch in stretches.iter().filter(|stretch| !stretch.is_run) {
        width.check_fit(&ids[stretch.rows.clone()], min, stretch.rows.start)?;
    }
    Ok(write(ids, &stretches, width, min))
}

/// The rows of one entry.
struct Stretch {
    rows: Range<usize>,
    is_run: bool,
}

fn split(ids: &[u32]) -> Result<Vec<Stretch>> {
    if ids.len() > 1 << 31 {
        return Err(fault!(
            InvalidArgument,
            "{} rows are more than the 2^31 of one segment",
            ids.len()
        ));
    }
    let mut stretches: Vec<Stretch> = Vec::new();
    let mut start = 0;
    for equal in ids.chunk_by(u32::eq) {
        // An entry with its top bit set would read as packed.
        let is_run = equal.len() >= SHORTEST_RUN && i32::try_from(equal[0]).is_ok();
        let end = start + equal.len();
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

fn write(ids: &[u32], stretches: &[Stretch], width: Width, min: u32) -> Encoded {
    let slots = stretches.len().max(FEWEST_ENTRIES);
    let mut bytes = (slots as u64).to_le_bytes().to_vec();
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
    bytes.reserve_exact(8 * words);
    pack_onto(packed_ids(ids, stretches), width, min, &mut bytes);
    bytes.resize(end, 0);
    Encoded { bytes, layout: Layout { rows: ids.len(), width: Some(width), min, hybrid: true } }
}
