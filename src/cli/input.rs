//! Reading a command's input.

use std::io::{self, Read};
use std::path::Path;

use crate::cli::failure::{InFile, Outcome};

/// The bytes of a file, or of standard input if the path is `-`.
pub fn read(path: &Path) -> Outcome<Vec<u8>> {
    if path != "-" {
        return std::fs::read(path).in_file(path);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).in_file(path)?;
    Ok(bytes)
}

/// Text with `\n` line ends, from UTF-8 or UTF-16 with or without a byte-order mark.
///
/// Other encodings agree with UTF-8 on digits and separators, so they are read as UTF-8 too.
pub fn text(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let cut = odd.iter().map(|_| char::REPLACEMENT_CHARACTER as u16);
        String::from_utf16_lossy(&pairs.iter().copied().map(unit).chain(cut).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}
