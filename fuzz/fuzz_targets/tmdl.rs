//! Does the TMDL reader end on any text, and on any change to a valid file, without a panic?
#![no_main]

use runpack_test_support::damage;

libfuzzer_sys::fuzz_target!(|input: (bool, Vec<damage::Edit>)| {
    let mut bytes =
        if input.0 { include_bytes!("../../tests/support/shop.tmdl").into() } else { Vec::new() };
    damage::edit(&mut bytes, &input.1);
    runpack::model::fuzzing::tmdl(&bytes);
});
