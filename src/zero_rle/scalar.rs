//! The reference decoder: a step at a time, a byte at a time.
#![forbid(unsafe_code)]

use crate::error::{Result, fault};

/// What half of an opcode does.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Zeros(usize),
    Copy(usize),
}

impl Step {
    #[inline(always)]
    pub(super) const fn pair(opcode: u8) -> [Self; 2] {
        [Self::new(opcode & 15), Self::new(opcode >> 4)]
    }

    #[inline(always)]
    const fn new(nibble: u8) -> Self {
        let number = (nibble & 7) as usize;
        if nibble & 8 != 0 { Self::Zeros(number + 1) } else { Self::Copy(8 - number) }
    }

    /// How many bytes it reads and how many it writes, given enough input.
    #[inline(always)]
    pub(super) const fn sizes(self) -> (usize, usize) {
        match self {
            Self::Zeros(count) => (0, count),
            Self::Copy(count) => (count, count),
        }
    }
}

pub(super) fn decode_into(bytes: &[u8], row: &mut [u8]) -> Result<usize> {
    let mut read = 0;
    let mut written = 0;
    let size = row.len();
    while let Some(&opcode) = bytes.get(read) {
        let opcode_offset = read;
        let too_long = || {
            fault!(OutputLength, "the row is longer than its size of {size} bytes")
                .at_offset(opcode_offset)
        };
        read += 1;
        for step in Step::pair(opcode) {
            match step {
                Step::Zeros(count) => {
                    for _ in 0..count {
                        *row.get_mut(written).ok_or_else(too_long)? = 0;
                        written += 1;
                    }
                }
                Step::Copy(count) => {
                    for &byte in bytes[read..].iter().take(count) {
                        *row.get_mut(written).ok_or_else(too_long)? = byte;
                        read += 1;
                        written += 1;
                    }
                }
            }
        }
    }
    row[written..].fill(0);
    Ok(written)
}

pub(super) fn decoded_len(mut bytes: &[u8]) -> usize {
    let mut len = 0;
    while let Some(&opcode) = bytes.split_off_first() {
        for (wanted, written) in Step::pair(opcode).map(Step::sizes) {
            let read = wanted.min(bytes.len());
            len += written - (wanted - read);
            bytes = &bytes[read..];
        }
    }
    len
}

pub(super) fn check_strict(bytes: &[u8]) -> Result<()> {
    let mut offset = 0;
    while let Some(&opcode) = bytes.get(offset) {
        let [(low, _), (high, _)] = Step::pair(opcode).map(Step::sizes);
        let wanted = low + high;
        let left = bytes.len() - offset - 1;
        let is_odd_end = opcode >> 4 == 0 && left == low;
        if wanted > left && !is_odd_end {
            return Err(fault!(
                Nonconforming,
                "an opcode copies {wanted} bytes, but only {left} are left"
            )
            .at_offset(offset));
        }
        offset += 1 + wanted;
    }
    Ok(())
}
