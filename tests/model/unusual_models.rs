//! Models in unusual states: not refreshed, from old versions, or hostile.

use runpack::ErrorKind;
use runpack::model::ColumnType::{DateTime, Int64, String as Text};
use runpack::model::{Model, Options, State};

use crate::builder::{self, Catalog, Files, Packaging, Stored, backup, column, samples, table};
use crate::{Cell, columns};

fn altered(tables: &[builder::TableSpec], sql: &str) -> Files {
    let mut files = builder::files(tables, Catalog::Sqlite);
    files.alter_catalog(sql);
    files
}

fn open(files: &Files) -> runpack::Result<Model> {
    Model::from_bytes(&files.package(Packaging::default()))
}

#[test]
fn a_table_says_why_it_is_empty() {
    let empty = [table("T", vec![column("n", Int64, Stored::OnlyNulls, [])])];
    let model = "CREATE TABLE Model (ID, DefaultMode); INSERT INTO Model VALUES (1, 1);";
    for (change, state, words) in [
        ("State = 3", State::NeverLoaded, "was never loaded"),
        ("State = 4", State::NotCalculated, "is not calculated"),
        ("State = 7", State::Failed, "has a formula that failed"),
        ("State = 8", State::PartlyLoaded, "is only partly loaded"),
        ("Mode = 5", State::DirectLake, "is Direct Lake"),
        ("Mode = 2", State::DirectQuery, "is DirectQuery"),
        ("Mode = 4, State = 1", State::Ready, ""),
    ] {
        let sql = format!("{model} ALTER TABLE Partition ADD State; UPDATE Partition SET {change}");
        let table = open(&altered(&empty, &sql)).unwrap().tables()[0].clone();
        let notices = table.reader().unwrap().notices();
        assert_eq!((table.state(), notices.len()), (state, usize::from(state != State::Ready)));
        assert!(
            notices.iter().all(|notice| notice.starts_with(&format!("table \"T\" {words}"))),
            "{notices:?}"
        );
    }
}

#[test]
fn a_column_says_why_it_is_null() {
    let tables = [table("T", vec![column("n", Int64, Stored::OnlyNulls, [2; 3])])];
    let model = open(&altered(&tables, "ALTER TABLE [Column] ADD State DEFAULT 5")).unwrap();
    assert_eq!(model.tables()[0].column("n").unwrap().state(), State::Failed);
    assert_eq!(
        model.tables()[0].reader().unwrap().notices(),
        ["table \"T\", column \"n\" has a formula that failed, so it is all null"]
    );
}

#[test]
fn dates_at_the_ends_of_the_calendar() {
    let reals = vec![-1.25, -0.5, 2_958_465.999_999_999, f64::NAN, f64::NEG_INFINITY];
    let tables = [
        table("T", vec![column("d", DateTime, Stored::Reals(reals), 3..8)]),
        table(
            "U",
            vec![column(
                "d",
                DateTime,
                Stored::Scaled { base: -10, magnitude: 4.0 },
                [3, 5, 6, 11],
            )],
        ),
    ];
    let model = Model::from_bytes(&builder::model(&tables)).unwrap();
    let hours = |hours: i64| Cell::Integer((hours - 25_569 * 24) * 3_600_000);
    let last = Cell::Integer(253_402_300_799_999);
    assert_eq!(
        columns(&model.tables()[0]),
        [[hours(-18), hours(12), last, Cell::Null, Cell::Null]]
    );
    assert!(
        model.tables()[0].reader().unwrap().notices()[0]
            .contains("NaN or infinite in 2 of its rows")
    );
    assert_eq!(columns(&model.tables()[1]), [[hours(-6), hours(-18), hours(-24), hours(6)]]);
    assert!(model.tables()[1].columns().unwrap()[0].value_bounds().unwrap().is_none());
}

#[test]
fn strings_without_their_hash_header() {
    let tables = [table("T", vec![column("s", Text, Stored::strings(&["one"]), [3])])];
    let mut workbook = builder::files(&tables, Catalog::Excel);
    let xml = String::from_utf8(workbook.get("t0.12.tbl.xml").clone()).unwrap();
    let start = "dictionary\"><Properties>";
    *workbook.get("t0.12.tbl.xml") =
        xml.replace(start, &format!("{start}<DictionaryFlags>2</DictionaryFlags>")).into();
    for mut files in
        [altered(&tables, "ALTER TABLE DictionaryStorage ADD DictionaryFlags DEFAULT 2"), workbook]
    {
        files.get("0.0.dictionary").drain(4..28);
        assert_eq!(columns(&open(&files).unwrap().tables()[0]), [[Cell::Bytes(b"one".into())]]);
    }
}

#[test]
fn an_excel_2010_workbook_with_a_hidden_table() {
    let mut files = builder::files(&samples::shop(), Catalog::Excel);
    let hidden = "<Dimension><DimensionID>t1</DimensionID><Visible>false</Visible></Dimension>";
    let cube = format!(
        "<Load><ObjectDefinition><Cube><Dimensions>{hidden}</Dimensions></Cube></ObjectDefinition></Load>"
    );
    files.add("Model.1.cub.xml", cube.into());
    let image = files.package(Packaging::default());
    let members = [
        ("xl/customData/item1.data", &b"another add-in's"[..]),
        ("xl/customData/item2.data", &image),
    ];
    let model = Model::from_bytes(&backup::zip(&members, Packaging::default())).unwrap();
    assert!(
        model
            .tables()
            .iter()
            .map(|table| (table.rows().unwrap(), table.is_hidden()))
            .eq([(5000, false), (6, true)])
    );
}

#[test]
fn what_is_not_damage_is_named() {
    let mut cube = builder::files(&samples::shop(), Catalog::Excel);
    cube.0.retain(|(name, _)| !name.ends_with(".tbl.xml"));
    let mut bzip2 = backup::zip(&[("DataModel", b"any")], Packaging::default());
    let central = bzip2.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    bzip2[8] = 12;
    bzip2[central + 10] = 12;
    for (bytes, kind, words) in [
        (cube.package(Packaging::default()), ErrorKind::NoModel, "multidimensional"),
        (bzip2, ErrorKind::Unsupported, "method 12 (bzip2)"),
        (Vec::new(), ErrorKind::NoModel, "the file is empty"),
        (b"version https://git-lfs.github.com/spec/v1\n".into(), ErrorKind::NoModel, "Git LFS"),
    ] {
        let error = Model::from_bytes(&bytes).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
    }
}

#[test]
fn hostile_catalogs_are_refused() {
    let numbers = "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 500)";
    let shared = format!(
        "{numbers} INSERT INTO [Column] SELECT NULL, 2, 'c' || n, NULL, 1, 6, 6, 1 FROM r;
         {numbers} INSERT INTO ColumnPartitionStorage SELECT NULL, 1, 1, StorageFileID, 1 FROM r, ColumnPartitionStorage WHERE ID = 1"
    );
    let twin = "DROP TABLE [Table]; CREATE VIRTUAL TABLE [Table] USING fts5(ID, Name); PRAGMA writable_schema = ON;
        INSERT INTO sqlite_schema VALUES ('table', 'Table', 'Table', 2, 'CREATE TABLE IF NOT EXISTS [Table](ID)')";
    for (sql, words) in
        [(shared.as_str(), "the same storage over and over"), (twin, "virtual table")]
    {
        let error = open(&altered(&[samples::few_types()], sql)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn the_row_limit_names_its_option() {
    let bytes = builder::model(&[samples::few_types()]);
    let mut options = Options::default();
    let rows =
        |options: &Options| Model::from_bytes_with(&bytes, options).unwrap().tables()[0].rows();
    options.max_table_rows = 11;
    let error = rows(&options).unwrap_err();
    assert_eq!((error.kind(), error.limit()), (ErrorKind::LimitExceeded, Some("max_table_rows")));
    options.max_table_rows = 12;
    assert_eq!(rows(&options), Ok(12));
}

#[test]
fn a_stored_files_name_may_hold_a_slash() {
    let intact = builder::files(&samples::shop(), builder::Catalog::Sqlite);
    let mut files = intact.clone();
    files.alter_catalog("UPDATE StorageFile SET FileName = 'km/' || FileName");
    // Without the part before the slash, it is another file's name.
    assert!(open(&files).unwrap().verify().is_err());
    for (name, _) in files.0.iter_mut().filter(|(name, _)| name != "metadata.sqlitedb") {
        name.insert_str(0, "km/");
    }
    let model = open(&files).unwrap();
    model.verify().unwrap();
    assert_eq!(
        crate::columns(&model.tables()[0]),
        crate::columns(&open(&intact).unwrap().tables()[0])
    );
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_files_with_a_slash_in_a_stored_name() {
    for (file, table) in [("slash-column.pbix", "T"), ("slash-table.pbix", "A/B")] {
        let model = Model::open(crate::corpus::path("cases/written").join(file)).unwrap();
        model.verify().unwrap();
        assert_eq!(crate::columns(model.table(table).unwrap()), [[1, 2].map(crate::Cell::Integer)]);
    }
}

#[test]
fn a_package_that_was_zipped_with_its_folder_says_so() {
    for member in [
        "Sales/DataModel",
        "./DataModel",
        "Sales\\DataModel",
        "a/xl/model/item.data",
        "t/DataModelSchema",
    ] {
        let bytes = builder::backup::zip(&[(member, b"any")], builder::Packaging::default());
        let error = Model::from_bytes(&bytes).unwrap_err().to_string();
        assert!(error.contains("was zipped again with"), "{error}");
    }
}
