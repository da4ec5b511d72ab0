//! Expanding entries into ids.

use std::mem::MaybeUninit;

use super::{Entries, Entry, Segment};
use crate::bitpack::{Buffer, Job, Packed, Unpacker};
use crate::error::{Result, check_output_length};
use crate::simd::uninit::{self, Out};

/// From this many rows on (32 MiB), an output no longer fits in a last-level cache. Non-temporal
/// stores then win, because they do not read each line before overwriting it. The threshold is low
/// when fuzzing, so that small inputs reach those stores.
const NON_TEMPORAL_MIN_ROWS: usize = if cfg!(fuzzing) { 1 << 7 } else { 1 << 23 };

/// Shorter entries keep plain stores, since each burst of non-temporal ones ends in a fence.
const NON_TEMPORAL_MIN_ENTRY_ROWS: usize = if cfg!(fuzzing) { 24 } else { 1 << 12 };

/// The kind of store that suits an output.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stores {
    Cached,
    NonTemporal,
}

impl Stores {
    /// The choice for a caller's buffer of `rows` ids, of which one call may write only a part.
    #[inline]
    pub(super) fn for_output(rows: usize) -> Self {
        if rows < NON_TEMPORAL_MIN_ROWS { Self::Cached } else { Self::NonTemporal }
    }
}

impl Segment<'_> {
    /// Writes every row's id to `ids`, without allocating.
    ///
    /// # Errors
    ///
    /// If `ids` is not exactly [`rows`](Self::rows) long. It is then untouched.
    #[inline]
    pub fn decode_into(&self, ids: &mut [u32]) -> Result<()> {
        check_output_length(self.rows(), ids.len())?;
        self.expand(&mut self.entries(), Out::new(ids), Stores::for_output(self.rows()));
        Ok(())
    }

    /// Fills `ids` with the rows from `first_row` on: as many rows as fit in it.
    ///
    /// Finding `first_row` takes O(log entries).
    ///
    /// # Errors
    ///
    /// If any of those rows is past the end of the segment. `ids` is then untouched.
    pub fn decode_range_into(&self, first_row: usize, ids: &mut [u32]) -> Result<()> {
        self.check_rows(first_row, ids.len())?;
        let stores = Stores::for_output(ids.len());
        self.expand(&mut self.entries_from(first_row), Out::new(ids), stores);
        Ok(())
    }

    /// Decodes into a new `Vec`, which is not zeroed first.
    ///
    /// # Errors
    ///
    /// If the rows pass the [row limit](Self::with_row_limit), or memory runs out.
    pub fn decode(&self) -> Result<Vec<u32>> {
        let mut ids = Vec::new();
        self.decode_onto(&mut ids).map(|()| ids)
    }

    /// Appends every row's id to `ids`, without zeroing its spare capacity first. It allocates only
    /// if that capacity is too small.
    ///
    /// # Errors
    ///
    /// As [`decode`](Self::decode), if it has to allocate. `ids` is then untouched.
    #[allow(unsafe_code)]
    pub fn decode_onto(&self, ids: &mut Vec<u32>) -> Result<()> {
        // Ordinary stores are best here: the kernel zeroes each new page on first touch, which
        // leaves it in the cache.
        // SAFETY: the entries cover the rows exactly, so `expand` writes every slot.
        unsafe { self.append_ids(ids, |out| self.expand(&mut self.entries(), out, Stores::Cached)) }
    }

    /// Like [`decode_into`](Self::decode_into), for uninitialised memory, such as an engine's
    /// buffer. Returns the same memory as ids.
    ///
    /// # Errors
    ///
    /// If `slots` is not exactly [`rows`](Self::rows) long.
    #[allow(unsafe_code)]
    pub fn decode_uninit<'s>(&self, slots: &'s mut [MaybeUninit<u32>]) -> Result<&'s mut [u32]> {
        check_output_length(self.rows(), slots.len())?;
        let out = Out::uninit(slots);
        self.expand(&mut self.entries(), out, Stores::for_output(self.rows()));
        // SAFETY: the entries cover the rows exactly, so `expand` has written every slot.
        Ok(unsafe { out.assume_written() })
    }

    /// # Safety
    ///
    /// `write` must write every slot. There is one for each row.
    #[allow(unsafe_code)]
    pub(super) unsafe fn append_ids(
        &self,
        ids: &mut Vec<u32>,
        write: impl FnOnce(&mut Out<u32>),
    ) -> Result<()> {
        if ids.spare_capacity_mut().len() < self.rows() {
            self.check_row_limit()?;
        }
        let write_all = |out: &mut Out<u32>| {
            write(out);
            Ok(())
        };
        // SAFETY: the caller guarantees that `write` writes every slot.
        unsafe { uninit::append(ids, self.rows(), write_all) }
    }

    /// Decodes the next `rows` rows of `entries` into `buffer`, and advances them. Zeros follow, up
    /// to a multiple of 64 ids, which is a bitmap's word.
    #[allow(unsafe_code)]
    #[inline(always)]
    pub(super) fn expand_into_buffer<'b, const IDS: usize>(
        &self,
        entries: &mut Entries<'_>,
        rows: usize,
        buffer: &'b mut Buffer<IDS>,
    ) -> &'b mut [u32] {
        let out = buffer.slots().part(0, rows.next_multiple_of(64));
        let (ids, padding) = out.split_at(rows);
        self.expand(entries, ids, Stores::Cached);
        padding.fill(0);
        // SAFETY: `expand` writes every slot of its part, or panics, and `fill` writes the rest.
        unsafe { out.assume_written() }
    }

    /// Fills `out` from `entries`, which must have that many rows left, and advances them.
    #[inline]
    pub(super) fn expand(&self, entries: &mut Entries<'_>, out: &mut Out<u32>, stores: Stores) {
        if stores == Stores::Cached
            && let Some(Entry::Packed { first, rows }) = entries.clone().next()
            && rows >= out.len()
        {
            entries.next_up_to(out.len());
            return self.packed.unpack(first, out);
        }
        self.expand_each(entries, out, stores);
    }

    fn expand_each(&self, entries: &mut Entries<'_>, out: &mut Out<u32>, stores: Stores) {
        let non_temporal_rows =
            if stores == Stores::NonTemporal { NON_TEMPORAL_MIN_ENTRY_ROWS } else { usize::MAX };
        self.packed.dispatch(Expand { packed: &self.packed, entries, out, non_temporal_rows });
    }
}

/// Writes the ids of a column's segments to `ids`, one segment after another.
///
/// # Errors
///
/// If `ids` is not exactly as long as all the segments. It is then untouched.
pub fn decode_column_into(segments: &[Segment<'_>], ids: &mut [u32]) -> Result<()> {
    let stores = Stores::for_output(ids.len());
    for (segment, out) in split_column(segments, Out::new(ids))? {
        segment.expand(&mut segment.entries(), out, stores);
    }
    Ok(())
}

/// Pairs each segment with its part of the output.
pub(super) fn split_column<'s, 'a, 'o>(
    segments: &'s [Segment<'a>],
    out: &'o mut Out<u32>,
) -> Result<impl Iterator<Item = (&'s Segment<'a>, &'o mut Out<u32>)>> {
    check_output_length(
        segments.iter().map(Segment::rows).fold(0, usize::saturating_add),
        out.len(),
    )?;
    Ok(segments.iter().scan(Some(out), |rest, segment| {
        let (part, later) = rest.take()?.split_at(segment.rows());
        *rest = Some(later);
        Some((segment, part))
    }))
}

struct Expand<'j, 'a> {
    packed: &'j Packed<'j>,
    entries: &'j mut Entries<'a>,
    out: &'j mut Out<u32>,
    /// Entries of this many rows or more are written with non-temporal stores.
    non_temporal_rows: usize,
}

impl Job for Expand<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<U: Unpacker>(self, unpacker: U) {
        // A local copy stays in registers.
        let mut entries = self.entries.clone();
        let unpacker = unpacker.for_output(4 * self.out.len());
        let mut out = self.out;
        loop {
            if U::HAS_PADDED_WRITES && entries.head_rows == 0 {
                out = expand_padded(unpacker, &mut entries, out, self.non_temporal_rows);
            }
            let rows_left = out.len();
            if rows_left == 0 {
                break;
            }
            let entry = entries.next_up_to(rows_left).expect("the entries cover the rows");
            // The following entries overwrite the padding.
            let part = out.part(0, U::padded_len(out.address(), entry.rows()).min(rows_left));
            let is_cached = entry.rows() < self.non_temporal_rows;
            match entry {
                Entry::Run { id, .. } if is_cached => unpacker.fill(id, part),
                Entry::Run { id, .. } => unpacker.fill_non_temporal(id, part),
                Entry::Packed { first, .. } if !is_cached => {
                    unpacker.unpack_non_temporal(first, part)
                }
                // This is rare beside padded writes, so a call spares a second copy of the kernel.
                Entry::Packed { first, .. } if U::HAS_PADDED_WRITES => {
                    self.packed.unpack(first, part)
                }
                Entry::Packed { first, .. } => unpacker.unpack(first, part),
            }
            out = out.split_at(entry.rows()).1;
        }
        *self.entries = entries;
    }
}

/// Expands whole entries for as long as the padded fast paths accept them, and returns the rest of
/// `out`. `entries` must be at the start of an entry.
#[inline(always)]
fn expand_padded<'o>(
    unpacker: impl Unpacker,
    entries: &mut Entries<'_>,
    mut out: &'o mut Out<u32>,
    non_temporal_rows: usize,
) -> &'o mut Out<u32> {
    let len = out.len();
    while let [stored, later @ ..] = entries.stored {
        let entry = Entry::read(stored);
        let is_written = match entry {
            _ if entry.rows() >= non_temporal_rows => false,
            Entry::Run { id, rows } => unpacker.fill_padded(id, rows, out),
            Entry::Packed { first, rows } => unpacker.unpack_padded(first, rows, out),
        };
        if !is_written {
            break;
        }
        out = out.split_at(entry.rows()).1;
        entries.stored = later;
    }
    entries.rows_left -= len - out.len();
    out
}
