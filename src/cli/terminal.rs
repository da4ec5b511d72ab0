//! Text for people to read.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use unicode_width::UnicodeWidthStr;

use crate::cli::progress;
use crate::text::steers_terminal;
use runpack::export::Sink;

/// Prints a line on standard error. Messages quote names from files, so it is escaped.
pub fn notice(message: impl Display) {
    // With standard error gone there is nobody left to tell.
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

/// Spells out the characters that would steer a terminal.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if steers_terminal(character) {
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

/// Prints escaped cells in columns. Each heading says whether its column is aligned to the right.
pub fn print_table(
    header: &[(&str, bool)],
    rows: &[Vec<String>],
    sink: Sink<'_>,
) -> io::Result<()> {
    let mut lines = vec![header.iter().map(|(heading, _)| escape(heading)).collect::<Vec<_>>()];
    lines.extend(rows.iter().map(|row| row.iter().map(|cell| escape(cell)).collect()));
    // One very long cell should not push all the other lines apart.
    let width = |column| {
        lines
            .iter()
            .filter_map(|cells| cells.get(column))
            .map(|cell: &String| cell.width())
            .max()
            .unwrap_or(0)
            .min(80)
    };
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    for cells in &lines {
        let mut line = String::new();
        for ((cell, width), (_, is_right)) in cells.iter().zip(&widths).zip(header) {
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            line.extend(if *is_right { [&padding, cell, "  "] } else { [cell, &padding, "  "] });
        }
        writeln!(sink, "{}", line.trim_end())?;
    }
    Ok(())
}
