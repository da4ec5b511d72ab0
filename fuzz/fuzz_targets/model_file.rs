//! Does a model with any one file changed, or its packaging, give valid Arrow or an error?
#![no_main]

use std::sync::LazyLock;

use builder::{Catalog, Files, Packaging, samples};
use runpack_test_support::{builder, damage, model_checks};

static STARTS: LazyLock<[Files; 2]> = LazyLock::new(|| {
    [Catalog::Sqlite, Catalog::Excel]
        .map(|catalog| builder::files(&[samples::few_types()], catalog))
});

libfuzzer_sys::fuzz_target!(|input: (bool, u8, Vec<damage::Edit>)| {
    let (is_excel, choice, edits) = input;
    let mut files = STARTS[usize::from(is_excel)].clone();
    // Half of the tries go to the catalog, which comes last.
    let file = if choice % 2 == 0 {
        files.0.len() - 1
    } else {
        usize::from(choice / 2) % (files.0.len() + 8)
    };
    let bytes = if let Some((_, bytes)) = files.0.get_mut(file) {
        damage::edit(bytes, &edits);
        files.package(Packaging::default())
    } else {
        let mut bytes = files.package(Packaging {
            member: (file % 2 == 0).then_some("DataModel"),
            ..Packaging::default()
        });
        damage::edit(&mut bytes, &edits);
        bytes
    };
    model_checks::faults(&bytes, &model_checks::small_limits());
});
