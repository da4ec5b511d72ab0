//! Where workbooks go, and what is refused. The Python tests let openpyxl judge their cells.

use runpack::model::ColumnType;

use crate::builder::{Stored, column, samples, table};
use crate::{listing, run_in, with_model};

#[test]
fn a_workbook_is_written_only_where_the_format_is_named() {
    let folder = with_model(&samples::shop()[1..]);
    let run = |line| run_in(folder.path(), line, "");
    run("export model --format xlsx -o out").text();
    assert_eq!(listing(&folder.path().join("out")), ["Products.xlsx"]);
    run("export model --table Products --format xlsx -o p.xlsx").text();
    assert!(std::fs::read(folder.path().join("p.xlsx")).unwrap().starts_with(b"PK"));
    run("export model --format xlsx -o p.xlsx").fails(1, "--force replaces it");
    run("export model --format xlsx -o p.csv").fails(2, "does not match");

    run("export model --table Products -o q.xlsx").fails(0, "--format xlsx");
    assert_eq!(listing(&folder.path().join("q.xlsx")), ["Products.parquet"]);
}

#[test]
fn what_no_sheet_can_hold_is_an_error_that_names_it() {
    // Excel counts UTF-16 code units, of which each of these characters takes two.
    let longest = "😀".repeat(16_383) + "a";
    let too_long = format!("{longest}a");
    let texts = |name, ids: [u32; 2]| {
        column(name, ColumnType::String, Stored::strings(&[&longest, &too_long]), ids)
    };
    let wide = (0..16_385)
        .map(|number| column(&format!("c{number}"), ColumnType::Int64, Stored::OnlyNulls, [2]));
    let folder = with_model(&[
        table("Long", vec![texts("fits", [3, 3]), texts("s", [3, 4])]),
        table("Wide", wide.collect()),
    ]);
    let export = |options| {
        run_in(
            folder.path(),
            &format!("export model --format xlsx -o t.xlsx --table {options}"),
            "",
        )
    };

    export("Long").fails(1, "table \"Long\": column \"s\": a cell has 32768 characters, but Excel holds at most 32767; leave the column out, or write Parquet (at row 1)");
    export("Wide").fails(1, "table \"Wide\": it has 16385 columns, but Excel holds at most 16384; choose fewer, or write Parquet");
    assert_eq!(listing(folder.path()), ["model"]);
    export("Long --exclude s").text();
}
