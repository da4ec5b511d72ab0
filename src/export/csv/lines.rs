//! Rows put together from their cells.

use super::cells::{Cell, REACH};
use crate::error::Result;
use crate::export::files::Sink;
use crate::export::options::Report;

#[derive(Default)]
pub(super) struct Lines {
    /// The lines, and then whatever an earlier use left.
    buffer: Vec<u8>,
    len: usize,
    guarded: usize,
}

impl Lines {
    /// Each column is a text, and the cell of each row in it.
    pub(super) fn join(&mut self, columns: &[(&[u8], &[Cell])]) {
        self.len = 0;
        self.guarded = 0;
        for (_, cells) in columns {
            self.len += cells.iter().map(|cell| cell.len()).sum::<usize>();
            self.guarded += cells.iter().filter(|cell| cell.is_guarded()).count();
        }
        self.buffer.resize(self.buffer.len().max(self.len + REACH), 0);
        let out = &mut self.buffer[..];
        let mut at = 0;
        for row in 0..columns.first().map_or(0, |(_, cells)| cells.len()) {
            for (text, cells) in columns {
                let start = cells[row].start as usize;
                let len = cells[row].len();
                // A copy of fixed size needs no call, and the next cell overwrites the excess.
                if len <= REACH {
                    out[at..at + REACH].copy_from_slice(&text[start..start + REACH]);
                } else {
                    copy_long(&text[start..start + len], &mut out[at..]);
                }
                at += len;
            }
        }
    }

    pub(super) fn write(&self, sink: Sink<'_>, report: &mut Report) -> Result<()> {
        report.guarded_cells += self.guarded;
        Ok(sink.write_all(&self.buffer[..self.len])?)
    }
}

/// Apart, or the compiler merges it with the copy of fixed size into one call.
#[inline(never)]
fn copy_long(cell: &[u8], out: &mut [u8]) {
    out[..cell.len()].copy_from_slice(cell);
}
