use fastrand::Rng;
use proptest::prelude::*;
use runpack::bitpack::WIDTHS;
use runpack::xm::{Encoded, Encoder, Layout};

use crate::xm_checks::check_smallest;
use crate::{corpus, hex, seeded};

const ROWS: usize = 100_000;

fn smallest(ids: &[u32]) -> Encoded {
    check_smallest(ids, 4, 0);
    Encoder::new().smallest().encode(ids).unwrap()
}

fn bits_a_row(ids: &[u32]) -> f64 {
    8.0 * smallest(ids).bytes().len() as f64 / ids.len() as f64
}

fn four_bit_ids(min: u32) -> Vec<u32> {
    let mut rng = Rng::with_seed(1);
    (0..ROWS).map(|_| min.wrapping_add(rng.u32(..16))).collect()
}

#[test]
fn outliers_on_either_side_become_runs() {
    let mut ids = four_bit_ids(5_000_000);
    ids[ROWS / 2] = i32::MAX as u32;
    assert!(bits_a_row(&ids) < 4.02);
    for row in (0..ROWS).step_by(2000) {
        ids[row] = row as u32;
    }
    assert_eq!(smallest(&ids).layout(), Layout::packed(ROWS, 4, 5_000_000).unwrap());
    assert!(bits_a_row(&ids) < 4.1);
}

#[test]
fn short_repeats_become_runs() {
    let mut rng = Rng::with_seed(2);
    let ids = Vec::from_iter((0..2000).flat_map(|_| [rng.u32(..1 << 21); 63]));
    assert!(bits_a_row(&ids) < 1.02);
}

#[test]
fn signed_values_pack_across_zero() {
    let min = (-8_i32).cast_unsigned();
    assert_eq!(smallest(&four_bit_ids(min)).layout(), Layout::packed(ROWS, 4, min).unwrap());
}

#[test]
fn an_outlier_that_cannot_be_a_run_is_packed() {
    let mut ids = four_bit_ids(0);
    ids[7] = 1 << 31;
    assert_eq!(smallest(&ids).layout().width(), Some(32));
}

#[test]
fn golden_bytes() {
    let ids = [&[3, 4, 5][..], &[900_000], &[6; 40], &[4]].concat();
    let encoded = smallest(&ids);
    assert_eq!(encoded.layout(), Layout::packed(45, 2, 3).unwrap());
    let entries =
        hex("1000000000000000 FFFFFFFF03000000 A0BB0D0001000000 0600000028000000 0400000001000000");
    let words = hex("0100000000000000 2400000000000000");
    assert_eq!(encoded.bytes(), [entries, vec![0; 12 * 8], words].concat());
}

/// Tries every choice of runs among a few repeats, of which the ids then have many copies.
#[test]
fn no_other_choice_of_runs_is_smaller() {
    const COPIES: usize = 64;
    let mut rng = Rng::with_seed(3);
    for width in [2, 5, 12] {
        let per_word = 64 / width as usize;
        for _ in 0..40 {
            let lengths: [usize; 9] = std::array::from_fn(|_| rng.usize(1..3 * per_word));
            let slots_with = |runs: usize| {
                let is_run = |index: usize| runs >> index & 1 == 1;
                let entries =
                    (0..9).filter(|&index| index == 0 || is_run(index) || is_run(index - 1));
                let packed = (0..9).filter(|&index| !is_run(index)).map(|index| lengths[index]);
                entries.count() * per_word + packed.sum::<usize>()
            };
            // An id that does not fit keeps the copies apart.
            let slots = (0..1 << 9).map(slots_with).min().unwrap() + per_word;
            let repeats = (0..9).flat_map(|index| vec![index as u32 % 3; lengths[index]]);
            let ids = Vec::from_iter(repeats.chain([1 << 20])).repeat(COPIES);
            let encoded = Encoder::new().with_packing(width, 0).unwrap().smallest().encode(&ids);
            assert_eq!(encoded.unwrap().bytes().len(), 8 * (3 + COPIES * slots / per_word));
        }
    }
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_segments() {
    for real in corpus::segments() {
        check_smallest(&real.checked_ids(), real.layout.width().unwrap_or(32), real.layout.min());
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_ids_come_back_and_never_grow(
        repeats in prop::collection::vec((any::<u32>(), 0..32_u32, prop_oneof![1..3_usize, 1..140_usize]), 0..80),
        least_shift in 0..32_u32,
        base in prop_oneof![Just(0), Just(u32::MAX - 3), Just((1 << 31) - 3), any::<u32>()],
        width in prop::sample::select(WIDTHS.to_vec()),
    ) {
        let repeat = |(id, shift, rows): (u32, u32, usize)| {
            vec![(id >> shift.max(least_shift)).wrapping_add(base); rows]
        };
        check_smallest(&Vec::from_iter(repeats.into_iter().flat_map(repeat)), width, base);
    }
}
