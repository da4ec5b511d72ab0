//! Reading a command's input.

use std::io::{self, Read};
use std::path::Path;

use crate::cli::failure::{InFile, Outcome};
use crate::util::encoding::Encoding;

/// Whether a path is `-`, which stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// The bytes of a file, or of standard input if the path is `-`.
pub fn read(path: &Path) -> Outcome<Vec<u8>> {
    if !is_dash(path) {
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
    let encoding = Encoding::of(bytes);
    let mut text = encoding.decode(bytes);
    // A file that is truncated within a character must not pass for a whole one.
    if encoding != Encoding::Utf8 && bytes.len() % 2 == 1 {
        text.to_mut().push(char::REPLACEMENT_CHARACTER);
    }
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}
