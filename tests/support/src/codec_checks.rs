//! Checks each level of the zero-RLE and sparse-matrix codecs against the reference.

use runpack::Kernel;
use runpack::sparse::{self, Cell, Columns, Matrix, Stream};
use runpack::zero_rle::{self, Batch, Row};

use crate::xm_checks::guarded;

/// What `decode` leaves in `len` dirty bytes between guards, or its error.
fn outcome<T>(
    len: usize,
    decode: impl FnOnce(&mut [u8]) -> runpack::Result<T>,
) -> runpack::Result<(T, Vec<u8>)> {
    let mut result = None;
    let bytes = guarded(0xA5, 0, len, |out| result = Some(decode(out)));
    result.unwrap().map(|value| (value, bytes))
}

pub fn check_row(bytes: &[u8], size: usize) {
    let reference = Row::new(bytes).with_kernel(Kernel::SCALAR);
    let whole = reference.decode().unwrap();
    for kernel in Kernel::available() {
        let row = reference.with_kernel(kernel);
        assert_eq!((row.decoded_len(), &row.decode().unwrap()), (whole.len(), &whole), "{kernel}");
        for size in [size, whole.len(), whole.len().saturating_sub(1)] {
            let found = outcome(size, |out| row.decode_into(out));
            assert_eq!(found, outcome(size, |out| reference.decode_into(out)), "{kernel}");
            assert_eq!(found.is_ok(), size >= whole.len());
        }
    }
}

/// Checks the rows at the stride that just fits them, at one less, and at `spare` more.
pub fn check_batch(rows: &[Vec<u8>], spare: usize) {
    let bytes = rows.concat();
    let mut offsets = vec![0];
    rows.iter().for_each(|row| offsets.push(offsets.last().unwrap() + row.len()));
    let longest = rows.iter().map(|row| Row::new(row).decoded_len()).max().unwrap_or(0);
    for stride in [longest, longest.saturating_sub(1), longest / 3, longest + spare] {
        let batch = Batch::new(&bytes, &offsets).unwrap();
        let len = rows.len() * stride;
        let expected =
            outcome(len, |out| batch.with_kernel(Kernel::SCALAR).decode_into(stride, out));
        assert_eq!(expected.is_ok(), stride >= longest);
        for kernel in Kernel::available() {
            assert_eq!(
                outcome(len, |out| batch.with_kernel(kernel).decode_into(stride, out)),
                expected,
                "{kernel}"
            );
            #[cfg(feature = "rayon")]
            assert_eq!(
                outcome(len, |out| batch.with_kernel(kernel).par_decode_into(stride, out)),
                expected,
                "{kernel}"
            );
        }
    }
}

pub fn check_row_round_trip(row: &[u8]) {
    let whole = zero_rle::encode(row);
    let trimmed = zero_rle::encode_trimmed(row);
    assert_eq!(Row::new(&whole).decode().unwrap(), row);
    assert_ne!(Row::new(&trimmed).decode().unwrap().last(), Some(&0));
    for kernel in Kernel::available() {
        for (trims, expected) in [(false, &whole), (true, &trimmed)] {
            let mut packed = vec![0xA5];
            let encoder = zero_rle::Encoder::new().with_kernel(kernel);
            encoder.encode_onto(row, trims, &mut packed).unwrap();
            assert_eq!(packed, [&[0xA5], &expected[..]].concat(), "{kernel}");
        }
    }
    for packed in [whole, trimmed] {
        Row::new(&packed).check_strict().unwrap();
        assert_eq!(outcome(row.len(), |out| Row::new(&packed).decode_into(out)).unwrap().1, row);
    }
}

pub fn check_stream(bytes: &[u8]) {
    let mut writes = Stream::new(bytes).writes();
    let mut cells = Vec::new();
    let expected = writes
        .by_ref()
        .try_for_each(|write| write.map(|cell| cells.push(cell)))
        .map(|()| writes.bytes_used());
    assert!(writes.next().is_none());
    let mut columns = Columns::default();
    for kernel in Kernel::available() {
        assert_eq!(
            Stream::new(bytes).with_kernel(kernel).decode_into(&mut columns),
            expected,
            "{kernel}"
        );
        assert_eq!(
            [columns.x.len(), columns.y.len(), columns.values.len()],
            [cells.len(); 3],
            "{kernel}"
        );
        assert!(columns.iter().eq(cells.iter().copied()), "{kernel}");
    }
}

/// Each number is shifted right by its own count, so that all lengths occur and values repeat.
pub fn check_matrix_round_trip(writes: &[[(i64, u8); 3]]) {
    let cell = |numbers: &[(i64, u8); 3]| {
        let [x, y, value] = numbers.map(|(number, shift)| number >> shift.min(62));
        Cell { x: x.wrapping_add(64), y: y.wrapping_add(64), value }
    };
    let matrix: Matrix = writes.iter().map(cell).collect();
    let bytes = sparse::encode(&matrix);
    let (columns, used) = Stream::new(&bytes).decode().unwrap();
    assert_eq!((columns.iter().collect::<Matrix>(), used), (matrix, bytes.len()));
    check_stream(&bytes);
}
