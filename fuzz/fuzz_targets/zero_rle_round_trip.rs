//! Does any row encode to one that gives it back?
#![no_main]

use runpack_test_support::codec_checks;

libfuzzer_sys::fuzz_target!(|row: &[u8]| codec_checks::check_row_round_trip(row));
