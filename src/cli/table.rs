//! Cells in aligned columns.

use std::io;
use std::path::is_separator;

use runpack::export::Sink;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::cli::terminal::escape;

/// Each heading, and whether its column is aligned to the right.
pub type Header<'h> = &'h [(&'h str, bool)];

const GAP: &str = "  ";

/// One very long cell should not push all the other lines apart.
const WIDEST: usize = 80;

/// A name is not shortened to less than this.
const NARROWEST: usize = 12;

pub struct Table {
    are_right: Vec<bool>,
    /// The header and the rows, escaped.
    lines: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: Header<'_>, rows: &[Vec<String>]) -> Self {
        let mut lines = vec![Vec::from_iter(header.iter().map(|(heading, _)| escape(heading)))];
        lines.extend(rows.iter().map(|row| row.iter().map(|cell| escape(cell)).collect()));
        Self { are_right: header.iter().map(|&(_, is_right)| is_right).collect(), lines }
    }

    fn widths(&self) -> Vec<usize> {
        let width = |column: usize| {
            let cells = self.lines.iter().filter_map(|cells| cells.get(column));
            cells.map(|cell| cell.width()).max().unwrap_or(0)
        };
        (0..self.are_right.len()).map(width).collect()
    }

    pub fn fits(&self, columns: Option<usize>) -> bool {
        columns.is_none_or(|columns| total(&self.widths()) <= columns)
    }

    /// Elides the middle of the longest names until the table fits. Figures stay whole.
    pub fn fitted(mut self, columns: Option<usize>) -> Self {
        let Some(columns) = columns else { return self };
        let mut widths = self.widths();
        widths.iter_mut().for_each(|width| *width = columns.max(WIDEST).min(*width));
        while total(&widths) > columns {
            let names = widths.iter_mut().zip(&self.are_right).filter(|(_, is_right)| !**is_right);
            match names.map(|(width, _)| width).max() {
                Some(widest) if *widest > NARROWEST => *widest -= 1,
                _ => break,
            }
        }
        for cells in &mut self.lines {
            for (cell, &width) in cells.iter_mut().zip(&widths) {
                if cell.width() > width {
                    *cell = without_middle(cell, width);
                }
            }
        }
        self
    }

    /// Cuts the end off each cell that is wider than `width`. Returns the first column that has one.
    pub fn cut_cells(&mut self, width: usize) -> Option<usize> {
        let first = self.widths().iter().position(|&widest| widest > width);
        self.lines.iter_mut().flatten().for_each(|cell| *cell = cut_end(cell, width));
        first
    }

    /// Keeps as many columns as fit in `width`, but at least one, and returns their number.
    pub fn drop_columns_beyond(&mut self, width: usize) -> usize {
        let widths = self.widths();
        let kept = (2..=widths.len())
            .take_while(|&count| total(&widths[..count]) <= width)
            .last()
            .unwrap_or(1);
        self.are_right.truncate(kept);
        self.lines.iter_mut().for_each(|cells| cells.truncate(kept));
        kept
    }

    pub fn print(&self, sink: Sink<'_>) -> io::Result<()> {
        let widths = self.widths();
        for cells in &self.lines {
            let mut line = String::new();
            for ((cell, &width), is_right) in cells.iter().zip(&widths).zip(&self.are_right) {
                let padding = " ".repeat(width.min(WIDEST).saturating_sub(cell.width()));
                line.extend(if *is_right { [&padding, cell, GAP] } else { [cell, &padding, GAP] });
            }
            writeln!(sink, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

fn total(widths: &[usize]) -> usize {
    widths.iter().sum::<usize>() + GAP.len() * widths.len().saturating_sub(1)
}

/// The text, with `…` in place of its end if it is wider than `width`.
pub fn cut_end(text: &str, width: usize) -> String {
    if text.width() <= width {
        text.into()
    } else {
        leading(text.chars(), width.saturating_sub(1)) + "…"
    }
}

/// Elides the middle, since similar names mostly differ at an end, and paths at their last part.
fn without_middle(text: &str, width: usize) -> String {
    let back_width = if text.contains(is_separator) { width * 4 / 5 } else { width / 3 };
    let back = leading(text.chars().rev(), back_width);
    let mut cut = leading(text.chars(), width - 1 - back_width);
    cut.push('…');
    cut.extend(back.chars().rev());
    cut
}

fn leading(characters: impl Iterator<Item = char>, width: usize) -> String {
    let mut used = 0;
    let fits = |character: &char| {
        used += character.width().unwrap_or(0);
        used <= width
    };
    characters.take_while(fits).collect()
}
