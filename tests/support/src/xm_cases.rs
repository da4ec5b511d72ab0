//! Builds segments bit by bit, without the crate's encoder, along with the ids that they hold.

use fastrand::Rng;
use runpack::bitpack::WIDTHS;
use runpack::xm::{Layout, Segment};

/// Value number `number` of `words`, straight from the definition.
pub fn value_at(words: &[u8], width: u32, number: usize) -> u32 {
    let per_word = 64 / width as usize;
    let word = u64::from_le_bytes(words[number / per_word * 8..][..8].try_into().unwrap());
    ((word >> (number % per_word * width as usize)) % (1 << width)) as u32
}

pub fn entry_bytes(entries: &[(i32, u32)]) -> Vec<u8> {
    entries
        .iter()
        .flat_map(|(first, count)| [first.to_le_bytes(), count.to_le_bytes()])
        .flatten()
        .collect()
}

/// The parts as the blocks of an `.idf` file.
pub fn blocks(parts: &[&[u8]]) -> Vec<u8> {
    parts
        .iter()
        .flat_map(|part| [&(part.len() as u64 / 8).to_le_bytes()[..], part].concat())
        .collect()
}

pub fn random_bytes(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

/// A valid segment, with garbage wherever the format allows it.
#[derive(Debug)]
pub struct Case {
    pub bytes: Vec<u8>,
    pub layout: Layout,
    pub ids: Vec<u32>,
}

impl Case {
    /// `kind` picks the width, or a sequence. `shape` lists the entries as `(is a run, rows)`. With
    /// none, the segment is a plain one. `seed` decides the rest.
    pub fn new(kind: u8, min: u32, shape: &[(bool, u16)], seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let width = WIDTHS.get(usize::from(kind) % 15).copied();
        let plain = [(false, rng.u16(..600))];
        let is_plain = shape.is_empty() && width.is_some();
        let shape = if is_plain { &plain } else { shape };

        let packed_rows: usize =
            shape.iter().filter(|(is_run, _)| !is_run).map(|&(_, rows)| usize::from(rows)).sum();
        let word_count =
            width.map_or(0, |width| packed_rows.div_ceil(64 / width as usize)) + rng.usize(..3) / 2;
        let words = random_bytes(&mut rng, 8 * word_count);
        let stored = |number| width.map_or(number as u32, |width| value_at(&words, width, number));

        let mut entries = Vec::new();
        let mut ids = Vec::new();
        let mut used = 0;
        for &(is_run, rows) in shape {
            if is_run {
                let id =
                    if rng.u8(..8) == 0 { rng.u32(..) } else { min.wrapping_add(rng.u32(..12)) }
                        & i32::MAX as u32;
                entries.push((id as i32, rows.into()));
                ids.extend(std::iter::repeat_n(id, rows.into()));
            } else {
                entries.push((-1 - used as i32, rows.into()));
                ids.extend(
                    (used..used + usize::from(rows)).map(|number| stored(number).wrapping_add(min)),
                );
                used += usize::from(rows);
            }
        }
        entries.extend((0..rng.usize(..3)).map(|_| (rng.i32(..), rng.u32(..))));
        let layout = match width {
            Some(width) if is_plain => Layout::plain(ids.len(), width, min).unwrap(),
            Some(width) => Layout::packed(ids.len(), width, min).unwrap(),
            None => Layout::sequence(ids.len(), min),
        };
        let bytes =
            if is_plain { blocks(&[&words]) } else { blocks(&[&entry_bytes(&entries), &words]) };
        Self { bytes, layout, ids }
    }

    pub fn segment(&self) -> Segment<'_> {
        Segment::parse(&self.bytes, self.layout).unwrap()
    }
}

/// A fuzzer's shape, cut to a size that it can try many times a second.
pub fn shortened(shape: Vec<(bool, u16)>) -> Vec<(bool, u16)> {
    shape.into_iter().take(50).map(|(is_run, rows)| (is_run, rows % 1100)).collect()
}
