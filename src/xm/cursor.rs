//! Reading a segment in batches.

use super::decode::Stores;
use super::{Entries, Entry, Key, Segment};
use crate::error::Result;
use crate::simd::uninit::Out;

/// A position in a segment, from which rows are read in order. It allocates nothing.
///
/// ```
/// # let encoded = runpack::xm::encode(&[3, 4, 5, 6, 4])?;
/// # let segment = runpack::xm::Segment::parse(encoded.bytes(), encoded.layout())?;
/// let mut cursor = segment.cursor();
/// let mut batch = [0; 3];
/// cursor.skip(1)?;
/// assert_eq!((cursor.read(&mut batch), batch), (3, [4, 5, 6]));
/// assert_eq!(cursor.read(&mut batch), 1);
/// assert_eq!(cursor.read(&mut batch), 0);
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cursor<'a> {
    segment: Segment<'a>,
    entries: Entries<'a>,
}

/// Consecutive rows, with a run kept as a run. See [`Cursor::read_span`].
///
/// The format has just these two kinds, so a `match` needs no other arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Span<'b> {
    /// Rows that all hold one id.
    Run {
        /// The id.
        id: u32,
        /// The number of rows.
        rows: usize,
    },
    /// Rows that were packed, as their ids.
    Ids(&'b [u32]),
}

impl Span<'_> {
    /// Its ids, with a run's only once.
    #[cfg(feature = "model")]
    pub(crate) fn ids_without_runs(&self) -> &[u32] {
        match self {
            Self::Run { id, .. } => std::slice::from_ref(id),
            Self::Ids(ids) => ids,
        }
    }
}

impl<'a> Segment<'a> {
    /// A cursor at the first row.
    pub fn cursor(&self) -> Cursor<'a> {
        Cursor { segment: self.clone(), entries: self.entries() }
    }
}

impl Cursor<'_> {
    /// The row that is read next.
    pub fn position(&self) -> usize {
        self.segment.rows() - self.remaining()
    }

    /// The rows that are left.
    #[inline]
    pub fn remaining(&self) -> usize {
        self.entries.rows_left
    }

    /// Writes the next rows to the start of `ids`, and returns how many. That is less than its
    /// length only at the end of the segment.
    #[inline]
    pub fn read(&mut self, ids: &mut [u32]) -> usize {
        let rows = ids.len().min(self.remaining());
        self.segment.expand(
            &mut self.entries,
            Out::new(&mut ids[..rows]),
            Stores::for_output(rows),
        );
        rows
    }

    /// Like [`read`](Self::read), with each id less `base`. See [`Segment::decode_keys_into`].
    ///
    /// # Errors
    ///
    /// If an id is below `base`, or its key does not fit in `K`. The cursor then stays where it is.
    pub fn read_keys<K: Key>(&mut self, base: u32, keys: &mut [K]) -> Result<usize> {
        let rows = keys.len().min(self.remaining());
        self.segment.expand_keys(&mut self.entries, base, &mut keys[..rows]).map(|()| rows)
    }

    /// The rest of the current run, whatever its length; or as many packed rows as fit in `buffer`.
    /// `None` is the end of the segment.
    ///
    /// # Errors
    ///
    /// If `buffer` is empty, since the cursor could then never pass a packed row.
    pub fn read_span<'b>(&mut self, buffer: &'b mut [u32]) -> Result<Option<Span<'b>>> {
        if buffer.is_empty() {
            return Err(crate::error::fault!(OutputLength, "the buffer for packed rows is empty"));
        }
        while let Some(entry) = self.entries.clone().next() {
            let rows = match entry {
                Entry::Run { rows, .. } => rows,
                Entry::Packed { rows, .. } => rows.min(buffer.len()),
            };
            self.entries.next_up_to(rows);
            match entry {
                _ if rows == 0 => {}
                Entry::Run { id, rows } => return Ok(Some(Span::Run { id, rows })),
                Entry::Packed { first, .. } => {
                    self.segment.packed.unpack(first, Out::new(&mut buffer[..rows]));
                    return Ok(Some(Span::Ids(&buffer[..rows])));
                }
            }
        }
        Ok(None)
    }

    /// Skips `rows` rows without decoding them, in O(log entries).
    ///
    /// # Errors
    ///
    /// If fewer are left. The cursor then stays where it is.
    pub fn skip(&mut self, rows: usize) -> Result<()> {
        self.segment.check_rows(self.position(), rows)?;
        self.seek(self.position() + rows)
    }

    /// Moves to any row, or to the end, in O(log entries).
    ///
    /// # Errors
    ///
    /// If `row` is past the end. The cursor then stays where it is.
    pub fn seek(&mut self, row: usize) -> Result<()> {
        self.segment.check_rows(row, 0)?;
        self.entries = self.segment.entries_from(row);
        Ok(())
    }
}
