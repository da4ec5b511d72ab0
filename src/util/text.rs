//! Helpers for text that goes into names, messages and files.

/// Whether a character is a terminal control, or a bidirectional control that reorders the text
/// around it.
pub(crate) fn is_unsafe_to_print(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// The longest prefix of whole characters that has at most `max_bytes`.
pub(crate) fn truncated(text: &str, max_bytes: usize) -> &str {
    (0..=max_bytes.min(text.len())).rev().find_map(|end| text.get(..end)).unwrap_or_default()
}
