//! Keeping untrusted text harmless.

/// Whether a character would steer a terminal, or reorder the text around it.
pub(crate) fn steers_terminal(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}
