//! Text for people to read.

use std::fmt::Display;
use std::io::{self, Write};

/// Prints a line on standard error. Messages quote names from files, so it is escaped.
pub fn notice(message: impl Display) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", escape(&message.to_string()));
}

/// Spells out the characters that would steer a terminal, or reorder the text around them.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control()
            || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
        {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}
