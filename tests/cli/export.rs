use std::collections::BTreeSet;
use std::fs::File;

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use runpack::model::arrow_array::RecordBatch;
use runpack::model::{ColumnType, Model};

use crate::builder::{self, Stored, TableSpec, samples};
use crate::{listing, run_in, with_model};

fn texts(name: &str, values: &[&str]) -> TableSpec {
    builder::table(
        name,
        vec![builder::column(
            "text",
            ColumnType::String,
            Stored::strings(values),
            3..3 + values.len() as u32,
        )],
    )
}

/// Each column as text, which does not depend on how a reader rebuilds dictionaries.
fn formatted(
    batches: impl Iterator<Item = Result<RecordBatch, impl std::fmt::Debug>>,
) -> Vec<String> {
    let options = arrow_cast::display::FormatOptions::new().with_null("NULL");
    let row = |batch: &RecordBatch, row| -> String {
        let cell = |array: &_| {
            arrow_cast::display::ArrayFormatter::try_new(array, &options)
                .unwrap()
                .value(row)
                .to_string()
                + "|"
        };
        batch.columns().iter().map(|array| cell(array.as_ref())).collect()
    };
    batches
        .map(Result::unwrap)
        .flat_map(|batch| (0..batch.num_rows()).map(|at| row(&batch, at)).collect::<Vec<_>>())
        .collect()
}

#[test]
fn parquet_and_arrow_hold_every_cell_type_and_the_name() {
    let folder = with_model(&[samples::every_type(), samples::segmented(1), texts("Empty", &[])]);
    run_in(folder.path(), "export model -o out", "").bytes();
    run_in(folder.path(), "export model -o out --format arrow", "").bytes();
    for table in Model::open(folder.path().join("model")).unwrap().tables() {
        let open = |extension| {
            File::open(folder.path().join(format!("out/{}.{extension}", table.name()))).unwrap()
        };
        let parquet = ParquetRecordBatchReaderBuilder::try_new(open("parquet")).unwrap();
        let arrow = arrow_ipc::reader::FileReader::try_new(open("arrow"), None).unwrap();
        assert_eq!([parquet.schema(), &arrow.schema()], [&table.schema().unwrap(); 2]);
        assert!(
            parquet
                .metadata()
                .row_groups()
                .iter()
                .all(|group| group.column(0).compression() == parquet::basic::Compression::SNAPPY)
        );
        let expected = formatted(table.reader().unwrap());
        assert!(
            formatted(parquet.build().unwrap()) == expected && formatted(arrow) == expected,
            "{}",
            table.name()
        );
    }
}

#[test]
fn csv_keeps_null_apart_and_formulas_harmless() {
    let values = ["", "a,\"b\"\n", "=1+1", " @x", "-", "a;=1"];
    let text = builder::column("=name", ColumnType::String, Stored::strings(&values), (2..9).rev());
    let number =
        builder::column("n", ColumnType::Int64, Stored::Scaled { base: -9, magnitude: 1.0 }, 2..9);
    let folder = with_model(&[builder::table("T", vec![text, number]), samples::every_type()]);
    let guarded = run_in(folder.path(), "export model --table t --format csv", "");
    assert!(guarded.stderr.contains("4 cells that a spreadsheet would run"), "{}", guarded.stderr);
    let expected =
        "'=name,n\n\"a;=1\",\n'-,-6\n' @x,-5\n'=1+1,-4\n\"a,\"\"b\"\"\n\",-3\n\"\",-2\n,-1\n";
    assert_eq!(guarded.text(), expected);
    let exact = run_in(folder.path(), "export model --table t --format csv --exact -o -", "");
    assert_eq!((exact.stderr.clone(), exact.text()), (String::new(), expected.replace('\'', "")));

    run_in(
        folder.path(),
        "export model --table types --columns DATE,decimal --columns flag,blob -o one.csv",
        "",
    )
    .bytes();
    let start = "date,decimal,flag,blob\n2023-03-15T18:00:00,1.2345,false,0001ff7e\n9999-12-31T12:00:00,-922337203685477.5808,true,\"\"\n";
    assert!(std::fs::read_to_string(folder.path().join("one.csv")).unwrap().starts_with(start));
}

#[test]
fn any_table_name_gives_a_safe_and_distinct_file() {
    let long = "é".repeat(300);
    let names = [
        "../x",
        "a/b",
        "a\\b",
        "CON",
        "com1.txt",
        "Sales",
        "SALES",
        "Sales_2",
        "é",
        "e\u{301}",
        "",
        "..",
        "-rf",
        "end. ",
        "\u{1B}[2J",
        &long,
        &long[2..],
    ];
    let folder = with_model(&names.map(|name| texts(name, &[name])));
    run_in(folder.path(), "export model -o out --format arrow", "").bytes();
    assert_eq!(listing(folder.path()), ["model", "out"]);
    let files = listing(&folder.path().join("out"));
    let cut = "é".repeat(60);
    let stems = [
        "___x",
        "a_b",
        "a_b_2",
        "_CON",
        "_com1.txt",
        "Sales",
        "SALES_2",
        "Sales_2_2",
        "é",
        "e\u{301}_2",
        "_",
        "__",
        "_rf",
        "end",
        "_[2J",
        &cut,
        &format!("{cut}_2"),
    ];
    assert_eq!(
        BTreeSet::from_iter(files),
        stems.iter().map(|stem| format!("{stem}.arrow")).collect()
    );
}

#[test]
fn notices_for_remote_rows_and_for_no_columns() {
    let folder = with_model(&[
        TableSpec { is_direct_query: true, ..texts("Remote", &[]) },
        builder::table("Measures", vec![]),
    ]);
    let ran = run_in(folder.path(), "export model -o out --format csv", "");
    assert!(
        ran.stderr.contains("\"Remote\" is DirectQuery: its rows live on a server")
            && ran.stderr.contains("\"Measures\" has no columns")
    );
    assert_eq!(
        (ran.status, listing(&folder.path().join("out"))),
        (Some(0), vec!["Remote.csv".to_owned()])
    );
    assert!(run_in(folder.path(), "tables model", "").text().contains("Measures"));
}

#[test]
fn one_bad_table_stops_neither_the_others_nor_harms_an_earlier_export() {
    let mut tables = [texts("A", &["old"]), texts("B", &["old"])];
    let folder = with_model(&tables);
    let read = |name: &str| std::fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    run_in(folder.path(), "export model -o out --format csv", "").bytes();
    tables[0].columns[0].ids[0] = 9;
    tables[1] = texts("B", &["new"]);
    std::fs::write(folder.path().join("model"), builder::model(&tables)).unwrap();

    run_in(folder.path(), "export model -o out --format csv", "").fails(1, "--force");
    assert_eq!(read("B.csv"), "text\nold\n");
    run_in(folder.path(), "export model -o out --format csv --force", "")
        .fails(1, "table \"A\", column \"text\": a row holds the id 9");
    assert_eq!([read("A.csv"), read("B.csv")], ["text\nold\n", "text\nnew\n"]);
    assert_eq!(listing(&folder.path().join("out")), ["A.csv", "B.csv"]);
}

#[test]
fn mistakes_get_the_nearest_names_or_the_fix() {
    let folder = with_model(&samples::shop());
    for (line, status, message) in [
        ("export model -o out --table Sails", 1, "nearest: \"Sales\""),
        ("export model -o out --table Sales --columns City,Amuont", 1, "nearest: \"Amount\""),
        ("export model -o out --table Sales --columns City,city", 2, "twice"),
        ("export model -o out --columns City", 2, "--table"),
        ("export model -o out.csv", 2, "exactly one table"),
        ("export model -o out.csv --table Sales --format arrow", 2, "does not match"),
        ("export model", 2, "--output"),
        ("export model -o model/out", 1, "model/out"),
        ("export model -o out --max-image-size 1K", 1, "passes the limit of 1024; --help"),
        ("export - -o out", 1, "standard input: no data model"),
    ] {
        run_in(folder.path(), line, "").fails(status, message);
    }
    assert_eq!(listing(folder.path()), ["model"]);
}

#[test]
fn csv_that_other_programs_read_rightly() {
    let times =
        builder::column("t", ColumnType::DateTime, Stored::Reals(vec![1.0, 1.000_001]), [3, 2, 3]);
    let mut fractions = times.clone();
    fractions.name = "u".into();
    fractions.ids = vec![3, 4, 2];
    let text = builder::column("s", ColumnType::String, Stored::strings(&["a|b", "é"]), [3, 2, 4]);
    let folder = with_model(&[builder::table("T", vec![times, fractions, text])]);
    let csv = |options: &str| {
        run_in(folder.path(), &format!("export model --table T --format csv {options}"), "")
    };
    assert_eq!(
        csv("--delimiter | --bom").text(),
        "\u{FEFF}t|u|s\n1899-12-31T00:00:00|1899-12-31T00:00:00.000|\"a|b\"\n|1899-12-31T00:00:00.086|\n1899-12-31T00:00:00||é\n"
    );
    let lone = csv("--columns t");
    assert_eq!(
        (lone.stderr.clone(), lone.text()),
        (String::new(), "t\n1899-12-31T00:00:00\n\"\"\n1899-12-31T00:00:00\n".into())
    );
    csv("--columns s").fails(0, "column \"s\" is alone in its CSV");
    csv("--delimiter \"").fails(2, "cannot separate");
    run_in(folder.path(), "export model -o out --bom", "").fails(2, "--format csv");
}

#[test]
fn a_folder_with_a_files_name_and_a_limit_are_said_plainly() {
    let folder = with_model(&samples::shop());
    run_in(folder.path(), "export model -o sales.xlsx", "").fails(0, "sales.xlsx is a folder");
    for command in ["verify", "tables"] {
        let ran = run_in(folder.path(), &format!("{command} model --max-table-rows 10"), "");
        assert!(!String::from_utf8_lossy(&ran.stdout).contains("damage"));
        ran.fails(1, "passes the limit of 10; --help describes --max-table-rows");
    }
}

#[cfg(unix)]
#[test]
fn force_writes_through_a_link() {
    let folder = with_model(&[texts("T", &["new"])]);
    let path = |name| folder.path().join(name);
    std::fs::create_dir(path("out")).unwrap();
    std::os::unix::fs::symlink("../kept.csv", path("out/T.csv")).unwrap();
    for output in ["out/T.csv", "out --format csv"] {
        std::fs::write(path("kept.csv"), "old").unwrap();
        run_in(folder.path(), &format!("export model -o {output}"), "").fails(1, "--force");
        run_in(folder.path(), &format!("export model -o {output} --force"), "").bytes();
        assert!(path("out/T.csv").is_symlink());
        assert_eq!(std::fs::read_to_string(path("kept.csv")).unwrap(), "text\nnew\n");
    }
}
