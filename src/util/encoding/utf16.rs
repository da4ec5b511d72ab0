//! Transcoding UTF-16LE, in which models store their text, to UTF-8.

use std::hint::select_unpredictable as select;

/// The ASCII fast path is chosen for each block of this many code units, so a non-ASCII character
/// slows only its block.
const BLOCK: usize = 64;

/// Appends UTF-16LE as UTF-8. A lone surrogate becomes U+FFFD.
pub(crate) fn append_utf16(mut units: &[[u8; 2]], bytes: &mut Vec<u8>) {
    while units.len() > BLOCK {
        let ends_within_pair = matches!(units[BLOCK - 1], [_, 0xD8..=0xDB]);
        let (block, rest) = units.split_at(BLOCK - usize::from(ends_within_pair));
        append_block(block, bytes);
        units = rest;
    }
    append_block(units, bytes);
}

#[inline]
fn append_block(units: &[[u8; 2]], bytes: &mut Vec<u8>) {
    let units = units.iter().map(|&unit| u16::from_le_bytes(unit));
    if units.clone().fold(0, |all, unit| all | unit) < 0x80 {
        return bytes.extend(units.map(|unit| unit as u8));
    }
    if units.clone().fold(true, |none, unit| none & (unit >> 11 != 0x1B)) {
        // No surrogates. Characters of different lengths mix unpredictably, so this loop has no
        // branch: it always stores four bytes, and then advances by the character's length.
        let mut staged = [0; 4 * BLOCK + 4];
        let mut len = 0;
        for unit in units.map(u32::from) {
            let two_bytes = 0x80C0 | unit >> 6 | (unit & 63) << 8;
            let three_bytes = 0x80_80E0 | unit >> 12 | (unit >> 6 & 63) << 8 | (unit & 63) << 16;
            let utf8 = select(unit < 0x80, unit, select(unit < 0x800, two_bytes, three_bytes));
            staged[len % (4 * BLOCK)..][..4].copy_from_slice(&utf8.to_le_bytes());
            len += 1 + usize::from(unit >= 0x80) + usize::from(unit >= 0x800);
        }
        return bytes.extend_from_slice(&staged[..len]);
    }
    for character in char::decode_utf16(units) {
        bytes.extend_from_slice(
            character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).as_bytes(),
        );
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn surrogates_are_right_wherever_a_block_ends() {
        for unusual in [
            &[0xD83D, 0xDE00][..],
            &[0xD83D],
            &[0xDE00],
            &[0xD83D, 0xD83D, 0xDE00],
            &[0xE9],
            &[0x7F, 0x80, 0x7FF, 0x800, 0xD7FF, 0xE000, 0xFFFF],
        ] {
            for before in 0..200 {
                let units = [&vec![0x61; before], unusual, &[0x62; 70]].concat();
                let stored: Vec<_> = units.iter().map(|unit: &u16| unit.to_le_bytes()).collect();
                let mut bytes = Vec::new();
                super::append_utf16(&stored, &mut bytes);
                assert_eq!(bytes, String::from_utf16_lossy(&units).as_bytes());
            }
        }
    }
}
