//! From untrusted bytes to a [`Segment`]. Everything that decoding relies on is checked here.

use super::checkpoints::Checkpoints;
use super::entry::fields;
use super::segment::Parts;
use super::{DEFAULT_ROW_LIMIT, Entries, Layout, Segment};
use crate::bitpack::Packed;
use crate::error::{Error, Result, fault};

impl<'a> Segment<'a> {
    /// Reads the segment at the start of `.idf` bytes, which need no alignment.
    ///
    /// Bytes after the segment are ignored, and [`byte_len`](Self::byte_len) says where they start.
    /// Up to 32 entries it allocates nothing. With more, it allocates an index of 2 bytes an entry.
    ///
    /// # Errors
    ///
    /// If a block is longer than the input, the entries do not cover the rows exactly, or a packed
    /// entry is out of sequence or passes the last word.
    #[inline]
    pub fn parse(bytes: &'a [u8], layout: Layout) -> Result<Self> {
        Self::parse_at(bytes, 0, layout)
    }

    /// Reads the segments that follow each other in an `.idf` file, one for each layout.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse). The error names the segment.
    pub fn parse_all(
        bytes: &'a [u8],
        layouts: impl IntoIterator<Item = Layout>,
    ) -> Result<Vec<Self>> {
        let mut offset = 0;
        let parse = |(index, layout)| {
            let segment = Self::parse_at(bytes, offset, layout)
                .map_err(|error| error.within(format_args!("segment {index}")))?;
            offset += segment.byte_len();
            Ok(segment)
        };
        layouts.into_iter().enumerate().map(parse).collect()
    }

    /// Reads a segment from its two parts, without their block headers.
    ///
    /// A sequence needs no `words`, and a plain segment no `entries`. Offsets in errors count from
    /// the start of the part at fault.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse).
    pub fn from_parts(entries: &'a [u8], words: &'a [u8], layout: Layout) -> Result<Self> {
        let entries = if layout.hybrid { entries } else { &[] };
        Self::check(Parts { entries, words, entries_offset: 0, words_offset: 0 }, layout)
    }

    /// Reads a hybrid segment from its two parts when the row count is not known. The entries end
    /// at the first `(0, 0)`, or with their bytes. A `width` of `None` is a sequence.
    ///
    /// # Errors
    ///
    /// As [`parse`](Self::parse), or if `width` is not one of [`WIDTHS`](crate::bitpack::WIDTHS).
    pub fn from_parts_counting_rows(
        entries: &'a [u8],
        words: &'a [u8],
        width: Option<u32>,
        min: u32,
    ) -> Result<Self> {
        let used = entries.as_chunks::<8>().0.iter().take_while(|&&entry| entry != [0; 8]);
        let rows =
            used.map(|entry| fields(entry).1).try_fold(0_usize, usize::checked_add).ok_or_else(
                || fault!(LimitExceeded, "the entries hold more rows than this machine can count"),
            )?;
        let layout = match width {
            Some(width) => Layout::packed(rows, width, min)?,
            None => Layout::sequence(rows, min),
        };
        Self::from_parts(entries, words, layout)
    }

    #[inline]
    fn parse_at(bytes: &'a [u8], start: usize, layout: Layout) -> Result<Self> {
        let (entries, words_start) = match layout.hybrid {
            true => block(bytes, start, "entries")
                .map(|entries| (entries, start + 8 + entries.len()))?,
            false => (&[][..], start),
        };
        let words = block(bytes, words_start, "packed words")?;
        Self::check(
            Parts { entries, words, entries_offset: start + 8, words_offset: words_start + 8 },
            layout,
        )
    }

    #[inline]
    fn check(parts: Parts<'a>, layout: Layout) -> Result<Self> {
        let packed = Packed::from_parts(parts.words, layout.width, layout.min);
        let rows = layout.rows;
        let capacity = packed.capacity();
        let (entries, packed_rows) = if layout.hybrid {
            check_entries(parts.entries.as_chunks().0, rows, capacity)
                .map_err(|error| error.shifted(parts.entries_offset))?
        } else if rows <= capacity {
            (&[][..], rows)
        } else {
            return Err(fault!(
                Truncated,
                "the packed words hold {capacity} values, too few for {rows} rows"
            )
            .at_offset(parts.words_offset + parts.words.len()));
        };
        Ok(Self {
            layout,
            stored_entries: entries,
            packed,
            stored_packed_rows: packed_rows,
            first_row: 0,
            entries: Entries::new(if layout.hybrid { 0 } else { rows }, entries, rows),
            checkpoints: Checkpoints::of(entries),
            parts,
            row_limit: DEFAULT_ROW_LIMIT,
        })
    }
}

/// The content of the block at `start`.
#[inline]
fn block<'a>(bytes: &'a [u8], start: usize, name: &str) -> Result<&'a [u8]> {
    let Some((header, rest)) = bytes[start..].split_first_chunk() else {
        return Err(fault!(Truncated, "the input ends in the header of the block of {name}")
            .at_offset(start));
    };
    let words = u64::from_le_bytes(*header);
    let left = rest.len();
    if words > left as u64 / 8 {
        return Err(fault!(
            Truncated,
            "the block of {name} claims {words} words, but only {left} bytes follow"
        )
        .at_offset(start));
    }
    Ok(&rest[..words as usize * 8])
}

/// Validates the entries. Returns those in use, and how many rows they pack. In about 2% of real
/// segments stale memory follows them, so that is ignored.
fn check_entries(area: &[[u8; 8]], rows: usize, capacity: usize) -> Result<(&[[u8; 8]], usize)> {
    if rows == 0 {
        return Ok((&[], 0));
    }
    let mut rows_left = rows;
    let mut packed_rows = 0;
    let mut checked = 0;
    // A group is accepted with one test. The loop below finds the last entry, or the bad one.
    for group in area.as_chunks::<8>().0 {
        let mut group_rows = 0;
        let mut next_packed = packed_rows as u64;
        let mut sequence_errors = 0;
        for entry in group {
            let (first, count) = fields(entry);
            // Runs and packed entries alternate at random, so this avoids a branch on the kind.
            let if_packed = (first >> 31) as u64;
            sequence_errors |= (!first as u64 ^ next_packed) & if_packed;
            next_packed += count as u64 & if_packed;
            group_rows += count as u64;
        }
        if sequence_errors != 0 || group_rows >= rows_left as u64 || next_packed > capacity as u64 {
            break;
        }
        rows_left -= group_rows as usize;
        packed_rows = next_packed as usize;
        checked += group.len();
    }
    for (index, entry) in area.iter().enumerate().skip(checked) {
        let (first, count) = fields(entry);
        let if_packed = (first >> 31) as usize;
        let is_out_of_sequence = (!first as usize ^ packed_rows) & if_packed != 0;
        if is_out_of_sequence || count > rows_left || count & if_packed > capacity - packed_rows {
            return Err(at_entry(bad_entry(entry, rows_left, packed_rows, capacity), index));
        }
        packed_rows += count & if_packed;
        rows_left -= count;
        if rows_left == 0 {
            return Ok((&area[..=index], packed_rows));
        }
    }
    let covered = rows - rows_left;
    Err(at_entry(fault!(Corrupt, "the entries cover only {covered} of {rows} rows"), area.len()))
}

#[cold]
fn bad_entry(entry: &[u8; 8], rows_left: usize, packed_rows: usize, capacity: usize) -> Error {
    let (first, count) = fields(entry);
    if count > rows_left {
        fault!(
            Corrupt,
            "an entry of {count} rows passes the row count, of which {rows_left} are left"
        )
    } else if !first as usize != packed_rows {
        fault!(
            Corrupt,
            "the packed offset {first} is out of sequence: {} comes next",
            -1 - packed_rows as i128
        )
    } else {
        fault!(
            Corrupt,
            "{count} packed values from number {packed_rows} on pass the last word: the words hold {capacity}"
        )
    }
}

/// Adds an entry's index to an error, and its byte offset within the entry area.
pub(super) fn at_entry(error: Error, index: usize) -> Error {
    error.at_entry(index).at_offset(8 * index)
}
