//! Do we read any database as SQLite does, and refuse a damaged copy where it does?
#![no_main]

use std::sync::LazyLock;

use runpack::model::fuzzing::{formatted_rows, is_intact};
use runpack_test_support::{damage, sqlite_checks};
use sqlite_checks::{
    IntactDatabase, check_damaged, check_intact, random_database, with_rows_below,
};

const OURS: sqlite_checks::Reader = sqlite_checks::Reader { rows: formatted_rows, is_intact };

/// Making a database takes far longer than judging one, so most inputs damage one of these.
static STARTS: LazyLock<Vec<IntactDatabase>> = LazyLock::new(|| {
    // Small ones, but of several pages.
    let databases = (0..).map(|seed| with_rows_below(10, seed));
    databases
        .filter(|bytes| (2048..=4096).contains(&bytes.len()))
        .take(16)
        .map(IntactDatabase::new)
        .collect()
});

libfuzzer_sys::fuzz_target!(|input: (u64, Vec<damage::Edit>)| {
    let (seed, edits) = input;
    let fresh;
    let intact = if edits.is_empty() && seed % 61 == 0 {
        fresh = IntactDatabase::new(random_database(seed));
        check_intact(OURS, &fresh.bytes);
        &fresh
    } else {
        &STARTS[seed as usize % STARTS.len()]
    };
    let mut damaged = intact.bytes.clone();
    damage::edit(&mut damaged, &edits);
    check_damaged(OURS, intact, &damaged);
});
