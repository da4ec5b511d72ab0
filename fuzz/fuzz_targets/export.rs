//! Do the transcoding writers give what the generic ones do?
#![no_main]

#[path = "../../tests/support/builder.rs"]
mod builder;
#[path = "../../tests/support/export_checks.rs"]
mod export_checks;

use builder::{TableSpec, samples};
use runpack::model::Text;

libfuzzer_sys::fuzz_target!(|input: (u8, bool, u16, Vec<(u8, u8)>)| {
    let (choice, is_plain, cut, stretches) = input;
    let mut columns = [samples::every_type().columns, samples::segmented(0).columns].concat();
    let mut column = columns.swap_remove(usize::from(choice) % columns.len());
    let highest = column.ids.iter().copied().max().unwrap_or(2);
    column.ids.clear();
    for (id, len) in stretches.into_iter().take(300) {
        // Now and then an id has no value.
        let id = if id == u8::MAX { u32::from(len) } else { 2 + u32::from(id) % (highest - 1) };
        column.ids.extend(std::iter::repeat_n(id, usize::from(len.saturating_sub(160)) + 1));
    }
    let rows = column.ids.len();
    let table = builder::table("T", vec![column]);
    let cut = usize::from(cut) % (rows + 1);
    let table = TableSpec { partitions: vec![vec![cut, rows - cut]], ..table };
    let subject = export_checks::Subject::of(&builder::model(&[table]));
    export_checks::check(&subject, if is_plain { Text::Plain } else { Text::Dictionary });
});
