//! Text for people to read.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use crate::cli::progress;
use crate::util::text::is_unsafe_to_print;

/// Prints a line on standard error. Messages quote names from files, so it is escaped.
pub fn notice(message: impl Display) {
    // If standard error is closed, the failure cannot be reported anywhere.
    let _ = progress::suspend(|| writeln!(io::stderr(), "{}", escape(&message.to_string())));
}

/// Prints remarks that are no failures.
pub fn notes(notes: impl IntoIterator<Item = impl Display>) {
    notes.into_iter().for_each(|note| notice(format_args!("note: {note}")));
}

/// Prints remarks on a file.
pub fn notes_on(path: &Path, notices: Vec<String>) {
    notes(notices.iter().map(|notice| format!("{}: {notice}", path.display())));
}

/// The width of the terminal, if standard output is one.
pub fn columns() -> Option<usize> {
    terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0.into())
}

/// Escapes the characters that a terminal would take for controls.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unsafe_to_print(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Such as `1 table` or `2 tables`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
