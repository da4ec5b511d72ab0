//! Do we read any database as SQLite does, and refuse a damaged copy where it does?
#![no_main]

#[path = "../../tests/support/damage.rs"]
mod damage;
#[path = "../../src/model/catalog/database/checks.rs"]
mod sqlite_checks;

use runpack::model::fuzzing::{is_sound, spelled_rows};

const OURS: sqlite_checks::Reader = sqlite_checks::Reader { rows: spelled_rows, is_sound };

libfuzzer_sys::fuzz_target!(|input: (u64, Vec<damage::Edit>)| {
    let sound = sqlite_checks::random_database(input.0);
    sqlite_checks::check_sound(OURS, &sound);
    let mut damaged = sound.clone();
    damage::edit(&mut damaged, &input.1);
    sqlite_checks::check_damaged(OURS, &sound, &damaged);
});
