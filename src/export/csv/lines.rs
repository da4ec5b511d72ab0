//! Assembling rows from their cells.

use super::cells::{COPY_BYTES, Cell};
use crate::error::Result;
use crate::export::files::Sink;
use crate::export::options::Report;

#[derive(Default)]
pub(super) struct Lines {
    /// The lines, followed by garbage from earlier uses.
    buffer: Vec<u8>,
    len: usize,
    guarded: usize,
}

impl Lines {
    /// Each column is a text, and each row's cell in that text.
    pub(super) fn join(&mut self, columns: &[(&[u8], &[Cell])]) {
        self.len = 0;
        self.guarded = 0;
        for (_, cells) in columns {
            self.len += cells.iter().map(|cell| cell.len()).sum::<usize>();
            self.guarded += cells.iter().filter(|cell| cell.is_guarded()).count();
        }
        self.buffer.resize(self.buffer.len().max(self.len + COPY_BYTES), 0);
        let out = &mut self.buffer[..];
        let mut offset = 0;
        for row in 0..columns.first().map_or(0, |(_, cells)| cells.len()) {
            for (text, cells) in columns {
                let start = cells[row].start as usize;
                let len = cells[row].len();
                // A copy of fixed size needs no call, and the next cell overwrites the excess.
                if len <= COPY_BYTES {
                    out[offset..offset + COPY_BYTES]
                        .copy_from_slice(&text[start..start + COPY_BYTES]);
                } else {
                    copy_long(&text[start..start + len], &mut out[offset..]);
                }
                offset += len;
            }
        }
    }

    pub(super) fn write(&self, sink: Sink<'_>, report: &mut Report) -> Result<()> {
        report.guarded_cells += self.guarded;
        Ok(sink.write_all(&self.buffer[..self.len])?)
    }
}

/// A separate function, or the compiler merges it with the fixed-size copy into one `memcpy` call.
#[inline(never)]
fn copy_long(cell: &[u8], out: &mut [u8]) {
    out[..cell.len()].copy_from_slice(cell);
}
