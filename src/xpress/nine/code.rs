//! Canonical Huffman codes, decoded through a lookup table that is indexed by the next bits.

use super::bits::{BitReader, Damage};

pub(super) const MAX_CODE_LENGTH: usize = 27;

/// A table entry is `symbol << 6 | length`. This value marks the prefix of a codeword that is
/// longer than the table's index.
const LONGER: u16 = u16::MAX;

/// `SIZE` is the number of table entries, a power of two.
pub(super) struct HuffmanCode<const SIZE: usize> {
    table: [u16; SIZE],
    /// The used symbols, sorted by length and then by symbol.
    sorted: Vec<u16>,
    /// For each length: the first codeword after those of that length, and how many symbols have at
    /// most that length.
    ends: [(u32, u32); MAX_CODE_LENGTH + 1],
}

impl<const SIZE: usize> HuffmanCode<SIZE> {
    const TABLE_BITS: usize = SIZE.ilog2() as usize;

    /// No length may exceed [`MAX_CODE_LENGTH`].
    pub(super) fn new(lengths: &[u8]) -> Result<Self, Damage> {
        let length_of = |symbol: u16| usize::from(lengths[usize::from(symbol)]);
        let sorted = by_length(lengths);
        let entry = |symbol: u16| symbol << 6 | length_of(symbol) as u16;
        let mut table = [LONGER; SIZE];
        let mut ends = [(0, 0); MAX_CODE_LENGTH + 1];

        if let [only] = sorted[..] {
            // A lone symbol consumes its length in bits, whatever their values.
            table.fill(entry(only));
            return if length_of(only) <= 15 {
                Ok(Self { table, sorted, ends })
            } else {
                Err("a lone codeword is too long")
            };
        }
        if sorted.iter().map(|&symbol| 1 << (MAX_CODE_LENGTH - length_of(symbol))).sum::<u64>()
            != 1 << MAX_CODE_LENGTH
        {
            return Err("a Huffman code is not exactly full");
        }
        let mut codeword = 0_u32;
        let mut symbols = sorted.iter().peekable();
        for (length, end) in ends.iter_mut().enumerate().skip(1) {
            codeword <<= 1;
            while let Some(&symbol) = symbols.next_if(|&&symbol| length_of(symbol) == length) {
                if length <= Self::TABLE_BITS {
                    table[(codeword.reverse_bits() >> (32 - length)) as usize] = entry(symbol);
                }
                codeword += 1;
            }
            // The codewords so far do not depend on the next bit, so the table so far repeats.
            if length < Self::TABLE_BITS {
                table.copy_within(..1 << length, 1 << length);
            }
            *end = (codeword, (sorted.len() - symbols.len()) as u32);
        }
        Ok(Self { table, sorted, ends })
    }

    /// The table entry for the next bits. For a longer codeword it is `LONGER`, which is no valid
    /// symbol.
    #[inline(always)]
    pub(super) fn entry(&self, bits: &BitReader<'_>) -> u32 {
        self.table[bits.peek() as usize % SIZE].into()
    }

    /// Consumes the codeword whose `entry` was just looked up. Its bits must be in the buffer.
    #[inline(always)]
    pub(super) fn take(&self, entry: u32, bits: &mut BitReader<'_>) -> usize {
        let entry =
            if entry == u32::from(LONGER) { self.longer(bits.peek() as u32) } else { entry };
        bits.skip(entry);
        entry as usize >> 6
    }

    #[inline(always)]
    pub(super) fn read(&self, bits: &mut BitReader<'_>) -> Result<usize, Damage> {
        bits.refill().map(|()| self.take(self.entry(bits), bits))
    }

    #[inline(never)]
    fn longer(&self, bits: u32) -> u32 {
        let codeword = |length: usize| bits.reverse_bits() >> (32 - length);
        // The code is complete, so whatever is left has the greatest length.
        let length = (Self::TABLE_BITS + 1..MAX_CODE_LENGTH)
            .find(|&length| codeword(length) < self.ends[length].0)
            .unwrap_or(MAX_CODE_LENGTH);
        let (end, symbols) = self.ends[length];
        u32::from(self.sorted[(symbols - (end - codeword(length))) as usize]) << 6 | length as u32
    }
}

/// The used symbols, sorted by length and then by symbol, with a counting sort.
fn by_length(lengths: &[u8]) -> Vec<u16> {
    let mut offsets = [0; MAX_CODE_LENGTH + 1];
    let mut total = 0;
    let used = || (0..).zip(lengths).filter(|(_, length)| **length > 0);
    used().for_each(|(_, &length)| offsets[usize::from(length)] += 1);
    for offset in &mut offsets {
        let count = *offset;
        *offset = total;
        total += count;
    }
    let mut sorted = vec![0; total];
    for (symbol, &length) in used() {
        sorted[offsets[usize::from(length)]] = symbol;
        offsets[usize::from(length)] += 1;
    }
    sorted
}
