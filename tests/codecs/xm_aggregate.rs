//! Aggregates and signed values at their limits. `xm_compute` has the differential checks.

use proptest::prelude::*;
use runpack::ErrorKind;
use runpack::bitpack::{self, WIDTHS};
use runpack::xm::{self, Layout, Segment};
use runpack_test_support::aggregate_checks::{check_value_round_trip, grouping};

use crate::allocations::allocated_by;
use crate::compute_checks::check_slice;
use crate::seeded;
use crate::xm_cases::{blocks, entry_bytes};
use crate::xm_checks::at_each_level;

/// Partial sums are kept in narrow slots, which the highest values fill soonest.
#[test]
fn no_partial_sum_overflows() {
    for width in WIDTHS {
        let rows = if width == 21 { 7_000_000 } else { 600_000 };
        let highest = u32::MAX >> (32 - width);
        let words = vec![0xFF; usize::div_ceil(rows, 64 / width as usize) * 8];
        let layout = Layout::plain(rows, width, 0).unwrap();
        let mut bitmap = vec![0xFF; rows / 8];
        bitmap.iter_mut().step_by(256).for_each(|byte| *byte = 0xFE);
        let selected = rows - bitmap.len().div_ceil(256);
        for segment in &at_each_level(&Segment::from_parts(&[], &words, layout).unwrap())[1..] {
            assert_eq!(segment.sum(), u128::from(highest) * rows as u128, "{segment:?}");
            assert_eq!(segment.sum_selected(&bitmap), Ok(u128::from(highest) * selected as u128));
            let mut counts = [0];
            segment.count_each_into(highest, &mut counts).unwrap();
            assert_eq!(counts, [rows as u64]);
        }
    }
}

/// Each number of keys takes one of the techniques, with runs of keys among the packed ones.
#[test]
fn every_number_of_keys_is_grouped() {
    let mut rng = fastrand::Rng::with_seed(1);
    for keys in (1..=34).chain([256, 257, 1024, 1025, 5000]) {
        let mut ids = Vec::from_iter((0..12_000).map(|_| 1000 + rng.u32(..keys)));
        ids[3000..3300].fill(1000);
        ids[3333..3400].fill(999 + keys);
        let encoded = xm::encode(&ids).unwrap();
        let segment = Segment::parse(encoded.bytes(), encoded.layout()).unwrap();
        for slicings in 0..2 {
            check_slice(&[grouping], &segment, &ids, slicings, rng.u64(..));
        }
    }
}

#[test]
fn an_id_below_the_first_does_not_wrap_into_the_table() {
    let ids = [u32::MAX, 0].repeat(2000);
    for (width, min) in [(1, u32::MAX), (12, u32::MAX), (32, 0)] {
        let words = bitpack::pack(&ids, width, min).unwrap();
        let layout = Layout::plain(ids.len(), width, min).unwrap();
        for keys in at_each_level(&Segment::from_parts(&[], &words, layout).unwrap()) {
            let errors = [
                keys.count_each_into(u32::MAX, &mut [0; 2]),
                keys.count_each_selected_into(&[0xFF; 500], u32::MAX, &mut [0; 2]),
                keys.sum_each_into(&keys, u32::MAX, &mut [0; 2]),
            ];
            assert_eq!(errors.map(|outcome| outcome.unwrap_err().row()), [Some(1); 3]);
        }
    }
}

#[test]
fn a_run_of_keys_sums_a_run_of_values_without_expanding_either() {
    let rows = 3 * u32::MAX as usize;
    let keys = blocks(&[&entry_bytes(&[(4, u32::MAX), (3, u32::MAX), (4, u32::MAX)]), &[]]);
    let values = blocks(&[&entry_bytes(&[(i32::MAX, u32::MAX); 3]), &[]]);
    let parse = |bytes| {
        let segment = Segment::parse(bytes, Layout::packed(rows, 1, 0).unwrap()).unwrap();
        segment.with_kernel(runpack::Kernel::PORTABLE)
    };
    let mut sums = [0; 2];
    parse(&keys).sum_each_into(&parse(&values), 3, &mut sums).unwrap();
    let of_one_run = u128::from(u32::MAX) * i32::MAX as u128;
    assert_eq!(sums, [of_one_run, 2 * of_one_run]);
}

#[test]
fn nothing_allocates_and_mistakes_are_errors() {
    let ids = Vec::from_iter((0..8000).map(|row| if row % 200 < 70 { 0 } else { row % 5 }));
    let encoded = xm::encode(&ids).unwrap();
    let bitmap = [0x55; 1000];
    let mut values = vec![0_i64; 8000];
    for segment in at_each_level(&Segment::parse(encoded.bytes(), encoded.layout()).unwrap()) {
        let aggregate = || {
            segment.sum_selected(&bitmap).unwrap();
            segment.min_max_selected(&bitmap).unwrap();
            segment.count_each_into(0, &mut [0; 5]).unwrap();
            segment.count_each_selected_into(&bitmap, 0, &mut [0; 5]).unwrap();
            segment.sum_each_selected_into(&segment, &bitmap, 0, &mut [0; 5]).unwrap();
            segment.decode_values_into(-1, &mut values).unwrap();
            segment.decode_selected_values_into(&bitmap, -1, &mut values).unwrap();
        };
        assert_eq!(allocated_by(aggregate), 0);

        let short = &bitmap[1..];
        let lengths = [
            segment.sum_selected(short).map(drop),
            segment.min_max_selected(short).map(drop),
            segment.count_each_selected_into(short, 0, &mut [0; 5]),
            segment.sum_each_selected_into(&segment, short, 0, &mut [0; 5]),
            segment.decode_values_into(0, &mut values[1..]),
            segment.decode_selected_values_into(short, 0, &mut values).map(drop),
            segment.decode_selected_values_into(&bitmap, 0, &mut values[..3999]).map(drop),
        ];
        for outcome in lengths {
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::OutputLength);
        }
        let error =
            segment.sum_each_into(&segment.slice(1..).unwrap(), 0, &mut [0; 5]).unwrap_err();
        assert!(error.to_string().contains("8000 rows, but the values have 7999"), "{error}");
    }
}

#[test]
fn values_span_up_to_32_bits() {
    check_value_round_trip::<i32>(&[]);
    check_value_round_trip(&[i32::MAX, 0, i32::MIN]);
    check_value_round_trip(&[[i32::MIN; 70], [i32::MAX; 70]].concat());
    check_value_round_trip(&[i64::MAX, i64::MAX - i64::from(u32::MAX)]);
    for too_wide in [[0, 1 << 32], [i64::MIN, i64::MAX]] {
        let error = xm::encode_values(&too_wide).unwrap_err();
        assert_eq!((error.kind(), error.row()), (ErrorKind::OutOfRange, Some(1)));
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn values_round_trip(base: i64, bits in 0..35, offsets: Vec<(u64, u8)>) {
        let repeat = |&(offset, rows): &(u64, u8)| {
            vec![base.wrapping_add((offset % (1_u64 << bits)) as i64); usize::from(rows % 80)]
        };
        let values = Vec::from_iter(offsets.iter().flat_map(repeat));
        check_value_round_trip(&values);
        check_value_round_trip(&Vec::from_iter(values.iter().map(|&value| value as i32)));
    }
}
