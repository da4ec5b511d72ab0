//! Decoding many of a page's strings at once.
//!
//! One lookup takes up to four symbols. The strings lie back to back, so a lane runs through a quarter of
//! them without stopping at their ends, and four lanes take turns. Each marks the bits at which a
//! codeword ends; a string then ends after as many symbols as there are marks up to its last bit.
//!
//! Anything odd gives `None`, and the plain decoder then names it.

use bytemuck::pod_read_unaligned;

use super::huffman::{LONGEST, Page};

const LANES: usize = 4;
const TABLE_BITS: u32 = 11;

/// The lookups that one load of 57 bits serves.
const LOOKUPS: usize = 5;

/// More bytes than a lane reads, marks or writes past its end.
const SLACK: usize = 40;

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
    /// The symbol and the length of each longer codeword, by the next `LONGEST` bits from `long_start` on.
    long: Vec<(u8, u8)>,
    long_start: usize,
    /// The bits in byte order, with zeros after them.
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
        let shortest = self.build_tables(page)?;
        let origin = first / 16 * 16;
        let words = &page.words[first / 16..last.div_ceil(16)];
        self.stream.clear();
        self.stream.extend(words.iter().flat_map(|&word| u16::from_le_bytes(word).to_be_bytes()));
        self.stream.extend([0; SLACK]);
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
        self.run(starts)?;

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
    fn run(&mut self, mut lanes: [Lane; LANES]) -> Option<()> {
        let steps: &[Step; 1 << TABLE_BITS] = self.steps.first_chunk()?;
        let stream = &self.stream[..];
        let symbols = &mut self.symbols[..];
        let marks = self.marks.as_flattened_mut();
        let window_at =
            |at: usize| u64::from_be(pod_read_unaligned(&stream[at / 8..at / 8 + 8])) << (at % 8);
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
                let mut window = window_at(lane.at);
                let mut used = lane.at % 8;
                let mut ends = lane.pending;
                let mut written = 0;
                let mut is_stuck = false;
                for _ in 0..LOOKUPS {
                    let step = &steps[(window >> (64 - TABLE_BITS)) as usize];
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
                    let next = (window_at(lane.at) >> (64 - LONGEST)) as usize;
                    let &(symbol, bits) = self.long.get(next.checked_sub(self.long_start)?)?;
                    symbols[lane.written] = symbol;
                    lane.written += 1;
                    let used = lane.at % 8 + usize::from(bits);
                    advance(lane, lane.pending | 1 << used, used);
                }
            }
        }
        Some(())
    }

    /// Returns the length of the shortest codeword.
    #[inline(always)]
    fn build_tables(&mut self, page: &Page<'_>) -> Option<usize> {
        // Too long to fit, where no short codeword starts.
        const NONE: (u8, u8) = (0, TABLE_BITS as u8 + 1);
        let codewords = page.codewords().ok()?;
        let mut singles = [NONE; 1 << TABLE_BITS];
        let mut filled = 0;
        self.long.clear();
        for &(len, symbol) in &codewords {
            match TABLE_BITS.checked_sub(len.into()) {
                Some(spare) => {
                    singles[filled..][..1 << spare].fill((symbol, len));
                    filled += 1 << spare;
                }
                None => self
                    .long
                    .extend(std::iter::repeat_n((symbol, len), 1 << (LONGEST - u32::from(len)))),
            }
        }
        self.long_start = filled << (LONGEST - TABLE_BITS);
        self.steps.clear();
        self.steps.extend((0..singles.len()).map(|index| {
            let mut step = Step::default();
            for place in 0..step.symbols.len() {
                let (symbol, len) = singles[(index << step.bits) % singles.len()];
                if u32::from(step.bits + len) > TABLE_BITS {
                    break;
                }
                step.symbols[place] = symbol;
                step.count += 1;
                step.bits += len;
                step.ends |= 1 << step.bits;
            }
            step
        }));
        codewords.first().map(|&(len, _)| len.into())
    }
}

fn grow<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> Option<()> {
    buffer.try_reserve(len.saturating_sub(buffer.len())).ok()?;
    buffer.resize(buffer.len().max(len), T::default());
    Some(())
}
