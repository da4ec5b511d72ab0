//! Tables, keys and relationships as a Mermaid `erDiagram`.
//!
//! No name can be read as syntax: tables get generated ids, and anything but a plain word goes into
//! a quoted label.

use std::collections::{BTreeMap, HashMap};

use runpack::model::description::Cardinality;

use super::Shown;

/// Mermaid's default `maxTextSize`.
const MAX_CHARACTERS: usize = 50_000;

pub fn size_notice(diagram: &str) -> Option<String> {
    let len = diagram.encode_utf16().count();
    (len > MAX_CHARACTERS).then(|| {
        format!("the diagram has {len} characters, and Mermaid draws at most 50,000 unless its maxTextSize is raised")
    })
}

/// Mermaid reads Markdown, HTML and directives even within quotes, but shows `#35;` as that character.
fn label(text: &str) -> String {
    let mut label = String::from('"');
    for character in text.chars() {
        // Anywhere on a line, this word and a space start a statement.
        let is_after_keyword = label.len() >= 9
            && label.as_bytes()[label.len() - 9..].eq_ignore_ascii_case(b"direction");
        match character {
            ' ' if !is_after_keyword && !label.ends_with(['"', ' ']) => label.push(' '),
            // Mermaid uses this ligature internally, to mark its entity codes.
            'ﬂ' => label += "fl",
            _ if character.is_alphanumeric() => label.push(character),
            _ if crate::util::text::is_unsafe_to_print(character) => label.push('\u{FFFD}'),
            _ => label += &format!("#{};", u32::from(character)),
        }
    }
    label + if text.is_empty() { "#32;\"" } else { "\"" }
}

/// Whether a column's name can stand as it is.
fn is_word(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !["pk", "fk", "uk"].contains(&name.to_ascii_lowercase().as_str())
        && !name.to_ascii_lowercase().contains("direction")
}

pub fn mermaid(shown: &Shown<'_>) -> String {
    let numbers: HashMap<_, _> = shown.tables.iter().map(|table| &table.name).zip(1..).collect();
    let mut keys = HashMap::<_, BTreeMap<_, [bool; 2]>>::new();
    let mut links = String::new();
    for link in &shown.relationships {
        let (Some(from), Some(to)) = (numbers.get(&link.from_table), numbers.get(&link.to_table))
        else {
            continue;
        };
        let [from_one, to_one] =
            [link.from_cardinality, link.to_cardinality].map(|end| end == Cardinality::One);
        keys.entry(&link.from_table).or_default().entry(&link.from_column).or_default()[1] = true;
        keys.entry(&link.to_table).or_default().entry(&link.to_column).or_default()
            [usize::from(!to_one)] = true;
        let left = if from_one { "|o" } else { "}o" };
        let right = if to_one { "||" } else { "o{" };
        let line = if link.active { "--" } else { ".." };
        let name = label(&link.from_column);
        links += &format!("    t{from} {left}{line}{right} t{to} : {name}\n");
    }
    let mut diagram = String::from("erDiagram\n");
    for (table, number) in shown.tables.iter().zip(1..) {
        diagram += &format!("    t{number}[{}] {{\n", label(&table.name));
        let table_keys = keys.remove(&table.name).unwrap_or_default();
        for (column, roles) in
            table.columns.iter().filter_map(|column| Some((column, table_keys.get(&column.name)?)))
        {
            let typed =
                column.column_type.map_or("unknown".into(), |column_type| column_type.to_string());
            let roles = match roles {
                [true, true] => "PK, FK",
                [true, false] => "PK",
                _ => "FK",
            };
            diagram += &match is_word(&column.name) {
                true => format!("        {typed} {} {roles}\n", column.name),
                false => format!("        {typed} key {roles} {}\n", label(&column.name)),
            };
        }
        diagram += "    }\n";
    }
    diagram + &links
}
