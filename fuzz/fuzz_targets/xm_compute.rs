//! On valid segments, do seeks, cursors, filters, aggregates and lookups agree with the ids?
#![no_main]

use compute_checks::{CHECKS, check_id_set, check_slice};
use runpack_test_support::{compute_checks, xm_cases};

// An input picks one check and one slice, so that many are tried.
libfuzzer_sys::fuzz_target!(|input: (u8, u8, u32, u64, Vec<(bool, u16)>)| {
    let (choice, kind, min, seed, mut entries) = input;
    entries.truncate(16);
    let bitmap = Vec::from_iter(entries.iter().map(|&(_, rows)| rows as u8));
    check_id_set(min, &bitmap);
    let case = xm_cases::Case::new(kind, min, &xm_cases::shortened(entries), seed);
    let check = CHECKS[usize::from(choice / 3) % CHECKS.len()];
    check_slice(&[check], &case.segment(), &case.ids, choice % 3, seed);
});
