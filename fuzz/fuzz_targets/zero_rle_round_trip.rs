//! Does any row encode to one that gives it back?
#![no_main]

#[path = "../../tests/support/codec_checks.rs"]
mod codec_checks;
#[path = "../../tests/support/xm_checks.rs"]
mod xm_checks;

libfuzzer_sys::fuzz_target!(|row: &[u8]| codec_checks::check_row_round_trip(row));
