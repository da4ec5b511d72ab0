//! On valid segments, does every level give the ids that they were built from?
#![no_main]

use libfuzzer_sys::fuzz_target;
use runpack_test_support::{xm_cases, xm_checks};

fuzz_target!(|input: (u8, u32, u64, Vec<(bool, u16)>)| {
    let (kind, min, seed, entries) = input;
    let case = xm_cases::Case::new(kind, min, &xm_cases::shortened(entries), seed);
    xm_checks::check_decoding(&case.segment(), &case.ids, seed);
});
