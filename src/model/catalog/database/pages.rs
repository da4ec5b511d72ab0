//! The pages of an SQLite file, and the walk over one table's tree.
//!
//! ```text
//! page      u8 kind, u16, u16 cells, 3 bytes, u32 last child if interior, a u16 offset for each cell
//! cell      u32 child if interior; then, where the tree keeps rows in such a cell:
//!           varint payload size, varint row id if it has them, the first bytes, u32 overflow page
//! overflow  u32 next page, more bytes
//! ```

use super::record::{Encoding, varint};
use crate::error::{Error, Result, fault};

const SIGNATURE: &[u8] = b"SQLite format 3\0";
const HEADER_BYTES: usize = 100;

/// A cell's offset and the least that it holds.
const CELL_BYTES: usize = 4;

pub(super) struct Pages<'b> {
    bytes: &'b [u8],
    size: usize,
    /// A page's size without the bytes that are reserved at its end.
    usable: usize,
    pub(super) encoding: Encoding,
}

/// A table `WITHOUT ROWID` is stored as an index is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tree {
    Table,
    Index,
}

impl<'b> Pages<'b> {
    pub(super) fn new(bytes: &'b [u8]) -> Result<Self> {
        let Some(header) = bytes.first_chunk::<HEADER_BYTES>() else {
            return Err(fault!(Truncated, "the database ends within its header"));
        };
        if !header.starts_with(SIGNATURE) {
            return Err(fault!(Corrupt, "the database lacks SQLite's signature").at_offset(0));
        }
        let size = match u16::from_be_bytes([header[16], header[17]]) {
            1 => 1 << 16,
            size => usize::from(size),
        };
        let usable = size.saturating_sub(header[20].into());
        if !size.is_power_of_two() || usable < 480 {
            return Err(fault!(
                Corrupt,
                "the database's pages cannot have {usable} of {size} bytes"
            )
            .at_offset(16));
        }
        let encoding = match header[59] & 3 {
            2 => Encoding::Utf16(u16::from_le_bytes),
            3 => Encoding::Utf16(u16::from_be_bytes),
            _ => Encoding::Utf8,
        };
        Ok(Self { bytes, size, usable, encoding })
    }

    /// Hands `visit` each row's id, which is 0 in an index, and its payload. They come in no order.
    pub(super) fn for_each_row(
        &self,
        root: u32,
        tree: Tree,
        mut visit: impl FnMut(i64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let is_used = vec![false; self.bytes.len().div_ceil(self.size)];
        let mut walk =
            Walk { pages: self, tree, is_used, room: self.bytes.len(), joined: Vec::new() };
        let mut waiting = vec![root];
        while let Some(number) = waiting.pop() {
            let page = walk.enter(number)?;
            walk.read_page(page, number, &mut waiting, &mut visit)
                .map_err(|error| error.within(format_args!("page {number}")))?;
        }
        Ok(())
    }
}

struct Walk<'w, 'b> {
    pages: &'w Pages<'b>,
    tree: Tree,
    is_used: Vec<bool>,
    /// What cells may still take up. Cells that overlap could make a small file hold endless rows.
    room: usize,
    /// A payload that lies on several pages.
    joined: Vec<u8>,
}

fn cut_off() -> Error {
    fault!(Corrupt, "a cell passes the end of its page")
}

fn field<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
    let (field, rest) = bytes.split_first_chunk().ok_or_else(cut_off)?;
    *bytes = rest;
    Ok(*field)
}

impl<'b> Walk<'_, 'b> {
    fn enter(&mut self, number: u32) -> Result<&'b [u8]> {
        let index = (number as usize).wrapping_sub(1);
        match self.is_used.get_mut(index).map(|is_used| std::mem::replace(is_used, true)) {
            None => Err(fault!(Corrupt, "the database has no page {number}")),
            Some(true) => Err(fault!(Corrupt, "its pages form a loop, or share page {number}")),
            Some(false) => {
                let rest = &self.pages.bytes[index * self.pages.size..];
                Ok(&rest[..rest.len().min(self.pages.usable)])
            }
        }
    }

    fn spend(&mut self, bytes: u64) -> Result<usize> {
        let bytes = usize::try_from(bytes).ok().filter(|&bytes| bytes <= self.room);
        let bytes =
            bytes.ok_or_else(|| fault!(Corrupt, "it holds more than the file has room for"))?;
        self.room -= bytes;
        Ok(bytes)
    }

    fn read_page(
        &mut self,
        page: &'b [u8],
        number: u32,
        children: &mut Vec<u32>,
        visit: &mut impl FnMut(i64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut header = page.get(if number == 1 { HEADER_BYTES } else { 0 }..).unwrap_or_default();
        let [kind, _, _, high, low, _, _, _] = field(&mut header)?;
        let is_leaf = match (kind, self.tree) {
            (13, Tree::Table) | (10, Tree::Index) => true,
            (5, Tree::Table) | (2, Tree::Index) => false,
            _ => return Err(fault!(Corrupt, "it has the wrong kind, {kind}")),
        };
        if !is_leaf {
            children.push(u32::from_be_bytes(field(&mut header)?));
        }
        for _ in 0..u16::from_be_bytes([high, low]) {
            self.spend(CELL_BYTES as u64)?;
            let start = u16::from_be_bytes(field(&mut header)?);
            let mut cell = page.get(start.into()..).ok_or_else(cut_off)?;
            if !is_leaf {
                children.push(u32::from_be_bytes(field(&mut cell)?));
            }
            if is_leaf || self.tree == Tree::Index {
                let len = self.spend(varint(&mut cell).ok_or_else(cut_off)?)?;
                let id = match self.tree {
                    Tree::Table => varint(&mut cell).ok_or_else(cut_off)?.cast_signed(),
                    Tree::Index => 0,
                };
                visit(id, self.payload(cell, len)?)?;
            }
        }
        Ok(())
    }

    fn payload(&mut self, mut cell: &'b [u8], len: usize) -> Result<&[u8]> {
        let usable = self.pages.usable;
        let share = |parts: usize| (usable - 12) * parts / 255 - 23;
        let (least, most) =
            (share(32), if self.tree == Tree::Table { usable - 35 } else { share(64) });
        if len <= most {
            return cell.get(..len).ok_or_else(cut_off);
        }
        let local = Some(least + (len - least) % (usable - 4)).filter(|&local| local <= most);
        self.joined.clear();
        self.joined.extend(cell.split_off(..local.unwrap_or(least)).ok_or_else(cut_off)?);
        let mut next = field(&mut cell)?;
        while self.joined.len() < len {
            let mut page = self.enter(u32::from_be_bytes(next))?;
            next = field(&mut page)?;
            let wanted = (len - self.joined.len()).min(usable - 4);
            self.joined.extend(page.get(..wanted).ok_or_else(cut_off)?);
        }
        Ok(&self.joined)
    }
}
