//! Does any matrix encode to a stream that gives it back?
#![no_main]

#[path = "../../tests/support/codec_checks.rs"]
mod codec_checks;
#[path = "../../tests/support/xm_checks.rs"]
mod xm_checks;

libfuzzer_sys::fuzz_target!(|writes: Vec<[(i64, u8); 3]>| codec_checks::check_matrix_round_trip(
    &writes
));
