//! Do the script splitters, the DataMashup and the template reader end on any change, without a panic?
#![no_main]

use runpack_test_support::{damage, described, model_checks};
use std::sync::LazyLock;

static STARTS: LazyLock<[Vec<u8>; 5]> = LazyLock::new(|| {
    let script = described::SCRIPT.as_bytes();
    let section = described::SECTION.as_bytes();
    [
        Vec::new(),
        script.into(),
        section.into(),
        described::mashup(section),
        described::schema().to_string().into(),
    ]
});

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<damage::Edit>)| {
    let mut bytes = STARTS[usize::from(input.0) % STARTS.len()].clone();
    damage::edit(&mut bytes, &input.1);
    runpack::model::fuzzing::description(&bytes, &model_checks::small_limits());
});
