//! Damage names its table, its column and its cause, and leaves the rest readable.

use runpack::model::{ColumnType, Model, ReadOptions};

use crate::builder::{self, Catalog, Files, Packaging, Stored, samples};
use crate::columns;

/// The faults of reading the table `Bad`, without and with verifying. The next table must be whole.
fn faults(
    files: &Files,
    packaging: Packaging,
    damage: impl Fn(&mut Vec<u8>),
) -> [Option<String>; 2] {
    let mut bytes = files.package(packaging);
    damage(&mut bytes);
    let model = Model::from_bytes(&bytes).unwrap();
    assert_eq!(columns(model.table("Products").unwrap())[0].len(), 6);
    [false, true].map(|verify| {
        let mut options = ReadOptions::default();
        options.verify = verify;
        let mut reader = match model.table("Bad").unwrap().reader_with(&options) {
            Ok(reader) => reader,
            Err(error) => return Some(error.to_string()),
        };
        let fault = reader.find_map(Result::err).map(|error| error.to_string());
        assert!(reader.next().is_none());
        fault
    })
}

fn with_column(column_type: ColumnType, stored: Stored, ids: [u32; 3]) -> Files {
    let intact = |name| builder::column(name, ColumnType::Int64, Stored::Integers(vec![5]), [3; 3]);
    let table = builder::table(
        "Bad",
        vec![builder::column("c", column_type, stored, ids), intact("sound"), intact("whole")],
    );
    builder::files(&[table, samples::shop().remove(1)], Catalog::Sqlite)
}

#[track_caller]
fn assert_named(fault: &Option<String>, cause: &str) {
    let fault = fault.as_deref().unwrap_or("no fault");
    assert!(fault.contains("table \"Bad\", column \"c\": ") && fault.contains(cause), "{fault}");
}

#[test]
fn ids_and_values_that_the_column_cannot_have() {
    let scaled = |base, magnitude| Stored::Scaled { base, magnitude };
    for (column_type, stored, ids, cause) in [
        (
            ColumnType::Int64,
            Stored::Integers(vec![1]),
            [3, 4, 3],
            "the id 4, but the dictionary has 1 entries",
        ),
        (
            ColumnType::String,
            Stored::OnlyNulls,
            [2, 2, 3],
            "the id 3, but the dictionary has 0 entries",
        ),
        (
            ColumnType::String,
            Stored::Integers(vec![1]),
            [3; 3],
            "the dictionary has 0 entries of the column's type",
        ),
        (ColumnType::Int64, scaled(0, 1.0), [3, 1, 3], "neither null nor a value"),
        (ColumnType::Int64, scaled(i64::MAX - 3, 1.0), [3, 4, 3], "id 4 does not fit"),
        (ColumnType::Int64, scaled(1, 2.0), [3, 4, 5], "id 4 does not fit"),
        (ColumnType::Double, scaled(0, -1.0), [2, 3, 3], "id 3 does not fit"),
        (ColumnType::Decimal, scaled(0, 1e-18), [3, 11, 3], "id 11 does not fit"),
        (
            ColumnType::DateTime,
            Stored::Reals(vec![1.0, 1e300, 2.0]),
            [3, 4, 5],
            "id 4 does not fit",
        ),
        (
            ColumnType::Binary,
            Stored::strings(&["AA==", "not base64!"]),
            [3, 4, 3],
            "id 4 does not fit",
        ),
    ] {
        faults(&with_column(column_type, stored, ids), Packaging::default(), |_| {})
            .iter()
            .for_each(|fault| assert_named(fault, cause));
    }
    let unused = with_column(ColumnType::DateTime, Stored::Reals(vec![1.0, 1e300, 2.0]), [3, 5, 2]);
    assert_eq!(faults(&unused, Packaging::default(), |_| {}), [None, None]);
}

#[test]
fn only_verifying_holds_ids_against_the_statistics() {
    for (at, byte, cause) in [
        (87, 4, "its ids are 3 to 5, but its stored lowest and highest id say 4 to 5"),
        (91, 6, "say 3 to 6"),
        (115, 0, "null flag is false"),
    ] {
        let mut files =
            with_column(ColumnType::Int64, Stored::Integers(vec![1, 2, 3, 4]), [3, 5, 2]);
        files.get("0.0.0.idfmeta")[at] = byte;
        let [plain, verified] = faults(&files, Packaging::default(), |_| {});
        assert_eq!(plain, None);
        assert_named(&verified, cause);
    }
}

#[test]
fn damaged_files_and_catalog_rows() {
    let whole = with_column(ColumnType::String, Stored::strings(&["marker"]), [3; 3]);
    type Damage = fn(&mut Files);
    let damages: [(Damage, &str); 7] = [
        (
            |files| files.get("0.0.0.idf").truncate(20),
            "the data of partition 0: segment 0: the block of entries claims",
        ),
        (|files| files.get("0.0.dictionary").truncate(90), "its dictionary: "),
        (|files| files.get("0.0.0.idfmeta")[0] = 0, "its segment metadata: the marker"),
        (|files| files.get("0.0.0.idfmeta")[20] = 2, "it has 2 rows, but the table has 3"),
        (|files| files.0.retain(|(name, _)| name != "0.0.dictionary"), "lists 0 files"),
        (
            |files| files.alter_catalog("DELETE FROM DictionaryStorage WHERE ID = 1"),
            "no DictionaryStorage with the ID 1",
        ),
        (
            |files| files.alter_catalog("DELETE FROM ColumnPartitionStorage WHERE ID = 1"),
            "it has 0 rows, but the table has 3",
        ),
    ];
    for (damage, cause) in damages {
        let mut files = whole.clone();
        damage(&mut files);
        assert_named(&faults(&files, Packaging::default(), |_| {})[0], cause);
        // The other columns' files are all that reading them needs.
        let mut options = ReadOptions::default();
        options.columns = Some(vec!["sound".into()]);
        let model = Model::from_bytes(&files.package(Packaging::default())).unwrap();
        assert_eq!(
            model.tables()[0].reader_with(&options).unwrap().next().unwrap().unwrap().num_rows(),
            3
        );
    }
    let flip = |bytes: &mut Vec<u8>| {
        let at = bytes.windows(4).position(|window| window == b"r\0k\0").unwrap();
        bytes[at] = b'x';
    };
    assert_named(
        &faults(&whole, Packaging { checksums: true, ..Packaging::default() }, flip)[0],
        "fails its CRC",
    );
}

#[test]
fn a_damaged_definition_spoils_only_its_table() {
    let mut files = builder::files(&samples::shop(), Catalog::Excel);
    *files.get("t0.12.tbl.xml") = "<a>".repeat(100_000).into_bytes();
    let model = Model::from_bytes(&files.package(Packaging::XLSX)).unwrap();
    let error = model.tables()[0].rows().unwrap_err();
    assert!(error.table() == Some("Sales") && error.to_string().contains("XML depth"), "{error}");
    assert_eq!(model.tables()[1].rows(), Ok(6));
}

#[test]
fn errors_share_a_long_name_and_show_only_its_start() {
    let name = "x".repeat(100_000);
    let mut spec = samples::few_types();
    spec.name = name.clone();
    let mut files = builder::files(&[spec], Catalog::Sqlite);
    files.alter_catalog("DELETE FROM DictionaryStorage");
    let errors = Model::from_bytes(&files.package(Packaging::default())).unwrap().describe().errors;
    let [first, .., last] = &errors[..] else { panic!("{errors:?}") };
    assert!(
        last.table() == Some(&name) && std::ptr::eq(first.table().unwrap(), last.table().unwrap())
    );
    assert!(last.to_string().len() < 400 && last.to_string().contains("xx…\", column"));
}
