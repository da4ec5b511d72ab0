//! Masks of bits, and the places of those that are set.

/// A mask of the lowest `count` bits, or of all 64.
#[inline(always)]
pub(crate) fn lowest(count: usize) -> u64 {
    if count < 64 { (1 << count) - 1 } else { u64::MAX }
}

/// For each byte, the places of its set bits, and then zeros.
pub(crate) static PLACES: [[u16; 8]; 256] = {
    let mut places = [[0; 8]; 256];
    let mut byte = 0_usize;
    while byte < 256 {
        let mut rest = byte;
        let mut count = 0;
        while rest != 0 {
            places[byte][count] = rest.trailing_zeros() as u16;
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    places
};
