//! `--exclude`, names with commas, and `--decimal-comma`.

use std::fs;

use runpack::model::ColumnType;

use crate::builder::{self, Stored, column, samples, table};
use crate::{finish, listing, run_in, runpack, spawn, with_model};

#[test]
fn exclude_applies_to_whichever_table_has_the_column() {
    let folder = with_model(&samples::shop());
    let folder = folder.path();
    let header = |path: &str| {
        fs::read_to_string(folder.join(path)).unwrap().lines().next().unwrap().to_owned()
    };
    run_in(folder, "export model --format csv --exclude product,Price --exclude Discount -o a", "")
        .text();
    assert_eq!(
        [header("a/Sales.csv"), header("a/Products.csv")],
        ["Date,City,Quantity,Amount", "Name"]
    );

    run_in(folder, "export model --exclude Product,Name,Price -o b", "")
        .fails(0, "has only excluded columns");
    assert_eq!(listing(&folder.join("b")), ["Sales.parquet"]);

    run_in(folder, "export model --exclude Prize -o c", "")
        .fails(1, "no table has a column \"Prize\"");
    run_in(folder, "export model --table Products --exclude Prize", "")
        .fails(1, "nearest: \"Price\"");
    assert!(!folder.join("c").exists());

    fs::write(folder.join("other"), builder::model(&samples::shop()[..1])).unwrap();
    run_in(folder, "export model other --format csv --exclude Price -o d", "")
        .fails(0, "other: --exclude: ");
    assert_eq!(header("d/model/Products.csv"), "Product,Name");
    assert_eq!(listing(&folder.join("d/other")), ["Sales.csv"]);
}

#[test]
fn a_name_with_a_comma_is_given_by_itself() {
    let columns = ["Last, First", "Age", "Town"]
        .map(|name| column(name, ColumnType::Int64, Stored::Integers(vec![1]), [3]));
    let folder = with_model(&[table("T", columns.into())]);
    let export = |options: &[&str]| {
        finish(spawn(
            runpack("export model --table T --format csv").args(options).current_dir(&folder),
            b"",
        ))
    };
    assert_eq!(
        export(&["--columns", "Last, First", "--columns", "Age"]).text(),
        "\"Last, First\",Age\n1,1\n"
    );
    assert_eq!(export(&["--exclude", "Last, First", "--exclude", "Age"]).text(), "Town\n1\n");
    for option in ["--columns", "--exclude"] {
        export(&[option, "Last, First,Age"])
            .fails(1, &format!("by itself: {option} 'A, B' {option} C"));
    }
}

#[test]
fn a_decimal_comma_is_for_numbers_alone() {
    let columns = vec![
        column("f", ColumnType::Double, Stored::Reals(vec![29.312, -1.5e-30]), [3, 4]),
        column("m", ColumnType::Decimal, Stored::Integers(vec![-5, 349_000]), [3, 4]),
        column("s", ColumnType::String, Stored::strings(&["1.5"]), [3, 2]),
    ];
    let folder = with_model(&[table("T", columns)]);
    let export = |options| {
        run_in(folder.path(), &format!("export model --table T --decimal-comma {options}"), "")
    };
    assert_eq!(
        export("--format csv --delimiter ;").text(),
        "f;m;s\n29,312;-0,0005;1.5\n-1,5e-30;34,9000;\n"
    );
    export("--format csv").fails(2, "a comma cannot separate the cells");
    export("--format parquet").fails(2, "are for CSV");
}

#[test]
fn parquet_on_standard_output_is_announced_unless_it_was_asked_for() {
    let folder = with_model(&samples::shop());
    run_in(folder.path(), "export model --table Products", "")
        .fails(0, "wrote Parquet to standard output");
    assert_eq!(
        run_in(folder.path(), "export model --table Products --format parquet", "").stderr,
        ""
    );
}
