//! Bit masks, and a table of the indices of set bits.

/// A mask of the lowest `count` bits. From 64 up, all bits are set.
#[inline(always)]
pub(crate) fn lowest(count: usize) -> u64 {
    if count < 64 { (1 << count) - 1 } else { u64::MAX }
}

/// The population count of a bitmap's words.
#[inline(always)]
pub(crate) fn count_ones(words: &[[u8; 8]]) -> usize {
    let mut ones = 0;
    for &word in words {
        ones += u64::from_le_bytes(word).count_ones() as usize;
    }
    ones
}

/// For each byte, the indices of its set bits, padded with zeros: `0b1010` gives `[1, 3, 0, …]`.
pub(crate) static SET_BIT_INDICES: [[u16; 8]; 256] = {
    let mut indices = [[0; 8]; 256];
    let mut byte = 0_usize;
    while byte < 256 {
        let mut rest = byte;
        let mut count = 0;
        while rest != 0 {
            indices[byte][count] = rest.trailing_zeros() as u16;
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    indices
};
