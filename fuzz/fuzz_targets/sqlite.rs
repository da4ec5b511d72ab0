//! Do we read any database as SQLite does, and does reading a damaged copy end without a panic?
#![no_main]

#[path = "../../tests/support/damage.rs"]
mod damage;
#[path = "../../src/model/catalog/database/checks.rs"]
mod sqlite_checks;

use runpack::model::fuzzing::spelled_rows;

libfuzzer_sys::fuzz_target!(|input: (u64, Vec<damage::Edit>)| {
    let sound = sqlite_checks::random_database(input.0);
    sqlite_checks::check_sound(spelled_rows, &sound);
    let mut damaged = sound.clone();
    damage::edit(&mut damaged, &input.1);
    sqlite_checks::count_refused(spelled_rows, &sound, &damaged);
});
