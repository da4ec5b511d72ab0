//! The engine's text encoding.

/// Appends UTF-16LE as UTF-8. A lone surrogate becomes U+FFFD.
pub(super) fn append_utf16(units: &[[u8; 2]], bytes: &mut Vec<u8>) {
    let units = units.iter().map(|&unit| u16::from_le_bytes(unit));
    if units.clone().fold(0, |all, unit| all | unit) < 0x80 {
        return bytes.extend(units.map(|unit| unit as u8));
    }
    for character in char::decode_utf16(units) {
        bytes.extend_from_slice(
            character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).as_bytes(),
        );
    }
}
