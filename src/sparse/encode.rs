//! From a matrix to a stream.

use std::cmp::Reverse;

use super::{Cell, Matrix, Number, ORIGIN, TERMINATOR};
use crate::error::Result;
use crate::util::alloc::try_with_capacity;

/// Encodes a matrix. Equal values become a run where that is no longer than single blocks, and each
/// coordinate takes the shorter of its absolute and relative forms.
///
/// The writes come by value, then y, then x, so equal matrices give equal bytes.
pub fn encode(matrix: &Matrix) -> Vec<u8> {
    let mut bytes = Vec::new();
    append(&mut Vec::from_iter(matrix.iter()), &mut bytes);
    bytes
}

/// What [`encode`] gives for the matrix that these writes leave, with no [`Matrix`] in between.
///
/// # Errors
///
/// If memory runs out.
pub fn encode_writes(writes: impl ExactSizeIterator<Item = Cell>) -> Result<Vec<u8>> {
    let mut numbered = try_with_capacity(writes.len())?;
    numbered.extend(writes.enumerate());
    numbered.sort_unstable_by_key(|&(order, cell)| (cell.y, cell.x, Reverse(order)));
    numbered.dedup_by_key(|(_, cell)| (cell.y, cell.x));
    let mut cells = try_with_capacity(numbered.len())?;
    cells.extend(numbered.into_iter().map(|(_, cell)| cell).filter(|cell| cell.value != 0));
    let len = |value| Number { value, kind: false }.encoded_len();
    let max_lens =
        cells.iter().map(|cell| len(cell.x) + len(cell.y) + len(cell.value) + TERMINATOR.len());
    let mut bytes = try_with_capacity(max_lens.sum::<usize>() + 1)?;
    append(&mut cells, &mut bytes);
    Ok(bytes)
}

/// No two of the cells may have the same coordinates.
fn append(cells: &mut [Cell], bytes: &mut Vec<u8>) {
    cells.sort_unstable_by_key(|cell| (cell.value, cell.y, cell.x));
    let mut last = (ORIGIN, ORIGIN);
    for equal in cells.chunk_by(|a, b| a.value == b.value) {
        let single = Number { value: equal[0].value, kind: false };
        let is_run = (equal.len() - 1) * single.encoded_len() >= TERMINATOR.len();
        for (index, cell) in equal.iter().enumerate() {
            if index == 0 || !is_run {
                Number { kind: is_run, ..single }.encode_onto(bytes);
            }
            // Two deltas of 0 would read as the terminator.
            let would_terminate = is_run && (cell.x, cell.y) == last;
            let x = if would_terminate {
                Number { value: cell.x, kind: false }
            } else {
                shorter(cell.x, last.0)
            };
            x.encode_onto(bytes);
            shorter(cell.y, last.1).encode_onto(bytes);
            last = (cell.x, cell.y);
        }
        if is_run {
            bytes.extend(TERMINATOR);
        }
    }
    bytes.push(0);
}

/// A tie goes to the relative form, which decodes fastest.
fn shorter(coordinate: i64, previous: i64) -> Number {
    let relative = Number { value: coordinate.wrapping_sub(previous), kind: true };
    let absolute = Number { value: coordinate, kind: false };
    if relative.encoded_len() <= absolute.encoded_len() { relative } else { absolute }
}
