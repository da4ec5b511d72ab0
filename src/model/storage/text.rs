//! A project's text files, which people edit and merge, in whatever encoding their editor chose.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Result, fault};

/// Reads at most one byte past `most`, so that the caller can tell that there is too much.
pub(in crate::model) fn read(path: &Path, most: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most.saturating_add(1)).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// UTF-8 or UTF-16, without its byte-order mark. Any other encoding is refused, since a guess could
/// change a name.
pub(in crate::model) fn decode(bytes: &[u8]) -> Result<String> {
    let unit: Option<fn([u8; 2]) -> u16> = match bytes {
        [0xFF, 0xFE, ..] | [_, 0, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, _, ..] => Some(u16::from_be_bytes),
        _ => None,
    };
    let (text, is_whole) = match unit {
        Some(unit) => {
            let (units, odd) = bytes.as_chunks();
            let characters = char::decode_utf16(units.iter().copied().map(unit));
            let text = String::from_iter(characters.map_while(Result::ok));
            let is_whole = odd.is_empty() && text.encode_utf16().count() == units.len();
            (text, is_whole)
        }
        None => {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            (valid.into(), valid.len() == bytes.len())
        }
    };
    match text.find('\0').or((!is_whole).then_some(text.len())) {
        Some(end) => {
            let line = 1 + text[..end].matches('\n').count();
            Err(fault!(
                Corrupt,
                "line {line}: this is neither UTF-8 nor UTF-16; save the file as UTF-8"
            ))
        }
        None => Ok(text.trim_start_matches('\u{FEFF}').into()),
    }
}
