//! Do the transcoding writers give what the generic ones do?
#![no_main]

use std::sync::LazyLock;

use builder::{ColumnSpec, TableSpec, samples};
use runpack::model::Text;
use runpack_test_support::{builder, export_checks};

/// Each row is dear, since the judges are not optimised.
const MOST_ROWS: usize = 1200;

/// Each sample column without its rows, and its highest id.
static COLUMNS: LazyLock<Vec<(ColumnSpec, u32)>> = LazyLock::new(|| {
    let columns = [samples::every_type().columns, samples::segmented(0).columns].concat();
    let emptied = |mut column: ColumnSpec| {
        let highest = column.ids.drain(..).max().unwrap_or(2);
        (column, highest)
    };
    columns.into_iter().map(emptied).collect()
});

libfuzzer_sys::fuzz_target!(|input: (u8, bool, u16, Vec<(u8, u8)>)| {
    let (choice, is_plain, cut, repeats) = input;
    let (mut column, highest) = COLUMNS[usize::from(choice) % COLUMNS.len()].clone();
    for (id, len) in repeats {
        // Now and then an id has no value.
        let id = if id == u8::MAX { u32::from(len) } else { 2 + u32::from(id) % (highest - 1) };
        column.ids.extend(std::iter::repeat_n(id, usize::from(len.saturating_sub(160)) + 1));
    }
    column.ids.truncate(MOST_ROWS);
    let rows = column.ids.len();
    let table = builder::table("T", vec![column]);
    let cut = usize::from(cut) % (rows + 1);
    let table = TableSpec { partitions: vec![vec![cut, rows - cut]], ..table };
    let subject = export_checks::Subject::of(&builder::model(&[table]));
    export_checks::check(&subject, if is_plain { Text::Plain } else { Text::Dictionary });
});
