use runpack::ErrorKind;
use runpack::xm::{self, Entry, Layout, Segment};

use crate::allocations::allocated_by;
use crate::xm_cases::{Case, blocks, entry_bytes};
use crate::xm_checks::check_decoding;

type Entries<'e> = &'e [(i32, u32)];

fn two_bit(rows: usize) -> Layout {
    Layout::packed(rows, 2, 3).unwrap()
}

fn idf(entries: &[(i32, u32)], words: &[u64]) -> Vec<u8> {
    blocks(&[
        &entry_bytes(entries),
        &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>(),
    ])
}

#[test]
fn the_offsets_of_the_specification() {
    let run = (9, 64);
    let entries = [run, run, run, (-1, 5), run, run, (-6, 20), run, (-26, 10), run, run, (-36, 2)];
    let bytes = idf(&entries, &[0x1E4, 0b1101 << 6]);
    let segment = Segment::parse(&bytes, two_bit(8 * 64 + 37)).unwrap();
    let packed: Vec<Entry> =
        segment.entries().filter(|entry| matches!(entry, Entry::Packed { .. })).collect();
    assert_eq!(
        packed,
        [(0, 5), (5, 20), (25, 10), (35, 2)].map(|(first, rows)| Entry::Packed { first, rows })
    );
    let ids = segment.decode().unwrap();
    assert_eq!((&ids[191..198], &ids[546..]), (&[9, 3, 4, 5, 6, 4, 9][..], &[9, 4, 6][..]));
    segment.check_strict().unwrap();
}

#[test]
fn each_fault_names_its_cause_and_location() {
    let cases: [(Entries, usize, &str, usize); 7] = [
        (&[(5, 64)], 65, "cover only 64 of 65", 1),
        (&[], 1, "cover only 0 of 1", 0),
        (&[(5, 64), (6, 64)], 100, "passes the row count", 1),
        (&[(-2, 1)], 1, "out of sequence", 0),
        (&[(-1, 5), (7, 64), (-5, 1)], 70, "out of sequence", 2),
        (&[(i32::MIN, 1)], 1, "out of sequence", 0),
        (&[(-1, 30), (-31, 3)], 33, "pass the last word", 1),
    ];
    for (entries, rows, cause, entry) in cases {
        let error = Segment::parse(&idf(entries, &[0]), two_bit(rows)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(
            (error.kind(), error.entry(), error.offset()),
            (ErrorKind::Corrupt, Some(entry), Some(8 + 8 * entry))
        );
    }
    let error = Segment::parse(&u64::MAX.to_le_bytes(), two_bit(0)).unwrap_err();
    assert_eq!((error.kind(), error.offset()), (ErrorKind::Truncated, Some(0)));
    let error = Segment::parse(&blocks(&[&[0; 8]]), Layout::plain(33, 2, 0).unwrap()).unwrap_err();
    assert_eq!((error.kind(), error.offset()), (ErrorKind::Truncated, Some(16)));
    assert_eq!(Layout::packed(1, 11, 0).unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn every_cut_is_an_error_and_no_flipped_bit_splits_the_levels() {
    let case = Case::new(2, 3, &[(false, 50), (true, 64), (false, 99)], 3);
    for len in 0..case.bytes.len() {
        assert_eq!(
            Segment::parse(&case.bytes[..len], case.layout).unwrap_err().kind(),
            ErrorKind::Truncated
        );
    }
    for bit in 0..8 * case.bytes.len() {
        let mut bytes = case.bytes.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        if let Ok(segment) = Segment::parse(&bytes, case.layout) {
            check_decoding(
                &segment,
                &segment.clone().with_kernel(runpack::Kernel::SCALAR).decode().unwrap(),
                0,
            );
        }
    }
}

#[test]
fn quirks_decode_and_fail_the_strict_check() {
    let cases: [(Entries, u64, &str, usize); 6] = [
        (&[(7, 63), (-1, 1)], 0, "shorter than 64", 8),
        (&[(0, 0), (7, 64)], 0, "count of zero", 8),
        (&[(-1, 0), (7, 64)], 0, "count of zero", 8),
        (&[(7, 64), (-77, u32::MAX)], 0, "after the last entry", 16),
        (&[(7, 64)], 1, "packed word", 24),
        (&[(7, 64)], 1 << 63, "packed word", 24),
    ];
    for (entries, word, cause, offset) in cases {
        let bytes = idf(entries, &[word]);
        let segment = Segment::parse(&bytes, two_bit(64)).unwrap();
        assert_eq!(segment.decode().unwrap()[..63], [7; 63]);
        let error = segment.check_strict().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!((error.kind(), error.offset()), (ErrorKind::Nonconforming, Some(offset)));
    }
    let spare_bit = idf(&[(-1, 21)], &[1 << 63]);
    assert!(
        Segment::parse(&spare_bit, Layout::packed(21, 3, 0).unwrap())
            .unwrap()
            .check_strict()
            .is_err()
    );
}

#[test]
fn parts_with_and_without_a_row_count() {
    let entries = entry_bytes(&[(8, 2), (-1, 3), (0, 0), (9, 5)]);
    let words = 0x1E4_u64.to_le_bytes();
    let counted = |entries, width| {
        Segment::from_parts_counting_rows(entries, &words, width, 3).unwrap().decode().unwrap()
    };
    assert_eq!(counted(&entries, Some(2)), [8, 8, 3, 4, 5]);
    assert_eq!(counted(&entries[..20], Some(1)), [8, 8, 3, 3, 4]);
    assert_eq!(counted(&entries[..8], None), [8, 8]);
    assert_eq!(counted(&[], Some(2)), [0_u32; 0]);
    let segment = Segment::from_parts(&entries, &words, two_bit(10)).unwrap();
    assert_eq!(segment.decode().unwrap(), [8, 8, 3, 4, 5, 9, 9, 9, 9, 9]);
}

#[test]
fn a_file_of_several_segments() {
    let cases = [
        Case::new(1, 3, &[(true, 70), (false, 9)], 1),
        Case::new(9, 2, &[], 2),
        Case::new(14, 3, &[(false, 40)], 3),
    ];
    let bytes: Vec<u8> = cases.iter().flat_map(|case| case.bytes.clone()).collect();
    let expected: Vec<u32> = cases.iter().flat_map(|case| case.ids.clone()).collect();
    let layouts = || cases.iter().map(|case| case.layout);
    let mut ids = vec![0; expected.len()];
    xm::decode_column_into(&Segment::parse_all(&bytes, layouts()).unwrap(), &mut ids).unwrap();
    assert_eq!(ids, expected);

    let third = cases[0].bytes.len() + cases[1].bytes.len();
    let error = Segment::parse_all(&bytes[..third + 9], layouts()).unwrap_err();
    assert!(error.to_string().starts_with("segment 2: "), "{error}");
    assert_eq!(error.offset(), Some(third));
}

#[test]
fn the_row_limit_comes_before_the_allocation() {
    let bytes = idf(&[(3, u32::MAX)], &[]);
    let segment = Segment::parse(&bytes, two_bit(u32::MAX as usize)).unwrap();
    assert!(
        allocated_by(|| assert_eq!(segment.decode().unwrap_err().kind(), ErrorKind::LimitExceeded))
            < 1000
    );
    #[cfg(feature = "rayon")]
    assert_eq!(segment.par_decode().unwrap_err().kind(), ErrorKind::LimitExceeded);

    let bytes = idf(&[(3, 100)], &[]);
    let segment = Segment::parse(&bytes, two_bit(100)).unwrap().with_row_limit(99);
    assert_eq!(segment.decode().unwrap_err().kind(), ErrorKind::LimitExceeded);
    assert_eq!(segment.with_row_limit(100).decode().unwrap(), [3; 100]);
}
