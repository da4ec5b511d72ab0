//! The format's signed varints.

use crate::error::{Result, fault};

pub(super) const MORE: u8 = 0x80;
pub(super) const KIND: u8 = 0x40;
pub(super) const SIGN: u8 = 0x20;

/// A signed varint: an `i64` and one flag bit, in 1 to 7 or 9 bytes.
///
/// ```text
/// byte 1        more | kind | sign | 5 data bits
/// bytes 2 to 7  more | 7 data bits
/// bytes 8, 9    16 data bits, if byte 7 says that more follow
/// ```
///
/// The data bits come lowest first. With the sign set, the value is their bitwise NOT.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number {
    /// The value.
    pub value: i64,
    /// On a block's value it marks a run; on a coordinate, that it is relative.
    pub kind: bool,
}

impl Number {
    /// Reads the number at the start of `bytes`, and returns it with the number of bytes used.
    /// A number that is longer than it need be is accepted.
    ///
    /// # Errors
    ///
    /// If `bytes` ends within the number.
    pub fn decode(bytes: &[u8]) -> Result<(Self, usize)> {
        let mut used = 0;
        match Self::read(bytes, &mut used) {
            Some(number) => Ok((number, used)),
            None => Err(fault!(Truncated, "the input ends within a number").at_offset(bytes.len())),
        }
    }

    /// Reads the number at `offset`, and advances `offset` past it.
    #[inline(always)]
    pub(super) fn read(bytes: &[u8], offset: &mut usize) -> Option<Self> {
        let mut next = || bytes.get(*offset).copied().inspect(|_| *offset += 1);
        let first = next()?;
        let mut data = i64::from(first & 0x1F);
        let mut bits = 5;
        let mut more = first & MORE != 0;
        while more && bits < 47 {
            let byte = next()?;
            data |= i64::from(byte & 0x7F) << bits;
            bits += 7;
            more = byte & MORE != 0;
        }
        if more {
            data |= i64::from(u16::from_le_bytes([next()?, next()?])) << 47;
        }
        Some(Self { value: if first & SIGN != 0 { !data } else { data }, kind: first & KIND != 0 })
    }

    /// The length of the shortest form.
    pub fn encoded_len(self) -> usize {
        match u64::BITS - self.data().leading_zeros() {
            bits @ ..=47 => 1 + bits.saturating_sub(5).div_ceil(7) as usize,
            _ => 9,
        }
    }

    /// Appends the shortest form to `bytes`.
    pub fn encode_onto(self, bytes: &mut Vec<u8>) {
        let len = self.encoded_len();
        let data = self.data();
        let flag = |bit: u8, is_set: bool| if is_set { bit } else { 0 };
        bytes.push(
            flag(MORE, len > 1)
                | flag(KIND, self.kind)
                | flag(SIGN, self.value < 0)
                | data as u8 & 0x1F,
        );
        for index in 1..len.min(7) {
            bytes.push(flag(MORE, len > index + 1) | (data >> (7 * index - 2)) as u8 & 0x7F);
        }
        if len == 9 {
            bytes.extend(((data >> 47) as u16).to_le_bytes());
        }
    }

    fn data(self) -> u64 {
        self.value.max(!self.value) as u64
    }

    /// The coordinate that this number stands for, after `previous`.
    #[inline(always)]
    pub(super) fn coordinate(self, previous: i64) -> i64 {
        self.value.wrapping_add(std::hint::select_unpredictable(self.kind, previous, 0))
    }
}
