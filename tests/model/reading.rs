use std::sync::Arc;

use runpack::model::arrow_array::RecordBatchReader;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::{ColumnType, Encoding, Model, Options, ReadOptions};
use runpack::{ErrorKind, Kernel};

use crate::builder::{self, CATALOGS, Catalog, Packaging, Stored, TableSpec, samples};
use crate::{Cell, cells, columns};

#[test]
fn every_type_and_encoding_under_every_catalog() {
    let integers = |values: &[i64]| values.iter().copied().map(Cell::Integer).collect::<Vec<_>>();
    let reals = |values: &[f64]| values.iter().map(|value| Cell::Real(value.to_bits())).collect();
    let texts = |values: &[&str]| values.iter().map(|&value| Cell::Bytes(value.into())).collect();
    let flags = vec![Cell::Flag(false), Cell::Flag(true)];
    let values = [
        integers(&[-7, 0, 12]),
        integers(&[i64::MIN, i64::MAX]),
        integers(&[-100, 0, 100]),
        reals(&[-1.5, 1e300]),
        reals(&[0.3, 0.4]),
        integers(&[12_345, i64::MIN]),
        integers(&[9900, 10_000]),
        // 2023-03-15 18:00, 9999-12-31 12:00, 1899-12-30 and 0001-01-01.
        integers(&[
            1_678_903_200_000,
            253_402_257_600_000,
            -2_209_161_600_000,
            -62_135_596_800_000,
        ]),
        integers(&[0, 86_400_000]),
        flags.clone(),
        flags,
        texts(&[
            "plain",
            "",
            "nul\0inside",
            "😀",
            "the quick brown fox jumps",
            "",
            "café",
            "plain",
            "привет",
            "日本語 and 😀",
            "",
        ]),
        texts(&["a\u{FFFD}b", "\u{FFFD}", "a\u{FFFD}b", "\u{FFFD}", "\u{FFFD}"]),
        vec![Cell::Bytes(vec![0, 1, 255, 126]), Cell::Bytes(vec![])],
        vec![],
        vec![],
    ];
    let expected = values
        .map(|values| values.into_iter().chain([Cell::Null]).cycle().take(12).collect::<Vec<_>>());
    let spec = samples::every_type();
    for catalog in CATALOGS {
        let model = Model::from_bytes(
            &builder::files(std::slice::from_ref(&spec), catalog).package(Packaging::default()),
        )
        .unwrap();
        let [table] = model.tables() else { panic!("{model:?}") };
        let described =
            table.columns().unwrap().iter().map(|column| (column.name(), column.column_type()));
        assert!(
            described
                .eq(spec.columns.iter().map(|column| (column.name.as_str(), column.column_type))),
            "{catalog:?}"
        );
        assert_eq!(columns(table), expected, "{catalog:?}");
        assert_eq!(table.schema().unwrap().metadata().get("runpack.table").unwrap(), "Types");
    }
}

#[test]
fn rows_keep_their_order_across_segments_partitions_batches_and_levels() {
    let spec = samples::segmented(1);
    let value = |id: u32| if id == 2 { Cell::Null } else { Cell::Integer(i64::from(id) - 53) };
    let expected: Vec<Cell> = spec.columns[0].ids.iter().copied().map(value).collect();
    for (catalog, kernel) in CATALOGS.into_iter().zip(Kernel::available().into_iter().cycle()) {
        let mut options = Options::default();
        options.kernel = kernel;
        let bytes =
            builder::files(std::slice::from_ref(&spec), catalog).package(Packaging::default());
        let table = Model::from_bytes_with(&bytes, &options).unwrap().tables()[0].clone();
        for batch_rows in [1, 700, 999, usize::MAX] {
            let mut options = ReadOptions::default();
            options.columns = Some(vec!["S".into(), "n".into()]);
            options.batch_rows = batch_rows;
            options.verify = true;
            let reader = table.reader_with(&options).unwrap();
            assert_eq!(reader.schema().field(0).name(), "s");
            let batches: Vec<_> = reader.map(Result::unwrap).collect();
            assert!(
                batches
                    .iter()
                    .map(|batch| batch.num_rows())
                    .eq(expected.chunks(batch_rows).map(<[_]>::len))
            );
            assert!(
                batches
                    .iter()
                    .flat_map(|batch| cells(batch.column(1)))
                    .eq(expected.iter().cloned())
            );
            let dictionary = |batch: usize| batches[batch].column(0).as_any_dictionary().values();
            assert!(Arc::ptr_eq(dictionary(0), dictionary(batches.len() - 1)));
        }
        // Each row alone takes the simplest path, so it judges the bulk ones.
        for (column, (spec, found)) in
            table.columns().unwrap().iter().zip(spec.columns.iter().zip(columns(&table)))
        {
            let data = column.load().unwrap();
            assert!(
                spec.ids
                    .iter()
                    .map(|&id| crate::cell(&data.values_of(&[id]).unwrap(), 0))
                    .eq(found),
                "{column:?}"
            );
        }
    }
}

#[test]
fn raw_segments_statistics_and_dictionaries_are_reachable() {
    let spec = samples::segmented(2);
    let model = Model::from_bytes(&builder::model(std::slice::from_ref(&spec))).unwrap();
    let table = model.table("parts").unwrap();
    let ids = &spec.columns[2].ids;
    let data = table.column("s").unwrap().load().unwrap();
    assert_eq!(
        (data.dictionary().unwrap().len(), data.column().encoding()),
        (9, Ok(Encoding::Hash))
    );
    assert_eq!(
        data.segments().map(|(info, _)| info.partition).collect::<Vec<_>>(),
        [0, 0, 0, 1, 3, 3, 3]
    );
    for (info, segment) in data.segments() {
        assert_eq!(segment.decode().unwrap(), ids[info.rows.clone()]);
        assert_eq!(info.has_nulls, ids[info.rows.clone()].contains(&2));
        assert_eq!(info.ids.clone().map(|ids| ids.into_inner()), segment.min_max_from(3));
    }
    assert!(table.column("n").unwrap().load().unwrap().dictionary().is_none());
    assert_eq!(data.read(0..data.rows() + 1).unwrap_err().kind(), ErrorKind::OutOfRange);
}

#[test]
fn tables_without_rows_or_columns() {
    let remote = builder::table(
        "Remote",
        vec![builder::column("s", ColumnType::String, Stored::OnlyNulls, [])],
    );
    let measures = TableSpec {
        partitions: vec![vec![3]],
        is_hidden: true,
        ..builder::table("Measures", vec![])
    };
    let model = Model::from_bytes(&builder::model(&[
        TableSpec { is_direct_query: true, ..remote },
        measures,
    ]))
    .unwrap();
    let [remote, measures] = model.tables() else { panic!("{model:?}") };
    assert_eq!(
        (remote.is_direct_query(), remote.is_hidden(), remote.reader().unwrap().count()),
        (true, false, 0)
    );
    assert_eq!(
        (measures.is_direct_query(), measures.is_hidden(), measures.rows()),
        (false, true, Ok(3))
    );
    assert_eq!(measures.reader().unwrap().next().unwrap().unwrap().num_rows(), 3);
    for catalog in CATALOGS {
        assert!(
            Model::from_bytes(&builder::files(&[], catalog).package(Packaging::default()))
                .unwrap()
                .tables()
                .is_empty()
        );
    }
}

#[test]
fn names_forgive_case_only_where_it_is_unambiguous() {
    let model = Model::from_bytes(&builder::model(
        &["Sales", "SALES", "Städte", "Budget"].map(|name| builder::table(name, vec![])),
    ))
    .unwrap();
    assert_eq!(
        [model.table("SALES").unwrap().name(), model.table("STÄDTE").unwrap().name()],
        ["SALES", "Städte"]
    );
    assert!(model.table("sales").unwrap_err().to_string().contains("any of \"Sales\", \"SALES\""));
    let error = model.table("Bugdet").unwrap_err();
    assert!(
        error.kind() == ErrorKind::NotFound && error.to_string().contains("nearest: \"Budget\""),
        "{error}"
    );
}

#[test]
fn a_reader_outlives_its_model_and_moves_between_threads() {
    fn shared<T: Send + Sync>(value: T) -> T {
        value
    }
    let reader = shared(Model::from_bytes(&builder::model(&samples::shop())).unwrap()).tables()[0]
        .reader()
        .unwrap();
    assert_eq!(
        std::thread::spawn(|| reader.map(|batch| batch.unwrap().num_rows()).sum::<usize>())
            .join()
            .unwrap(),
        5000
    );
}

/// `RUNPACK_WRITE_SAMPLE=1` writes the file anew.
#[test]
fn the_shipped_sample_is_the_built_shop() {
    let mut files = builder::files(&samples::shop(), builder::Catalog::Sqlite);
    files.alter_catalog(
        "CREATE TABLE Relationship (ID, FromTableID, FromColumnID, FromCardinality, ToTableID, ToColumnID, ToCardinality, IsActive);
         INSERT INTO Relationship VALUES (1, 2, 2, 2, 3, 8, 1, 1);
         CREATE TABLE Measure (ID, TableID, Name, Expression, FormatString);
         INSERT INTO Measure VALUES (1, 2, 'Revenue', 'SUM(Sales[Amount])', '#,0.00');
         CREATE TABLE Annotation (ID, ObjectType, ObjectID, Name, Value);
         INSERT INTO Annotation VALUES (1, 4, 1, 'UnderlyingDateTimeDataType', 'Date');",
    );
    let built = files.package(Packaging { deflated: true, ..Packaging::PBIX });
    if std::env::var_os("RUNPACK_WRITE_SAMPLE").is_some() {
        std::fs::write("examples/sample.pbix", &built).unwrap();
    }
    let all = |model: Model| (Vec::from_iter(model.tables().iter().map(columns)), model.describe());
    assert!(
        all(Model::open("examples/sample.pbix").unwrap())
            == all(Model::from_bytes(&built).unwrap())
    );
}

#[test]
fn a_type_that_the_catalog_leaves_out_comes_from_the_storage() {
    let mut files = builder::files(&[samples::every_type()], Catalog::Sqlite);
    let whole = Model::from_bytes(&files.package(Packaging::default())).unwrap();
    files.alter_catalog("UPDATE [Column] SET ExplicitDataType = NULL, InferredDataType = NULL");
    let bare = Model::from_bytes(&files.package(Packaging::default())).unwrap();
    assert_eq!(columns(&bare.tables()[0]), columns(&whole.tables()[0]));
}

#[test]
fn a_workbook_may_leave_out_a_list_of_segments_only_if_it_is_empty() {
    let rows_without_list = |segments: Vec<usize>| -> runpack::Result<usize> {
        let ids = vec![3; segments.iter().sum()];
        let column = builder::column("c", ColumnType::Int64, Stored::Integers(vec![5]), ids);
        let table = TableSpec { partitions: vec![segments], ..builder::table("t", vec![column]) };
        let mut files = builder::files(&[table], Catalog::Excel);
        let storage = files.get("t0.12.tbl.xml");
        *storage = String::from_utf8_lossy(storage).replace(">Segments<", ">Other<").into_bytes();
        let model = Model::from_bytes(&files.package(Packaging::XLSX)).unwrap();
        model.tables()[0].reader()?.map(|batch| Ok(batch.unwrap().num_rows())).sum()
    };
    assert_eq!(rows_without_list(vec![]), Ok(0));
    let error = rows_without_list(vec![4]).unwrap_err().to_string();
    assert!(error.contains("claims 1 segments, but 0 are described"), "{error}");
}
