use fastrand::Rng;
use proptest::prelude::*;
use runpack::ErrorKind;
use runpack::sparse::{self, Cell, Matrix, Number, Stream, Window};

use crate::allocations::allocated_by;
use crate::codec_checks::{check_matrix_round_trip, check_stream};
use crate::{hex, seeded};

const VECTOR: &str =
    "03 41 62 05 03 22 42 92 01 B4 01 41 61 41 40 40 40 F2 D4 03 05 C3 02 40 40 01 00 14 00";
const WRITES: [[i64; 3]; 7] = [
    [65, 61, 3],
    [3, -3, 5],
    [50, -53, 2],
    [51, -55, 2],
    [52, -55, 2],
    [5, 12, -14995],
    [0, 20, 1],
];

fn matrix(writes: &[[i64; 3]]) -> Matrix {
    writes.iter().map(|&[x, y, value]| Cell { x, y, value }).collect()
}

/// The writes and the bytes used. Data follows the stream, so that the vector levels do the work.
fn decoded(text: &str) -> (Vec<[i64; 3]>, usize) {
    let bytes = [hex(text), vec![0xFF; 64]].concat();
    check_stream(&bytes);
    let (columns, used) = Stream::new(&bytes).decode().unwrap();
    (columns.iter().map(|cell| [cell.x, cell.y, cell.value]).collect(), used)
}

#[test]
fn the_vector() {
    assert_eq!(decoded(VECTOR), (WRITES.to_vec(), 29));
    let bytes = hex(VECTOR);
    assert_eq!(allocated_by(|| assert_eq!(Stream::new(&bytes).writes().count(), 7)), 0);
}

#[test]
fn golden_bytes() {
    let golden = "B2D403 05 0C  01 64 48  42 D301 EA02 41 40 61 42 4040  03 4F D203  05 03 22  00";
    assert_eq!(sparse::encode(&matrix(&WRITES)), hex(golden));
    assert!(hex(golden).len() <= 29);
    assert_eq!(sparse::encode(&Matrix::new()), [0]);
    // The first point is where the coordinates start, and must not read as the terminator.
    assert_eq!(
        sparse::encode(&matrix(&[[64, 64, 1], [65, 64, 1], [66, 64, 1]])),
        hex("41 8002 40 4140 4140 4040 00")
    );
}

#[test]
fn the_corner_cases() {
    assert_eq!(decoded("80 00"), (vec![], 2));
    assert_eq!(decoded("80 80 80 80 80 80 80 00 00"), (vec![], 9));
    assert_eq!(decoded("45 40 40 00"), (vec![], 4));
    assert_eq!(decoded("01 40 40 00").0, [[64, 64, 1]]);
    assert_eq!(
        decoded("40 41 40 40 41 C0 00 40 40 40 00").0,
        [[65, 64, 0], [65, 65, 0], [65, 65, 0]]
    );
    assert_eq!(
        decoded("41 9FFFFFFFFFFFFFFFFF 00 41 40 41 40 40 40 00").0,
        [[i64::MAX, 0, 1], [i64::MIN, 0, 1], [i64::MIN + 1, 0, 1]]
    );
}

#[test]
fn numbers_at_every_length_boundary() {
    let mut lengths = std::collections::BTreeSet::new();
    for bits in 0..=63 {
        let largest = ((1_u64 << bits) - 1) as i64;
        for (value, kind) in [(largest, false), (!largest, true), (largest.wrapping_add(1), true)] {
            let number = Number { value, kind };
            let mut bytes = Vec::new();
            number.encode_onto(&mut bytes);
            assert_eq!(Number::decode(&bytes).unwrap(), (number, number.encoded_len()));
            assert_eq!(
                Number::decode(&bytes[..bytes.len() - 1]).unwrap_err().kind(),
                ErrorKind::Truncated
            );
            lengths.insert(bytes.len());
        }
    }
    assert!(lengths.into_iter().eq([1, 2, 3, 4, 5, 6, 7, 9]));
}

#[test]
fn the_matrix() {
    let matrix = matrix(&[[1, 1, 5], [9, 9, 4], [-2, 2, 6], [1, 1, 7], [9, 9, 0], [0, 1, 8]]);
    assert_eq!((matrix.get(1, 1), matrix.get(9, 9), matrix.len()), (7, 0, 3));
    assert!(matrix.iter().map(|cell| cell.value).eq([8, 7, 6]));
    assert_eq!(matrix.bounds(), Some(Window { x: -2..=1, y: 1..=2 }));
    assert_eq!(matrix.dense(&matrix.bounds().unwrap()).unwrap(), [0, 0, 8, 7, 6, 0, 0, 0]);
    assert_eq!(matrix.dense(&Window { x: 0..=0, y: 0..=2 }).unwrap(), [0, 8, 0]);
    assert_eq!(Matrix::new().bounds(), None);

    let everything = Window { x: i64::MIN..=i64::MAX, y: i64::MIN..=i64::MAX };
    assert!(
        allocated_by(|| assert_eq!(
            matrix.dense(&everything).unwrap_err().kind(),
            ErrorKind::LimitExceeded
        )) < 1000
    );
    assert!(matrix.dense_with_limit(&matrix.bounds().unwrap(), 7).is_err());
}

/// Singles and runs with numbers of every length, and series of one-byte deltas. One number in
/// `long_odds` may have 9 bytes.
fn random_stream(rng: &mut Rng, blocks: usize, long_odds: u32) -> Vec<u8> {
    let mut bytes = Vec::new();
    let any = |rng: &mut Rng| {
        let least_shift = if rng.u32(..long_odds) == 0 { 0 } else { 16 };
        Number { value: rng.i64(..) >> rng.u32(least_shift..64), kind: rng.bool() }
    };
    for _ in 0..blocks {
        let first = any(rng);
        Number { value: first.value | 1, ..first }.encode_onto(&mut bytes);
        for _ in 0..if first.kind { rng.usize(..60) } else { 1 } {
            let step = |rng: &mut Rng| Number { value: rng.i64(-32..32), kind: true };
            let point = if first.kind && rng.u8(..12) > 0 {
                [step(rng), step(rng)]
            } else {
                [any(rng), any(rng)]
            };
            if point != [Number { value: 0, kind: true }; 2] || !first.kind {
                point.iter().for_each(|number| number.encode_onto(&mut bytes));
            }
        }
        bytes.extend(&[0x40, 0x40][..2 * usize::from(first.kind)]);
    }
    bytes.push(0);
    bytes
}

/// Chunks of the bulk decoder end within each of these, and at each of their bytes.
#[test]
fn odd_blocks_at_every_offset_among_singles() {
    let odd_blocks = [
        "41 4040",
        "41 4140 C000 40 40 C000 4040",
        "9FFFFFFFFFFF7F 41 41",
        "9FFFFFFFFFFFFF0000 41 41",
        "01 9FFFFFFFFFFFFFFFFF 9FFFFFFFFFFFFF8080",
        "8000",
    ];
    let after = hex("8301 41 C205").repeat(40);
    for odd in odd_blocks.map(hex) {
        for lead in 0..700 {
            let before = [hex("03 41 8205").repeat(lead % 3), hex("03 41 62").repeat(lead / 3)];
            check_stream(&[&before.concat()[..], &odd, &after, &[0]].concat());
        }
    }
}

#[test]
fn a_cut_at_any_byte_is_an_error_with_its_offset() {
    let bytes = random_stream(&mut Rng::with_seed(1), 25, 1);
    for len in 0..bytes.len() {
        let error = Stream::new(&bytes[..len]).decode().unwrap_err();
        assert_eq!((error.kind(), error.offset()), (ErrorKind::Truncated, Some(len)));
        check_stream(&bytes[..len]);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn valid_streams_decode_alike(seed: u64, blocks in 0..80_usize, long_odds in prop_oneof![Just(1), Just(20), Just(1000)]) {
        let bytes = random_stream(&mut Rng::with_seed(seed), blocks, long_odds);
        prop_assert_eq!(Stream::new(&bytes).decode().unwrap().1, bytes.len());
        check_stream(&bytes);
    }

    #[test]
    fn any_bytes_decode_alike(bytes in prop::collection::vec(prop_oneof![any::<u8>(), 0x40..0x43_u8, 0x80..=0xFF_u8], 0..400)) {
        check_stream(&bytes);
    }

    #[test]
    fn any_matrix_comes_back(writes in prop::collection::vec(prop::array::uniform3((any::<i64>(), 0..120_u8)), 0..200)) {
        check_matrix_round_trip(&writes);
    }
}
