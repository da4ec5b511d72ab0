//! On arbitrary bytes, does every level give the reference's writes or its error?
#![no_main]

#[path = "../../tests/support/codec_checks.rs"]
mod codec_checks;
#[path = "../../tests/support/xm_checks.rs"]
mod xm_checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| codec_checks::check_stream(bytes));
