//! One B-tree page, with its cells checked against each other.
//!
//! ```text
//! page  u8 kind, u16 first free block, u16 cells, u16 start of the content, u8 stray free bytes,
//!       u32 last child if interior, a u16 offset for each cell, a gap, the content
//! cell  u32 child if interior; varint payload size if it has a row; varint row id unless in an index;
//!       the payload's first bytes, and u32 overflow page if there are more
//! free  u16 next free block, u16 size
//! ```
//!
//! A bare backup has no checksum. But cells, free blocks and fragmented bytes fill the content area
//! exactly, so a flipped bit in a count, an offset or a size is detected.

use super::file::HEADER_BYTES;
use super::record::varint;
use crate::error::{Error, Result, fault};

/// A smaller cell could not hold a free block's two fields once it is deleted.
const MIN_CELL_BYTES: usize = 4;

/// A table `WITHOUT ROWID` is stored as an index is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tree {
    Table,
    Index,
}

#[derive(Default)]
pub(super) struct TreePage<'b> {
    pub(super) cells: Vec<Cell<'b>>,
    /// A leaf has none.
    pub(super) last_child: Option<u32>,
    /// The start and the end of each cell and free block.
    spans: Vec<(usize, usize)>,
}

#[derive(Default)]
pub(super) struct Cell<'b> {
    pub(super) child: Option<u32>,
    /// 0 in an index.
    pub(super) id: i64,
    pub(super) payload: Option<Payload<'b>>,
}

pub(super) struct Payload<'b> {
    pub(super) len: u64,
    pub(super) local: &'b [u8],
    pub(super) overflow: Option<u32>,
}

fn cell_overflows_page() -> Error {
    fault!(Corrupt, "a cell passes the end of its page")
}

#[inline]
fn field<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
    let (field, rest) = bytes.split_first_chunk().ok_or_else(cell_overflows_page)?;
    *bytes = rest;
    Ok(*field)
}

#[inline]
fn offset(bytes: &mut &[u8]) -> Result<usize> {
    field(bytes).map(|pair| u16::from_be_bytes(pair).into())
}

impl<'b> TreePage<'b> {
    /// Replaces the previous page, and reuses its buffers.
    pub(super) fn read(&mut self, page: &'b [u8], number: u32, tree: Tree) -> Result<()> {
        let mut header = &page[if number == 1 { HEADER_BYTES } else { 0 }..];
        let is_leaf = match (field(&mut header)?, tree) {
            ([13], Tree::Table) | ([10], Tree::Index) => true,
            ([5], Tree::Table) | ([2], Tree::Index) => false,
            ([kind], _) => return Err(fault!(Corrupt, "it has the wrong kind, {kind}")),
        };
        let mut free = offset(&mut header)?;
        let count = offset(&mut header)?;
        let content_start =
            Some(offset(&mut header)?).filter(|&start| start > 0).unwrap_or(1 << 16);
        let [stray_bytes] = field(&mut header)?;
        self.last_child = match is_leaf {
            true => None,
            false => Some(u32::from_be_bytes(field(&mut header)?)),
        };
        if page.len() - header.len() + 2 * count > content_start {
            return Err(fault!(Corrupt, "it has more cells than room for their offsets"));
        }

        self.cells.clear();
        self.spans.clear();
        for _ in 0..count {
            let start = offset(&mut header)?;
            let mut rest = page.get(start..).ok_or_else(cell_overflows_page)?;
            self.cells.push(Cell::read(&mut rest, is_leaf, tree, page.len())?);
            self.spans.push((start, (page.len() - rest.len()).max(start + MIN_CELL_BYTES)));
        }
        while free != 0 {
            let mut block = page.get(free..).ok_or_else(cell_overflows_page)?;
            let next = offset(&mut block)?;
            let end = free + offset(&mut block)?;
            if end < free + MIN_CELL_BYTES || next != 0 && next < end + MIN_CELL_BYTES {
                return Err(fault!(Corrupt, "its free blocks are out of order"));
            }
            self.spans.push((free, end));
            free = next;
        }
        self.check_spans(content_start, page.len(), stray_bytes.into())
    }

    fn check_spans(
        &mut self,
        content_start: usize,
        page_end: usize,
        stray_bytes: usize,
    ) -> Result<()> {
        self.spans.sort_unstable();
        let mut gaps = 0;
        let mut previous_end = content_start;
        for &(start, end) in self.spans.iter().chain([&(page_end, page_end)]) {
            gaps += start
                .checked_sub(previous_end)
                .ok_or_else(|| fault!(Corrupt, "its cells overlap, or lie outside its content"))?;
            previous_end = end;
        }
        if gaps != stray_bytes {
            return Err(fault!(
                Corrupt,
                "its cells leave {gaps} bytes over, and not {stray_bytes}"
            ));
        }
        Ok(())
    }
}

impl<'b> Cell<'b> {
    #[inline]
    fn read(bytes: &mut &'b [u8], is_leaf: bool, tree: Tree, usable: usize) -> Result<Self> {
        let mut cell = Self::default();
        if !is_leaf {
            cell.child = Some(u32::from_be_bytes(field(bytes)?));
        }
        let has_row = is_leaf || tree == Tree::Index;
        let len = has_row.then(|| varint(bytes).ok_or_else(cell_overflows_page)).transpose()?;
        if tree == Tree::Table {
            cell.id = varint(bytes).ok_or_else(cell_overflows_page)?.cast_signed();
        }
        if let Some(len) = len {
            let local =
                bytes.split_off(..local_len(len, tree, usable)).ok_or_else(cell_overflows_page)?;
            let has_more = (local.len() as u64) < len;
            let overflow = has_more.then(|| field(bytes).map(u32::from_be_bytes)).transpose()?;
            cell.payload = Some(Payload { len, local, overflow });
        }
        Ok(cell)
    }
}

/// How much of a payload lies in its cell.
#[inline]
fn local_len(len: u64, tree: Tree, usable: usize) -> usize {
    let share = |parts: usize| (usable - 12) * parts / 255 - 23;
    let max_local = if tree == Tree::Table { usable - 35 } else { share(64) };
    if len <= max_local as u64 {
        return len as usize;
    }
    let min_local = share(32);
    let filling_pages = min_local + ((len - min_local as u64) % (usable as u64 - 4)) as usize;
    if filling_pages <= max_local { filling_pages } else { min_local }
}
