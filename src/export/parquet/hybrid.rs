//! An encoder for Parquet's RLE/bit-packing hybrid.
//!
//! ```text
//! run     varint(count << 1), the value in whole bytes
//! packed  varint(groups << 1 | 1), groups of 8 values from the lowest bit up
//! ```
//!
//! Only the last group of a page may be padded, so a run gives its first rows to fill the group
//! before it.

#[derive(Default)]
pub(super) struct HybridEncoder {
    width: usize,
    bytes: Vec<u8>,
    /// The values that are not packed yet. The current run follows them.
    literals: Vec<u32>,
    run_value: u32,
    run_len: usize,
}

impl HybridEncoder {
    /// For values of 1 to 32 bits.
    pub(super) fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub(super) fn repeat(&mut self, value: u32, count: usize) {
        if value != self.run_value {
            self.end_run();
        }
        self.run_value = value;
        self.run_len += count;
    }

    /// Where the next values are appended.
    pub(super) fn literals(&mut self) -> &mut Vec<u32> {
        self.end_run();
        &mut self.literals
    }

    /// The page's bytes, after which the encoder is ready for the next.
    pub(super) fn finish(&mut self) -> Vec<u8> {
        self.end_run();
        self.pack();
        let next = Vec::with_capacity(self.bytes.len());
        std::mem::replace(&mut self.bytes, next)
    }

    fn end_run(&mut self) {
        let value = self.run_value;
        let len = std::mem::take(&mut self.run_len);
        let to_fill_group = self.literals.len().wrapping_neg() % 8;
        // A run has to save more than its header and the next one cost.
        if len < to_fill_group + 8.max(32 / self.width) {
            return self.literals.extend(std::iter::repeat_n(value, len));
        }
        self.literals.extend(std::iter::repeat_n(value, to_fill_group));
        self.pack();
        self.varint((len - to_fill_group) << 1);
        self.bytes.extend(&value.to_le_bytes()[..self.width.div_ceil(8)]);
    }

    fn pack(&mut self) {
        let groups = self.literals.len().div_ceil(8);
        if groups == 0 {
            return;
        }
        self.literals.resize(8 * groups, 0);
        self.varint(groups << 1 | 1);
        let start = self.bytes.len();
        let len = groups * self.width;
        self.bytes.resize(start + len + 16, 0);
        let values = self.literals.as_chunks().0;
        let out = &mut self.bytes[start..];
        macro_rules! at_width {
            ($($width:literal)+) => {
                match self.width {
                    $($width => pack_narrow::<$width>(values, out),)+
                    width => pack_wide(values.as_flattened(), width, out),
                }
            };
        }
        at_width!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
        self.bytes.truncate(start + len);
        self.literals.clear();
    }

    fn varint(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }
}

/// Each store writes beyond its group, and the next overwrites the excess.
fn pack_narrow<const W: usize>(groups: &[[u32; 8]], out: &mut [u8]) {
    for (index, group) in groups.iter().enumerate() {
        let half = |values: &[u32]| {
            values.iter().rev().fold(0, |bits, &value| bits << W | u64::from(value))
        };
        let bits = u128::from(half(&group[..4])) | u128::from(half(&group[4..])) << (4 * W);
        out[index * W..][..16].copy_from_slice(&bits.to_le_bytes());
    }
}

fn pack_wide(values: &[u32], width: usize, out: &mut [u8]) {
    let mut bits = 0_u64;
    let mut used = 0;
    let mut offset = 0;
    for &value in values {
        bits |= u64::from(value) << used;
        used += width;
        out[offset..][..8].copy_from_slice(&bits.to_le_bytes());
        offset += used / 8;
        bits >>= used / 8 * 8;
        used %= 8;
    }
}
