//! Traversing one B-tree, and checking its pages against each other.

use super::file::{Pages, u32_at};
use super::page::{Payload, Tree, TreePage};
use crate::error::{Result, fault};
use crate::util::alloc::try_reserve;

/// A page that is yet to be read, and what its parent says of it.
struct PendingPage {
    number: u32,
    depth: usize,
    /// Its row ids must be greater than `above`, and at most `up_to`.
    above: i128,
    up_to: i128,
}

/// Calls `visit` with each row's id, which is 0 in an index, and its payload. The order is
/// unspecified.
pub(super) fn for_each_row(
    pages: &mut Pages<'_, '_>,
    root: u32,
    tree: Tree,
    mut visit: impl FnMut(i64, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut pending =
        vec![PendingPage { number: root, depth: 0, above: i128::MIN, up_to: i128::MAX }];
    let mut page = TreePage::default();
    let mut leaf_depth = None;
    let mut joined = Vec::new();
    while let Some(current) = pending.pop() {
        let bytes = pages.take(current.number)?;
        let mut read = || {
            page.read(bytes, current.number, tree)?;
            if page.cells.is_empty() && current.depth > 0 {
                return Err(fault!(Corrupt, "it has no cells"));
            }
            if page.last_child.is_none()
                && *leaf_depth.get_or_insert(current.depth) != current.depth
            {
                return Err(fault!(Corrupt, "it lies at another depth than the other leaves"));
            }
            let depth = current.depth + 1;
            let mut above = current.above;
            for cell in &page.cells {
                let id = i128::from(cell.id);
                if tree == Tree::Table && (id <= above || id > current.up_to) {
                    return Err(fault!(Corrupt, "the row id {id} is out of order"));
                }
                if let Some(number) = cell.child {
                    pending.push(PendingPage { number, depth, above, up_to: id });
                }
                above = id;
                if let Some(payload) = &cell.payload {
                    visit(cell.id, join_overflow(payload, pages, &mut joined)?)?;
                }
            }
            if let Some(number) = page.last_child {
                pending.push(PendingPage { number, depth, above, up_to: current.up_to });
            }
            Ok(())
        };
        read().map_err(|error| error.within(format_args!("page {}", current.number)))?;
    }
    Ok(())
}

/// The whole payload. An overflow page holds the next one's number, and then more of the payload.
fn join_overflow<'j>(
    payload: &Payload<'j>,
    pages: &mut Pages<'_, '_>,
    joined: &'j mut Vec<u8>,
) -> Result<&'j [u8]> {
    let Some(mut next) = payload.overflow else { return Ok(payload.local) };
    joined.clear();
    joined.extend_from_slice(payload.local);
    while (joined.len() as u64) < payload.len {
        let page = pages.take(next)?;
        next = u32_at(page, 0);
        let wanted = (payload.len - joined.len() as u64).min(page.len() as u64 - 4) as usize;
        try_reserve(joined, wanted)?;
        joined.extend_from_slice(&page[4..][..wanted]);
    }
    if next != 0 {
        return Err(fault!(Corrupt, "a row goes on to page {next}, past its end"));
    }
    Ok(joined)
}
