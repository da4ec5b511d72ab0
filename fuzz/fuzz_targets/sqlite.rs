//! Do we read any database as SQLite does, and refuse a damaged copy where it does?
#![no_main]

use std::sync::LazyLock;

use runpack::model::fuzzing::{is_sound, spelled_rows};
use runpack_test_support::{damage, sqlite_checks};
use sqlite_checks::{Sound, check_damaged, check_sound, random_database, with_rows_below};

const OURS: sqlite_checks::Reader = sqlite_checks::Reader { rows: spelled_rows, is_sound };

/// Making a database takes far longer than judging one, so most inputs damage one of these.
static STARTS: LazyLock<Vec<Sound>> = LazyLock::new(|| {
    // Small ones, but of several pages.
    let databases = (0..).map(|seed| with_rows_below(10, seed));
    databases
        .filter(|bytes| (2048..=4096).contains(&bytes.len()))
        .take(16)
        .map(Sound::new)
        .collect()
});

libfuzzer_sys::fuzz_target!(|input: (u64, Vec<damage::Edit>)| {
    let (seed, edits) = input;
    let fresh;
    let sound = if edits.is_empty() && seed % 61 == 0 {
        fresh = Sound::new(random_database(seed));
        check_sound(OURS, &fresh.bytes);
        &fresh
    } else {
        &STARTS[seed as usize % STARTS.len()]
    };
    let mut damaged = sound.bytes.clone();
    damage::edit(&mut damaged, &edits);
    check_damaged(OURS, sound, &damaged);
});
