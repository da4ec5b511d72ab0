//! From a matrix to a stream.

use super::{Cell, Matrix, Number, ORIGIN, TERMINATOR};

/// Encodes a matrix. Equal values become a run where that is no longer than single blocks, and each
/// coordinate takes the shorter of its absolute and relative forms.
///
/// The writes come by value, then y, then x, so equal matrices give equal bytes.
pub fn encode(matrix: &Matrix) -> Vec<u8> {
    let mut cells: Vec<Cell> = matrix.iter().collect();
    cells.sort_by_key(|cell| cell.value);

    let (mut bytes, mut last) = (Vec::new(), (ORIGIN, ORIGIN));
    for equal in cells.chunk_by(|a, b| a.value == b.value) {
        let single = Number { value: equal[0].value, kind: false };
        let is_run = (equal.len() - 1) * single.encoded_len() >= TERMINATOR.len();
        for (index, cell) in equal.iter().enumerate() {
            if index == 0 || !is_run {
                Number { kind: is_run, ..single }.encode_onto(&mut bytes);
            }
            // Two steps of 0 would read as the terminator.
            let would_terminate = is_run && (cell.x, cell.y) == last;
            let x = if would_terminate {
                Number { value: cell.x, kind: false }
            } else {
                shorter(cell.x, last.0)
            };
            x.encode_onto(&mut bytes);
            shorter(cell.y, last.1).encode_onto(&mut bytes);
            last = (cell.x, cell.y);
        }
        if is_run {
            bytes.extend(TERMINATOR);
        }
    }
    bytes.push(0);
    bytes
}

/// A tie goes to the relative form, which decodes fastest.
fn shorter(coordinate: i64, previous: i64) -> Number {
    let relative = Number { value: coordinate.wrapping_sub(previous), kind: true };
    let absolute = Number { value: coordinate, kind: false };
    if relative.encoded_len() <= absolute.encoded_len() { relative } else { absolute }
}
