//! Do we read any database as SQLite does, and refuse a damaged copy where it does?
#![no_main]

#[path = "../../tests/support/damage.rs"]
mod damage;
#[path = "../../src/model/catalog/database/checks.rs"]
mod sqlite_checks;

use std::sync::LazyLock;

use runpack::model::fuzzing::{is_sound, spelled_rows};
use sqlite_checks::{Sound, check_damaged, check_sound, random_database};

const OURS: sqlite_checks::Reader = sqlite_checks::Reader { rows: spelled_rows, is_sound };

/// Making a database takes far longer than judging one, so most inputs damage one of these.
static STARTS: LazyLock<Vec<Sound>> = LazyLock::new(|| {
    (0..)
        .map(random_database)
        .filter(|bytes| bytes.len() < 12_000)
        .take(12)
        .map(Sound::new)
        .collect()
});

libfuzzer_sys::fuzz_target!(|input: (u64, Vec<damage::Edit>)| {
    let (seed, edits) = input;
    let fresh;
    let sound = if edits.is_empty() && seed % 16 == 0 {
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
