//! Canonical Huffman codes, read through a table of their first bits.

use super::bits::{Bits, Damage};

pub(super) const LONGEST: usize = 27;

/// An entry is `symbol << 6 | length`, or this for the start of a longer codeword.
const LONGER: u16 = u16::MAX;

/// `SIZE` is the number of table entries, a power of two.
pub(super) struct Code<const SIZE: usize> {
    table: [u16; SIZE],
    /// The used symbols, by length and then by number.
    sorted: Vec<u16>,
    /// For each length, the first codeword after its own, and how many symbols have at most it.
    ends: [(u32, u32); LONGEST + 1],
}

impl<const SIZE: usize> Code<SIZE> {
    const TABLE_BITS: usize = SIZE.ilog2() as usize;

    /// No length may pass [`LONGEST`].
    pub(super) fn new(lengths: &[u8]) -> Result<Self, Damage> {
        let length_of = |symbol: u16| usize::from(lengths[usize::from(symbol)]);
        let sorted = by_length(lengths);
        let entry = |symbol: u16| symbol << 6 | length_of(symbol) as u16;
        let mut table = [LONGER; SIZE];
        let mut ends = [(0, 0); LONGEST + 1];

        if let [only] = sorted[..] {
            // It takes up its length in bits, whatever their values.
            table.fill(entry(only));
            return if length_of(only) <= 15 {
                Ok(Self { table, sorted, ends })
            } else {
                Err("a lone codeword is too long")
            };
        }
        if sorted.iter().map(|&symbol| 1 << (LONGEST - length_of(symbol))).sum::<u64>()
            != 1 << LONGEST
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
            // The next bit is all one to the codewords so far.
            if length < Self::TABLE_BITS {
                table.copy_within(..1 << length, 1 << length);
            }
            *end = (codeword, (sorted.len() - symbols.len()) as u32);
        }
        Ok(Self { table, sorted, ends })
    }

    /// The table's entry for the next bits. That of a longer codeword has no valid symbol.
    #[inline(always)]
    pub(super) fn entry(&self, bits: &Bits<'_>) -> u32 {
        self.table[bits.peek() as usize % SIZE].into()
    }

    /// Takes the codeword whose `entry` was just looked up. Its bits must be ready.
    #[inline(always)]
    pub(super) fn take(&self, entry: u32, bits: &mut Bits<'_>) -> usize {
        let entry =
            if entry == u32::from(LONGER) { self.longer(bits.peek() as u32) } else { entry };
        bits.skip(entry);
        entry as usize >> 6
    }

    #[inline(always)]
    pub(super) fn read(&self, bits: &mut Bits<'_>) -> Result<usize, Damage> {
        bits.refill().map(|()| self.take(self.entry(bits), bits))
    }

    #[inline(never)]
    fn longer(&self, bits: u32) -> u32 {
        let codeword = |length: usize| bits.reverse_bits() >> (32 - length);
        // The code is full, so the longest length takes whatever is left.
        let length = (Self::TABLE_BITS + 1..LONGEST)
            .find(|&length| codeword(length) < self.ends[length].0)
            .unwrap_or(LONGEST);
        let (end, symbols) = self.ends[length];
        u32::from(self.sorted[(symbols - (end - codeword(length))) as usize]) << 6 | length as u32
    }
}

/// The used symbols, by length and then by number.
fn by_length(lengths: &[u8]) -> Vec<u16> {
    let mut places = [0; LONGEST + 1];
    let mut total = 0;
    let used = || (0..).zip(lengths).filter(|(_, length)| **length > 0);
    used().for_each(|(_, &length)| places[usize::from(length)] += 1);
    for place in &mut places {
        let count = *place;
        *place = total;
        total += count;
    }
    let mut sorted = vec![0; total];
    for (symbol, &length) in used() {
        sorted[places[usize::from(length)]] = symbol;
        places[usize::from(length)] += 1;
    }
    sorted
}
