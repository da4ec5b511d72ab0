use proptest::prelude::*;
use runpack::ErrorKind;
use runpack::bitpack::WIDTHS;
use runpack::xm::{self, Layout, Segment, Span};

use crate::allocations::allocated_by;
use crate::compute_checks::check_computing;
use crate::xm_cases::{Case, blocks, entry_bytes, value_at};
use crate::xm_checks::at_each_level;
use crate::xm_decode::cases;
use crate::{corpus, seeded};

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_call_agrees_with_the_ids(case in cases(), seed: u64) {
        check_computing(&case.segment(), &case.ids, seed);
    }
}

/// Long enough for several blocks, and with runs that a dictionary can cover.
#[test]
fn every_width_with_long_entries() {
    for kind in 0..15 {
        let case = Case::new(kind, 3, &[(false, 9000), (false, 1), (false, 8200)], 5);
        check_computing(&case.segment(), &case.ids, kind.into());
    }
    for width in WIDTHS {
        let id = |row: u32| {
            3 + if row % 900 < 200 {
                0
            } else {
                row.wrapping_mul(2_654_435_761) >> (32 - width.min(15))
            }
        };
        let ids: Vec<u32> = (0..20_000).map(id).collect();
        let encoded = xm::encode_with(&ids, width, 3).unwrap();
        check_computing(
            &Segment::parse(encoded.bytes(), encoded.layout()).unwrap(),
            &ids,
            width.into(),
        );
    }
}

/// A segment has an index of its entries only if they are many.
#[test]
fn every_number_of_entries_around_the_index() {
    for entries in (1..45).chain([130, 700]) {
        let shape = Vec::from_iter((0..entries).map(|entry| (entry % 3 == 1, entry * 37 % 150)));
        let case = Case::new(entries as u8, 3, &shape, entries as u64);
        check_computing(&case.segment(), &case.ids, entries as u64);
    }
}

/// Below 2^26 values, `take` divides by multiplying with a reciprocal.
#[test]
fn the_last_rows_of_a_huge_segment_are_taken() {
    for (width, rows) in [(3, (1 << 26) - 22), (3, (1 << 26) + 42), (12, (1 << 26) - 4)] {
        // Untouched pages take no memory.
        let mut words = vec![0; usize::div_ceil(rows, 64 / width as usize) * 8];
        let tail = words.len() - 800;
        fastrand::Rng::with_seed(1).fill(&mut words[tail..]);
        let layout = Layout::plain(rows, width, 0).unwrap();
        let last_rows = Vec::from_iter((rows - 400..rows).rev());
        let expected = Vec::from_iter(last_rows.iter().map(|&row| value_at(&words, width, row)));
        for segment in at_each_level(&Segment::from_parts(&[], &words, layout).unwrap()) {
            assert_eq!(segment.take(&last_rows).unwrap(), expected);
        }
    }
}

#[test]
#[should_panic(expected = "at least one row")]
fn an_empty_batch_is_refused() {
    Case::new(3, 3, &[(false, 10)], 1).segment().batches(0);
}

/// Entries of 8 and 16 bytes are moved as vectors, whatever their type.
#[test]
fn a_lookup_keeps_entries_of_any_layout() {
    /// Entries of 16 bytes are permuted up to 2 in AVX2, and up to 8 and 16 in AVX-512.
    fn check<T: Copy + PartialEq>(entry: impl Fn(usize) -> T) {
        [2, 4, 8, 16, 20].into_iter().for_each(|entries| check_with(entries, &entry));
    }
    fn check_with<T: Copy + PartialEq>(entries: u32, entry: impl Fn(usize) -> T) {
        let dictionary: Vec<T> = (0..entries as usize).map(&entry).collect();
        // Runs and packed entries of many lengths, so that each ragged end occurs.
        let ids: Vec<u32> = (0..20)
            .flat_map(|turn| (0..300 + turn).map(move |_| turn).chain(0..90 + turn))
            .map(|id| id % entries)
            .collect();
        let encoded = xm::encode(&ids).unwrap();
        let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
        assert!((1..ids.len() / 2).contains(&segment.packed_rows()));
        for segment in at_each_level(&segment) {
            let mut values = vec![entry(20); ids.len() + 2];
            segment.lookup_into(0, &dictionary, &mut values[1..=ids.len()]).unwrap();
            let indices = [&[20], &ids[..], &[20]].concat();
            assert!(values.into_iter().eq(indices.into_iter().map(|id| entry(id as usize))));
        }
    }
    let names: Vec<String> = (0..=20).map(|number| number.to_string()).collect();
    check(|index| index as u8);
    check(|index| (index as u8, !index as u32));
    check(|index| [index as u8, 1, 2, 3, 4, 5, 6, !index as u8]);
    check(|index| &names[index]);
    check(|index| names[index].as_str());
    check(|index| (index as i128) << 100 | (77 - index as i128));
    check(|index| (index as u8, (index as u128) << 70));
}

#[test]
fn every_range_of_the_narrow_widths_with_a_minimum_that_wraps() {
    for (kind, min) in (0..4).flat_map(|kind| [(kind, 3), (kind, u32::MAX - 5)]) {
        let case = Case::new(kind, min, &[(false, 700)], 1);
        let bounds = || (0..20).map(|step| min.wrapping_add(step).wrapping_sub(2));
        for (low, high) in bounds().flat_map(|low| bounds().map(move |high| (low, high))) {
            let expected = case.ids.iter().filter(|id| (low..high).contains(id)).count();
            assert!(
                at_each_level(&case.segment())
                    .iter()
                    .all(|segment| segment.count_in(low..high) == expected)
            );
        }
    }
}

#[test]
fn huge_runs_are_never_expanded_and_sums_do_not_overflow() {
    let id = i32::MAX as u32;
    let rows = 9 * u32::MAX as usize;
    let bytes = blocks(&[&entry_bytes(&[(i32::MAX, u32::MAX); 9]), &[]]);
    let segment = Segment::parse(&bytes, Layout::packed(rows, 1, 0).unwrap())
        .unwrap()
        .with_kernel(runpack::Kernel::PORTABLE);
    assert_eq!(
        (segment.sum(), segment.count_in(..), segment.id_at(rows - 1)),
        (u128::from(id) * rows as u128, rows, Ok(id))
    );
    let mut cursor = segment.cursor();
    cursor.skip(rows - 100).unwrap();
    assert_eq!(cursor.read_span(&mut [0]), Ok(Some(Span::Run { id, rows: 100 })));
}

#[test]
fn nothing_allocates_and_mistakes_are_errors() {
    let case = Case::new(3, 3, &[(false, 10); 100], 1);
    let mut bitmap = [0; 125];
    let mut ids = [0; 1000];
    let mut values = [0_u8; 1000];
    for segment in at_each_level(&case.segment()) {
        let scan = || {
            segment.select_in(4..9, &mut bitmap).unwrap();
            segment.retain_in(5.., &mut bitmap).unwrap();
            segment.decode_selected_into(&bitmap, &mut ids).unwrap();
            segment.lookup_selected_into(&bitmap, 3, &[1; 16], &mut values).unwrap();
            segment.lookup_into(3, &[1; 16], &mut values).unwrap();
            segment.take_u32_into(&[999, 0, 500], &mut ids[..3]).unwrap();
            xm::selected_rows_into(&bitmap, &mut ids).unwrap();
            for batch in segment.batches(500) {
                batch.decode_into(&mut ids[..500]).unwrap();
            }
            (
                segment.slice(500..).unwrap().cursor().read(&mut ids),
                segment.sum(),
                segment.count_in(5..),
                segment.id_at(999),
            )
        };
        assert_eq!(allocated_by(scan), 0);

        let lengths = [
            segment.select_in(.., &mut bitmap[1..]),
            segment.select_in_set(&[1, 9].into_iter().collect(), &mut [0; 124]),
            segment.decode_selected_into(&bitmap[1..], &mut ids).map(drop),
            segment.decode_selected_into(&[0xFF; 125], &mut ids[1..]).map(drop),
            segment.retain_in(.., &mut bitmap[1..]),
            segment.retain_in_set(&[1, 9].into_iter().collect(), &mut [0; 124]),
            segment.lookup_selected_into(&bitmap[1..], 3, &[1; 16], &mut values).map(drop),
            segment.lookup_selected_into(&[0xFF; 125], 3, &[1; 16], &mut values[1..]).map(drop),
            segment.lookup_into(3, &[1; 16], &mut values[1..]),
            segment.take_into(&[1], &mut ids),
            xm::selected_rows_into(&[0xFF; 125], &mut ids[1..]).map(drop),
            segment.cursor().read_span(&mut []).map(drop),
        ];
        lengths
            .into_iter()
            .for_each(|outcome| assert_eq!(outcome.unwrap_err().kind(), ErrorKind::OutputLength));
        let seven = 7;
        let three = 3;
        let rows = [
            segment.take(&[0, 1000]).map(drop),
            segment.slice(..1001).map(drop),
            segment.slice(seven..three).map(drop),
            segment.slice(..=usize::MAX).map(drop),
            segment.cursor().seek(1001),
        ];
        rows.into_iter()
            .for_each(|outcome| assert_eq!(outcome.unwrap_err().kind(), ErrorKind::OutOfRange));
    }
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_segments() {
    for real in corpus::segments() {
        check_computing(&Segment::parse(&real.bytes, real.layout).unwrap(), &real.checked_ids(), 1);
    }
}
