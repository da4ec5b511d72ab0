//! Detecting characters that are unsafe to print.

/// Whether a character is a terminal control, or a bidirectional control that reorders the text
/// around it.
pub(crate) fn is_unsafe_to_print(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}
