//! On valid segments, do seeks, cursors, filters, aggregates and lookups agree with the ids?
#![no_main]

#[path = "../../tests/support/compute_checks.rs"]
mod compute_checks;
#[path = "../../tests/support/xm_cases.rs"]
mod xm_cases;
#[path = "../../tests/support/xm_checks.rs"]
mod xm_checks;

libfuzzer_sys::fuzz_target!(|input: (u8, u32, u64, Vec<(bool, u16)>)| {
    let (kind, min, seed, stretches) = input;
    let case = xm_cases::Case::new(kind, min, &xm_cases::shortened(stretches), seed);
    compute_checks::check_computing(&case.segment(), &case.ids, seed);
});
