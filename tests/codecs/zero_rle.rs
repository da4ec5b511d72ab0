use proptest::prelude::*;
use runpack::zero_rle::{self, Batch, Row};
use runpack::{ErrorKind, Kernel};

use crate::codec_checks::{check_batch, check_row, check_row_round_trip};
use crate::{corpus, hex, seeded};

const PACKED: &str = "48 CF141304 8F 10 2440C0E67F3966B3CA014617EA580A 7A 01 1A 109F9303B49698 48 9AD3C901 3B 1579FF7F0E";
const UNPACKED: &str = "00CF1413 04000000 00000000 00002440 C0E67F39 66B3CA01 4617EA58 0A000000
                        01000000 109F9303 B4969800 9AD3C901 00000000 1579FF7F 0E";

#[test]
fn the_worked_example_both_ways() {
    assert_eq!(zero_rle::encode(&hex(UNPACKED)), hex(PACKED));
    for kernel in Kernel::available() {
        assert_eq!(Row::new(&hex(PACKED)).with_kernel(kernel).decode().unwrap(), hex(UNPACKED));
    }
    (0..=hex(PACKED).len()).for_each(|len| check_row(&hex(PACKED)[..len], 66));
}

#[test]
fn golden_bytes() {
    let row = hex("0102030405060708 09 0000000000000000 0000");
    assert_eq!(zero_rle::encode(&row), hex("70 010203040506070809 9F"));
    assert_eq!(zero_rle::encode_trimmed(&row), hex("70 010203040506070809"));
    assert_eq!(
        (zero_rle::encode(&[0]), zero_rle::encode_trimmed(&[0]), zero_rle::encode(&[])),
        (vec![8], vec![], vec![])
    );
}

#[test]
fn every_level_encodes_runs_of_any_length_at_any_offset() {
    for len in 0..150 {
        for lead in [0, 1, 2, 7, 8, 9, 47, 55, 56, 62, 63, 64] {
            let alternating = (0..lead).map(|index| index % 2 * 9);
            for byte in [0, 0x80] {
                let row = Vec::from_iter(alternating.clone().chain(vec![byte; len]));
                check_row_round_trip(&row);
                check_row_round_trip(&[&row[..], &[byte ^ 0x80; 9]].concat());
            }
        }
    }
}

#[test]
fn a_short_copy_gives_what_is_there_and_fails_the_strict_check() {
    let cases = [
        ("08", "00", None),
        ("07 05", "05", None),
        ("00", "", Some(0)),
        ("88 95 01", "0000 01 0000", Some(1)),
        ("07 05 06", "0506", Some(0)),
        ("17 05", "05", Some(0)),
    ];
    for (packed, unpacked, offset) in cases {
        let packed = hex(packed);
        assert_eq!(Row::new(&packed).decode().unwrap(), hex(unpacked));
        assert_eq!(
            Row::new(&packed).check_strict().err().map(|error| error.offset().unwrap()),
            offset
        );
    }
}

#[test]
fn every_opcode_with_every_number_of_literals() {
    for len in 0..=18 {
        let rows: Vec<Vec<u8>> =
            (0..=255).map(|opcode| [opcode].into_iter().chain(1..=len).collect()).collect();
        rows.iter().for_each(|row| check_row(row, 17));
        check_batch(&rows, 40);
    }
}

#[test]
fn errors_name_the_first_bad_row() {
    let mut bytes = vec![0x88; 300_000];
    bytes[70_000] = 0xFF;
    bytes[250_000] = 0xFF;
    let offsets: Vec<i32> = (0..=300_000).collect();
    let batch = Batch::new(&bytes, &offsets).unwrap();
    let mut out = vec![0; 1_200_000];
    let error = batch.decode_into(4, &mut out).unwrap_err();
    assert_eq!(
        (error.kind(), error.row(), error.offset()),
        (ErrorKind::OutputLength, Some(70_000), Some(70_000))
    );
    assert_eq!(
        batch.decode_into(usize::MAX, &mut out).unwrap_err().kind(),
        ErrorKind::OutputLength
    );
    check_batch(&bytes.iter().map(|&opcode| vec![opcode]).collect::<Vec<_>>(), 1);

    for (offsets, row) in [([-1, 0, 1], 0), ([0, 2, 1], 1), ([0, 1, 4], 1), ([0, 9, 3], 0)] {
        assert_eq!(Batch::<i64>::new(&[0; 3], &offsets).unwrap_err().row(), Some(row));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_bytes_decode_alike(bytes in prop::collection::vec(prop_oneof![any::<u8>(), Just(0xFF)], 0..150), size in 0..400_usize) {
        check_row(&bytes, size);
    }

    #[test]
    fn any_batch_decodes_alike(longest in 1..50_usize, count in 0..300_usize, spare in 0..40_usize, seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut row = |_| { let len = rng.usize(..=longest); crate::xm_cases::random_bytes(&mut rng, len) };
        check_batch(&(0..count).map(&mut row).collect::<Vec<_>>(), spare);
    }

    #[test]
    fn any_row_comes_back(repeats in prop::collection::vec((prop_oneof![Just(0), any::<u8>()], 1..12_usize), 0..30)) {
        check_row_round_trip(&repeats.into_iter().flat_map(|(byte, len)| vec![byte; len]).collect::<Vec<_>>());
    }
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_rows() {
    let table = corpus::table("vectors/zero-rle/market-rows.tsv");
    assert!(table.len() >= 132);
    for fields in &table {
        let packed = hex(&fields[0]);
        let unpacked = hex(&fields[1]);
        assert_eq!(Row::new(&packed).decode().unwrap(), unpacked);
        assert_eq!(zero_rle::encode(&unpacked), packed);
        check_row(&packed, 66);
    }
    check_batch(&table.iter().map(|fields| hex(&fields[0])).collect::<Vec<_>>(), 3);
}
