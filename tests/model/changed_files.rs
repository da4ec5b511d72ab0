//! A file that changes under a reader is never taken for a damaged one.

use std::fs::{self, File};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use runpack::ErrorKind;
use runpack::model::{ColumnType, Currency, Dates, Model, Stamp};

use crate::builder::{self, Catalog, Packaging, Stored, column, samples, table};
use crate::lazy::lazy;

#[test]
fn a_write_during_a_whole_open_is_reported_as_a_change() {
    let mut files = builder::files(&samples::shop(), Catalog::Sqlite);
    files.0.insert(0, ("padding".into(), vec![7; 8 << 20]));
    // The CRC is wrong from the start, so that every opening fails in one way or the other.
    let mut bytes = files.package(Packaging { xpress9_groups: 0, ..Packaging::PBIX });
    bytes[1 << 20] ^= 1;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model");
    fs::write(&path, &bytes).unwrap();
    assert!(Model::open(&path).unwrap_err().is_bad_model());

    let is_done = AtomicBool::new(false);
    let change = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                File::options().write(true).open(&path).unwrap().write_all(&bytes[..4]).unwrap();
            }
        });
        let change =
            (0..500).filter_map(|_| Model::open(&path).err()).find(|error| !error.is_bad_model());
        is_done.store(true, Relaxed);
        change
    });
    let change = change.expect("each opening called the file damaged");
    assert!(change.is_transient() && change.to_string().contains("has changed"), "{change}");
}

#[test]
fn a_read_error_does_not_decide_a_dates_type() {
    for (second_day, right_type) in [(46_001.0, ColumnType::Date), (46_001.5, ColumnType::DateTime)]
    {
        let days =
            column("Day", ColumnType::DateTime, Stored::Reals(vec![46_000.0, second_day]), [3, 4]);
        let mut files = builder::files(&[table("Days", vec![days])], Catalog::Sqlite);
        files.alter_catalog(
            "CREATE TABLE Annotation (ID, ObjectType, ObjectID, Name, Value);
             INSERT INTO Annotation VALUES (1, 4, 1, 'UnderlyingDateTimeDataType', 'Date')",
        );
        let bytes = files.package(Packaging::default());
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("model");
        fs::write(&path, &bytes).unwrap();
        let model = Model::open_with(&path, &lazy()).unwrap();
        let typed = || model.tables()[0].with_types(Currency::Decimal, Dates::Typed);

        fs::write(&path, b"").unwrap();
        let undecided = typed();
        assert_eq!(undecided.schema().unwrap_err().kind(), ErrorKind::Io);
        assert_eq!(undecided.reader().unwrap_err().kind(), ErrorKind::Io);

        fs::write(&path, &bytes).unwrap();
        assert_eq!(typed().columns().unwrap()[0].column_type(), right_type);
        assert!(typed().reader().is_ok());
        let outcome = undecided.reader().map(drop).map_err(|error| error.kind());
        assert_eq!(
            outcome,
            if right_type == ColumnType::Date { Ok(()) } else { Err(ErrorKind::Io) }
        );
    }
}

#[test]
fn a_copy_has_the_same_content_key_and_nothing_else_has() {
    let folder = tempfile::tempdir().unwrap();
    let stamp_of = |name: &str, bytes: &[u8]| {
        let path = folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        Stamp::of([path]).unwrap().unwrap()
    };
    for packaging in
        [Packaging::default(), Packaging { member: Some("DataModel"), ..Packaging::default() }]
    {
        let package = |byte| {
            let mut files = builder::files(&samples::shop(), Catalog::Sqlite);
            files.0.insert(3, ("padding".into(), vec![byte]));
            files.package(packaging)
        };
        let first = stamp_of("first", &package(0));
        let copy = stamp_of("copy", &package(0));
        let other = stamp_of("other", &package(1));
        assert!(first != copy && first.bytes() == other.bytes());
        assert_eq!(first.content_key(), copy.content_key());
        assert_ne!(first.content_key(), other.content_key());
        assert_ne!(first.write_key(), stamp_of("first", b"shorter").write_key());
    }
    assert_eq!(Stamp::of([folder.path().join("none")]), Ok(None));
}
