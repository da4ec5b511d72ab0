//! Names, and paths of them such as `Sales.'Sold On'`.

use super::super::script::unquote_whole;

/// The length of the quotation with which `text` starts. `None` if it is not closed.
pub(super) fn quoted_len(text: &str) -> Option<usize> {
    // An escaped quote reads as two adjacent quotations.
    let mut len = 0;
    while text[len..].starts_with('\'') {
        len += text[len + 1..].find('\'')? + 2;
    }
    Some(len)
}

/// The names of a path, unless one is empty or lacks the quotes that it needs.
pub(super) fn path(mut text: &str) -> Option<Vec<String>> {
    let mut names = Vec::new();
    loop {
        let len = match text.starts_with('\'') {
            true => quoted_len(text)?,
            false => text
                .find(|next: char| next.is_whitespace() || ".'=:".contains(next))
                .unwrap_or(text.len()),
        };
        let (name, rest) = text.split_at(len);
        if name.is_empty() {
            return None;
        }
        names.push(unquote_whole(name, '\''));
        if rest.is_empty() {
            return Some(names);
        }
        text = rest.strip_prefix('.')?;
    }
}

/// The two halves of `Table.Column`, where they may lack their quotes.
pub(super) fn loose_pair(text: &str) -> Option<[String; 2]> {
    let len = if text.starts_with('\'') { quoted_len(text)? } else { text.find('.')? };
    let column = text[len..].trim_start().strip_prefix('.')?;
    Some([text[..len].trim_end(), column].map(|name| unquote_whole(name, '\'')))
}
