//! A project's text files, which people edit and merge, in whatever encoding their editor chose.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Result, fault};
use crate::util::encoding::Encoding;

/// Reads at most `max_len + 1` bytes, so that the caller can tell that the file is too long.
pub(in crate::model) fn read(path: &Path, max_len: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(max_len.saturating_add(1)).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// UTF-8 or UTF-16, without its byte-order mark. Any other encoding is refused, since a guess could
/// change a name.
pub(in crate::model) fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = Encoding::of(bytes);
    let valid = &bytes[..encoding.valid_len(bytes)];
    let text = encoding.decode(valid);
    let before_nul = text.split('\0').next().unwrap_or_default();
    if valid.len() < bytes.len() || before_nul.len() < text.len() {
        let line = 1 + before_nul.matches('\n').count();
        return Err(fault!(
            Corrupt,
            "line {line}: this is neither UTF-8 nor UTF-16; save the file as UTF-8"
        ));
    }
    Ok(text.trim_start_matches('\u{FEFF}').into())
}
