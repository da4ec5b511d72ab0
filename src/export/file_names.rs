//! File names for tables: safe on every system, and distinct even where letter case is ignored.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use crate::util::text::{is_unsafe_to_print, truncated};

/// Leaves space for a number, an extension and the folder within Windows' 260 characters.
const MAX_STEM_BYTES: usize = 120;

/// A file name without an extension for each of `names`, in order.
///
/// Whatever some system forbids becomes `_`, and names that would collide get `_2`, `_3` and so on.
pub fn file_stems<'n>(names: impl IntoIterator<Item = &'n str>) -> Vec<String> {
    let mut taken = HashSet::new();
    let mut last_numbers = HashMap::new();
    let distinct = |name| {
        let safe = safe_stem(name);
        let mut stem = safe.clone();
        let number = last_numbers.entry(folded(&safe)).or_insert(1);
        while !taken.insert(folded(&stem)) {
            *number += 1;
            stem = format!("{safe}_{number}");
        }
        stem
    };
    names.into_iter().map(distinct).collect()
}

/// Equal for any two names that a file system might take for the same.
fn folded(name: &str) -> String {
    name.nfkd().collect::<String>().to_lowercase().to_uppercase()
}

fn safe_stem(name: &str) -> String {
    // A tilde could match Windows' short form of another name.
    let is_unsafe = |character| {
        "<>:\"/\\|?*~\u{200B}\u{200C}\u{200D}\u{FEFF}".contains(character)
            || is_unsafe_to_print(character)
    };
    let name = truncated(name, MAX_STEM_BYTES).replace(is_unsafe, "_");
    // A leading dot hides a file and a dash reads as an option. Windows drops trailing dots and spaces.
    let inner = name.trim_start_matches(['.', '-', ' ']);
    let mut stem = "_".repeat(name.len() - inner.len()) + inner.trim_end_matches(['.', ' ']);
    if stem.is_empty() || is_device(&stem) {
        stem.insert(0, '_');
    }
    stem
}

/// Windows takes these names for devices, whatever extension follows.
fn is_device(stem: &str) -> bool {
    let base = folded(stem.split('.').next().unwrap_or_default().trim_end());
    let port = base.strip_prefix("COM").or_else(|| base.strip_prefix("LPT"));
    matches!(base.as_str(), "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$" | "CLOCK$")
        || port.is_some_and(|port| matches!(port.as_bytes(), [b'0'..=b'9']))
}
