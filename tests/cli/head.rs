//! `runpack head` in a pipe. `terminal.rs` has it on a terminal.

use crate::builder::samples;
use crate::{run, run_in, with_model};

#[test]
fn it_prints_aligned_rows_and_counts_the_rest() {
    let folder = with_model(&samples::shop());
    let head = |options| run_in(folder.path(), &format!("head model {options}"), "").text();
    assert_eq!(
        head("products -n 2"),
        "Product  Name      Price\n      1  Kettle  34.9000\n      2  Teapot  24.9000\n2 of 6 rows; -n shows more\n"
    );
    assert_eq!(
        head("Products --columns Price,Product --exclude price -n 99"),
        "Product\n      1\n      2\n      3\n      4\n      5\n      6\n"
    );
    let sales = head("Sales");
    assert!(sales.lines().count() == 12 && sales.contains("NULL"), "{sales}");
    assert_eq!(head("Products -n 0 --columns Name"), "Name\n0 of 6 rows; -n shows more\n");
    run_in(folder.path(), "head model Sails", "").fails(1, "nearest: \"Sales\"");
}

#[test]
fn it_decodes_only_the_rows_that_it_shows() {
    let model = samples::many_strings_with_one_damaged();
    let table = samples::many_strings().name;
    let shown = run(&format!("head - {table} -n 5"), &model).text();
    assert!(shown.lines().count() == 7 && !shown.contains('\0'), "{shown}");
    run(&format!("head - {table} -n 20000"), &model).fails(1, "string 1234");
}
