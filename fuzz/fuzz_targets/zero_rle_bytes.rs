//! On arbitrary rows, alone and as a batch, does every level give the reference's bytes or its error?
#![no_main]

use runpack_test_support::codec_checks;

libfuzzer_sys::fuzz_target!(|input: (u8, u8, &[u8])| {
    let (size, separator, bytes) = input;
    codec_checks::check_row(bytes, size.into());
    let rows: Vec<Vec<u8>> =
        bytes.split(|&byte| byte == separator).take(200).map(Vec::from).collect();
    codec_checks::check_batch(&rows, size.into());
});
