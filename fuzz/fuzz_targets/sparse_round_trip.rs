//! Does any matrix encode to a stream that gives it back?
#![no_main]

use runpack_test_support::codec_checks;

libfuzzer_sys::fuzz_target!(|writes: Vec<[(i64, u8); 3]>| codec_checks::check_matrix_round_trip(
    &writes
));
