//! Decoding many of a page's strings at once.
//!
//! One lookup takes up to four symbols. The strings lie back to back, so a lane runs through a quarter of
//! them without stopping at their ends, and four lanes take turns. Each marks the bits at which a
//! codeword ends; a string then ends after as many symbols as there are marks up to its last bit.
//!
//! Anything odd gives `None`, and the plain decoder then names it.

use super::code::{Code, SHORT};
use super::page::{Page, SLACK, window_at};

const LANES: usize = 4;

/// The lookups that one load of 57 bits serves.
const LOOKUPS: usize = 5;

/// What the next bits stand for. With no `bits`, they start a longer codeword or none.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
struct Step {
    symbols: [u8; 4],
    count: u8,
    bits: u8,
    /// A bit for each number of bits after which one of the codewords ends.
    ends: u16,
}

/// The tables and buffers, which one page after another can use.
#[derive(Default)]
pub(super) struct Lockstep {
    steps: Vec<Step>,
    stream: Vec<u8>,
    symbols: Vec<u8>,
    marks: Vec<[u8; 8]>,
    /// How many marks come before each word of them.
    ranks: Vec<u32>,
    ends: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Lane {
    at: usize,
    end: usize,
    written: usize,
    /// The marks from the start of the byte of `at` on, which are stored again with the next.
    pending: u64,
    /// The lane's marks lie so many bytes further on than its bits, clear of its neighbours'.
    shift: usize,
}

impl Lockstep {
    /// `bounds` are where each string starts, and where the last one ends, in order and within the page.
    /// `on_strings` gets some strings' symbols, and where each of those strings ends in them.
    #[inline(always)]
    pub(super) fn decode(
        &mut self,
        page: &Page<'_>,
        bounds: &[u32],
        mut on_strings: impl FnMut(&[u8], &[u32]) -> Option<()>,
    ) -> Option<()> {
        let first = *bounds.first()? as usize;
        let last = *bounds.last()? as usize;
        let code = Code::of(page).ok()?;
        let shortest = code.shortest()?;
        self.build_steps(&code);
        let origin = page.load(first..last, &mut self.stream).ok()?;
        // A lane also marks and writes less than the slack past its end.
        grow(&mut self.marks, (self.stream.len() + LANES * SLACK) / 8)?;
        grow(&mut self.symbols, (last - first) / shortest + 2 * LANES * SLACK)?;

        let cut = |lane: usize| match lane {
            LANES => bounds.len() - 1,
            _ => bounds
                .partition_point(|&bound| (bound as usize) < first + (last - first) / LANES * lane),
        };
        let parts: [&[u32]; LANES] = std::array::from_fn(|lane| &bounds[cut(lane)..=cut(lane + 1)]);
        let starts: [Lane; LANES] = std::array::from_fn(|lane| {
            let start = parts[lane][0] as usize;
            let end = parts[lane][parts[lane].len() - 1] as usize;
            let at = start - origin;
            let written = (start - first) / shortest + 2 * lane * SLACK;
            Lane { at, end: end - origin, written, pending: 1 << (at % 8), shift: lane * SLACK }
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
            if !are_marked && lane.at < lane.end {
                return None;
            }
            let len = self.ends.last().map_or(0, |&len| len as usize);
            on_strings(&self.symbols[lane.written..][..len], &self.ends)?;
        }
        Some(())
    }

    #[inline(always)]
    fn run(&mut self, code: &Code, mut lanes: [Lane; LANES]) -> Option<()> {
        let steps: &[Step; 1 << SHORT] = self.steps.first_chunk()?;
        let stream = &self.stream[..];
        let symbols = &mut self.symbols[..];
        let marks = self.marks.as_flattened_mut();
        // `used` counts from the start of the byte that the lane was in.
        let mut advance = |lane: &mut Lane, ends: u64, used: usize| {
            let byte = lane.at / 8;
            marks[byte + lane.shift..byte + lane.shift + 8].copy_from_slice(&ends.to_le_bytes());
            lane.at = 8 * byte + used;
            lane.pending = ends >> (used / 8 * 8);
        };
        while lanes.iter().any(|lane| lane.at < lane.end) {
            for lane in &mut lanes {
                if lane.at >= lane.end {
                    continue;
                }
                let out: &mut [u8; 36] = symbols[lane.written..].first_chunk_mut()?;
                let mut window = window_at(stream, lane.at);
                let mut used = lane.at % 8;
                let mut ends = lane.pending;
                let mut written = 0;
                let mut is_stuck = false;
                for _ in 0..LOOKUPS {
                    let step = &steps[(window >> (64 - SHORT)) as usize];
                    out[written % 32..][..4].copy_from_slice(&step.symbols);
                    ends |= u64::from(step.ends).wrapping_shl(used as u32);
                    written += usize::from(step.count);
                    used += usize::from(step.bits);
                    window = window.wrapping_shl(step.bits.into());
                    is_stuck = step.bits == 0;
                }
                lane.written += written;
                advance(lane, ends, used);
                if is_stuck && lane.at < lane.end {
                    let long = code.find(window_at(stream, lane.at))?;
                    symbols[lane.written] = long.symbol;
                    lane.written += 1;
                    let used = lane.at % 8 + usize::from(long.len);
                    advance(lane, lane.pending | 1 << used, used);
                }
            }
        }
        Some(())
    }

    #[inline(always)]
    fn build_steps(&mut self, code: &Code) {
        self.steps.clear();
        self.steps.extend((0..code.short.len()).map(|index| {
            let mut step = Step::default();
            for place in 0..step.symbols.len() {
                let next = code.short[(index << step.bits) % code.short.len()];
                if next.len == 0 || u32::from(step.bits + next.len) > SHORT {
                    break;
                }
                step.symbols[place] = next.symbol;
                step.count += 1;
                step.bits += next.len;
                step.ends |= 1 << step.bits;
            }
            step
        }));
    }
}

fn grow<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> Option<()> {
    buffer.try_reserve(len.saturating_sub(buffer.len())).ok()?;
    buffer.resize(buffer.len().max(len), T::default());
    Some(())
}
