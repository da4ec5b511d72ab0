//! Excel's rules for the name of a sheet.

use crate::util::text::is_unsafe_to_print;

/// In UTF-16 code units.
const MAX_LEN: usize = 31;

/// The name of a table's sheet with this number, counted from 1. Later sheets end in ` (2)`, ` (3)`
/// and so on, and differ from the first even where that ends so too.
pub(super) fn sheet_name(table: &str, number: usize) -> String {
    let first = legal_name(table, "");
    if number == 1 {
        return first;
    }
    let name = legal_name(table, &format!(" ({number})"));
    if name.to_lowercase() == first.to_lowercase() {
        legal_name(table, &format!(" #{number}"))
    } else {
        name
    }
}

fn legal_name(table: &str, suffix: &str) -> String {
    let is_forbidden =
        |character| "*?:[]\\/\u{FFFE}\u{FFFF}".contains(character) || is_unsafe_to_print(character);
    let mut len = suffix.len();
    let fits = |character: &char| {
        len += character.len_utf16();
        len <= MAX_LEN
    };
    let mut name =
        String::from_iter(table.replace(is_forbidden, "_").chars().take_while(fits)) + suffix;
    if name.starts_with('\'') {
        name.replace_range(..1, "_");
    }
    if name.ends_with('\'') {
        name.replace_range(name.len() - 1.., "_");
    }
    // Excel reserves "History" for tracked changes.
    if name.is_empty() || name.eq_ignore_ascii_case("history") {
        name.push('_');
    }
    name
}

#[cfg(test)]
mod tests {
    use super::sheet_name;

    #[test]
    fn names_are_legal_and_distinct() {
        let long = "abcdefghijklmnopqrstuvwxyz0123456789";
        for (table, number, expected) in [
            ("Sales", 1, "Sales"),
            ("Sales", 2, "Sales (2)"),
            ("'a/b: [c]?\n'", 1, "_a_b_ _c____"),
            ("", 1, "_"),
            ("HISTORY", 1, "HISTORY_"),
            (long, 1, &long[..31]),
            (long, 10, "abcdefghijklmnopqrstuvwxyz (10)"),
            ("abcdefghijklmnopqrstuvwxyz0 (2)", 2, "abcdefghijklmnopqrstuvwxyz0  #2"),
            (&"😀".repeat(20), 1, &"😀".repeat(15)),
        ] {
            assert_eq!(sheet_name(table, number), expected);
        }
    }
}
