//! On valid segments, do seeks, cursors, filters, aggregates and lookups agree with the ids?
#![no_main]

#[path = "../../tests/support/compute_checks.rs"]
mod compute_checks;
#[path = "../../tests/support/xm_cases.rs"]
mod xm_cases;
#[path = "../../tests/support/xm_checks.rs"]
mod xm_checks;

use compute_checks::{CHECKS, check_slice};

// An input picks one check and one slice, so that many are tried.
libfuzzer_sys::fuzz_target!(|input: (u8, u8, u32, u64, Vec<(bool, u16)>)| {
    let (choice, kind, min, seed, mut stretches) = input;
    stretches.truncate(16);
    let case = xm_cases::Case::new(kind, min, &xm_cases::shortened(stretches), seed);
    let check = CHECKS[usize::from(choice / 3) % CHECKS.len()];
    check_slice(&[check], &case.segment(), &case.ids, choice % 3, seed);
});
