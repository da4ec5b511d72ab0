//! Interleaved, multi-symbol Huffman decoding of many of a page's strings at once.
//!
//! One table lookup yields up to four symbols. The strings lie back to back, so a *lane* decodes a
//! quarter of them as one stream, without stopping at their ends. Four lanes are interleaved to
//! hide the latency of the lookups.
//!
//! Each lane *marks*, in a bitmap, the bits at which a codeword ends. A string's end in the output
//! is then the rank of its last bit: the number of marks up to that bit.
//!
//! ```text
//! bits      0 1 1 0 1 0 0      codewords 0, 11, 0, 10, 0; strings end at bits 3 and 7
//! marks     1 0 1 1 0 1 1
//! ranks         2       5      the strings have symbols 0..2 and 2..5
//! ```
//!
//! Any irregularity gives `None`, and the reference decoder then reports it.

use super::huffman_code::{PageCode, SHORT_BITS};
use super::page::{HuffmanPage, SLACK, window_at};

const LANES: usize = 4;

/// How many lookups one load of 57 bits serves.
const LOOKUPS: usize = 5;

/// A table entry: the symbols that the next bits stand for. If `bits` is 0, they start a longer
/// codeword, or an invalid one.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
struct TableEntry {
    symbols: [u8; 4],
    count: u8,
    bits: u8,
    /// Bit `k` is set if one of the codewords ends after `k` bits.
    ends: u16,
}

/// The tables and buffers, which are reused from page to page.
#[derive(Default)]
pub(super) struct LockstepDecoder {
    table: Vec<TableEntry>,
    stream: Vec<u8>,
    symbols: Vec<u8>,
    marks: Vec<[u8; 8]>,
    /// For each word of `marks`, how many marks come before it.
    ranks: Vec<u32>,
    ends: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct BitLane {
    bit: usize,
    end: usize,
    written: usize,
    /// The marks from the start of the current byte on. They are stored again with the next marks.
    pending: u64,
    /// The byte offset of the lane's marks from its bits, which keeps them clear of its
    /// neighbours'.
    shift: usize,
}

impl LockstepDecoder {
    /// `bounds` holds the bit at which each string starts, and then that at which the last one
    /// ends. They ascend, and lie within the page. For each lane, `on_strings` gets its symbols,
    /// and the offset in them at which each string ends.
    #[inline(always)]
    pub(super) fn decode(
        &mut self,
        page: &HuffmanPage<'_>,
        bounds: &[u32],
        mut on_strings: impl FnMut(&[u8], &[u32]) -> Option<()>,
    ) -> Option<()> {
        let first = *bounds.first()? as usize;
        let last = *bounds.last()? as usize;
        let code = PageCode::of(page).ok()?;
        let shortest = code.shortest()?;
        self.build_table(&code);
        let origin = page.load(first..last, &mut self.stream).ok()?;
        // A lane may mark and write beyond its end, but by less than the slack.
        grow(&mut self.marks, (self.stream.len() + LANES * SLACK) / 8)?;
        grow(&mut self.symbols, (last - first) / shortest + 2 * LANES * SLACK)?;

        let first_string = |lane: usize| match lane {
            LANES => bounds.len() - 1,
            _ => bounds
                .partition_point(|&bound| (bound as usize) < first + (last - first) / LANES * lane),
        };
        let parts: [&[u32]; LANES] =
            std::array::from_fn(|lane| &bounds[first_string(lane)..=first_string(lane + 1)]);
        let starts: [BitLane; LANES] = std::array::from_fn(|lane| {
            let start = parts[lane][0] as usize;
            let end = parts[lane][parts[lane].len() - 1] as usize;
            let bit = start - origin;
            let written = (start - first) / shortest + 2 * lane * SLACK;
            BitLane {
                bit,
                end: end - origin,
                written,
                pending: 1 << (bit % 8),
                shift: lane * SLACK,
            }
        });
        self.run(&code, starts)?;

        self.ranks.clear();
        let mut total = 0_u32;
        self.ranks.extend(self.marks.iter().take((self.stream.len() + LANES * SLACK) / 8).map(
            |&word| {
                let before = total;
                total = total.wrapping_add(u64::from_le_bytes(word).count_ones());
                before
            },
        ));
        for (lane, bounds) in starts.iter().zip(parts) {
            let marks = &self.marks[..];
            let ranks = &self.ranks[..];
            let mut are_marked = true;
            let mut rank = |bound: u32| {
                let bit = bound as usize - origin + 8 * lane.shift;
                let up_to = u64::from_le_bytes(marks[bit / 64]) << (63 - bit % 64);
                are_marked &= up_to >> 63 == 1;
                ranks[bit / 64].wrapping_add(up_to.count_ones())
            };
            let before = rank(bounds[0]);
            self.ends.resize(bounds.len() - 1, 0);
            for (end, &bound) in self.ends.iter_mut().zip(&bounds[1..]) {
                *end = rank(bound).wrapping_sub(before);
            }
            if !are_marked && lane.bit < lane.end {
                return None;
            }
            let len = self.ends.last().map_or(0, |&len| len as usize);
            on_strings(&self.symbols[lane.written..][..len], &self.ends)?;
        }
        Some(())
    }

    #[inline(always)]
    fn run(&mut self, code: &PageCode, mut lanes: [BitLane; LANES]) -> Option<()> {
        let table: &[TableEntry; 1 << SHORT_BITS] = self.table.first_chunk()?;
        let stream = &self.stream[..];
        let symbols = &mut self.symbols[..];
        let marks = self.marks.as_flattened_mut();
        // `used` counts bits from the start of the lane's current byte.
        let mut advance = |lane: &mut BitLane, ends: u64, used: usize| {
            let byte = lane.bit / 8;
            marks[byte + lane.shift..byte + lane.shift + 8].copy_from_slice(&ends.to_le_bytes());
            lane.bit = 8 * byte + used;
            lane.pending = ends >> (used / 8 * 8);
        };
        while lanes.iter().any(|lane| lane.bit < lane.end) {
            for lane in &mut lanes {
                if lane.bit >= lane.end {
                    continue;
                }
                let out: &mut [u8; 36] = symbols[lane.written..].first_chunk_mut()?;
                let mut window = window_at(stream, lane.bit);
                let mut used = lane.bit % 8;
                let mut ends = lane.pending;
                let mut written = 0;
                let mut needs_long_code = false;
                for _ in 0..LOOKUPS {
                    let entry = &table[(window >> (64 - SHORT_BITS)) as usize];
                    out[written % 32..][..4].copy_from_slice(&entry.symbols);
                    ends |= u64::from(entry.ends).wrapping_shl(used as u32);
                    written += usize::from(entry.count);
                    used += usize::from(entry.bits);
                    window = window.wrapping_shl(entry.bits.into());
                    needs_long_code = entry.bits == 0;
                }
                lane.written += written;
                advance(lane, ends, used);
                if needs_long_code && lane.bit < lane.end {
                    let long = code.find(window_at(stream, lane.bit))?;
                    symbols[lane.written] = long.symbol;
                    lane.written += 1;
                    let used = lane.bit % 8 + usize::from(long.len);
                    advance(lane, lane.pending | 1 << used, used);
                }
            }
        }
        Some(())
    }

    #[inline(always)]
    fn build_table(&mut self, code: &PageCode) {
        self.table.clear();
        self.table.extend((0..code.short.len()).map(|index| {
            let mut entry = TableEntry::default();
            for slot in 0..entry.symbols.len() {
                let next = code.short[(index << entry.bits) % code.short.len()];
                if next.len == 0 || u32::from(entry.bits + next.len) > SHORT_BITS {
                    break;
                }
                entry.symbols[slot] = next.symbol;
                entry.count += 1;
                entry.bits += next.len;
                entry.ends |= 1 << entry.bits;
            }
            entry
        }));
    }
}

fn grow<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> Option<()> {
    buffer.try_reserve(len.saturating_sub(buffer.len())).ok()?;
    buffer.resize(buffer.len().max(len), T::default());
    Some(())
}
