//! Does any dictionary, segment metadata or XML parse or fail, with no panic?
#![no_main]

use std::sync::LazyLock;

use builder::{Catalog, samples};
use runpack::model::fuzzing;
use runpack_test_support::{builder, damage, model_checks};

/// Valid files to start from, since a fuzzer would take long to find their markers.
static STARTS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let mut sqlite = builder::files(&[samples::every_type()], Catalog::Sqlite);
    let mut starts = ["0.0.dictionary", "0.11.dictionary", "0.12.dictionary", "0.0.0.idfmeta"]
        .map(|name| sqlite.get(name).clone())
        .to_vec();
    starts.extend([
        builder::files(&[builder::table("T", vec![])], Catalog::Excel).get("t0.12.tbl.xml").clone(),
        Vec::new(),
    ]);
    starts
});

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<damage::Edit>)| {
    let mut bytes = STARTS[usize::from(input.0) % STARTS.len()].clone();
    let options = model_checks::small_limits();
    damage::edit(&mut bytes, &input.1);
    fuzzing::dictionary(&bytes, &options);
    fuzzing::idfmeta(&bytes);
    fuzzing::xml(&bytes, &options);
});
