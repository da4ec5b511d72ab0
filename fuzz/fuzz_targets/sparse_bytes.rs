//! On arbitrary bytes, does every level give the reference's writes or its error?
#![no_main]

use runpack_test_support::codec_checks;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| codec_checks::check_stream(bytes));
