//! Catalogs that are damaged or outsized.

use runpack::model::{ColumnType, Currency, Dates, Model, Options, State, describe_bytes};
use runpack::{ErrorKind, Kernel};

use crate::builder::{self, Catalog, Files, Packaging, Page, Stored, column, samples};
use crate::{columns, described};

fn open(files: &Files) -> runpack::Result<Model> {
    Model::from_bytes(&files.package(Packaging::default()))
}

fn shop_with(sql: &str) -> Files {
    let mut files = builder::files(&samples::shop(), Catalog::Sqlite);
    files.alter_catalog(sql);
    files
}

#[test]
fn no_flipped_count_or_offset_loses_a_column_in_silence() {
    let intact = builder::files(&[samples::few_types()], Catalog::Sqlite);
    let expected = columns(&open(&intact).unwrap().tables()[0]);
    let mut refused = 0;
    for table in ["Table", "Column", "ColumnPartitionStorage"] {
        let page = intact.clone().root_page(table);
        for bit in 0..8 * 20 {
            let mut files = intact.clone();
            files.get("metadata.sqlitedb")[page + bit / 8] ^= 1 << (bit % 8);
            match open(&files) {
                Ok(model) => assert_eq!(columns(&model.tables()[0]), expected, "{table} {bit}"),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 3 * 8 * 10, "{refused}");
}

#[test]
fn a_malformed_row_of_the_schema_is_refused() {
    for change in
        ["sql = NULL", "name = 'Other'", "type = 'index'", "rootpage = 2", "rootpage = 'x'"]
    {
        let sql = format!(
            "PRAGMA writable_schema = ON; UPDATE sqlite_schema SET {change} WHERE name = 'Partition'"
        );
        assert_eq!(open(&shop_with(&sql)).unwrap_err().kind(), ErrorKind::Corrupt, "{change}");
    }
}

#[test]
fn a_column_that_belongs_to_no_table_is_named() {
    for table in ["99", "NULL", "'x'"] {
        let model =
            open(&shop_with(&format!("UPDATE [Column] SET TableID = {table} WHERE ID = 1")))
                .unwrap();
        assert!(model.notices()[0].starts_with("column \"Date\" belongs to no table"), "{table}");
        assert!(model.describe().errors[0].to_string().contains("\"Date\""));
    }
}

#[test]
fn broken_partitions_leave_the_rows_and_say_that_the_state_is_unknown() {
    let mut broken = shop_with("");
    broken.break_table("Partition");
    for files in [broken, shop_with("UPDATE [Partition] SET Mode = 'x'")] {
        let model = open(&files).unwrap();
        let sales = &model.tables()[0];
        assert_eq!((sales.state(), columns(sales)[0].len()), (State::Unknown, 5000));
        assert!(sales.notices([])[0].contains("damaged in the catalog, so rows may be missing"));
        assert!(model.notices()[0].contains("Partition"));
    }
}

#[test]
fn broken_annotations_fail_typed_dates_and_nothing_else() {
    let mut files = samples::typed();
    files.break_table("Annotation");
    let model = open(&files).unwrap();
    assert!(model.notices()[0].contains("Annotation"));
    let table = &model.tables()[0];
    assert_eq!(columns(table).len(), 7);
    let typed = table.with_types(Currency::Decimal, Dates::Typed);
    let error = typed.reader().unwrap_err().to_string();
    assert!(error.contains("column \"day\": its type under typed dates is not known"), "{error}");
    assert!(typed.load(typed.column("money").unwrap()).is_ok());
}

#[test]
fn limits_hold_while_a_catalog_is_read() {
    let rows = "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 700000)
        INSERT INTO [Column] (ID) SELECT NULL FROM r";
    assert_eq!(open(&shop_with(rows)).unwrap_err().limit(), Some("max_description_bytes"));
    let wide = "PRAGMA writable_schema = ON; UPDATE sqlite_schema
        SET sql = 'CREATE TABLE [Table] (' || replace(hex(zeroblob(2000000)), '00', 'a,') || 'b)' WHERE name = 'Table'";
    assert!(open(&shop_with(wide)).unwrap_err().to_string().contains("a definition has 4000"));
}

#[test]
fn small_arrays_count_with_their_allocated_size() {
    let json = format!("{{\"model\": {{\"x\": [{}0]}}}}", "[[[[0]]]],".repeat(2000));
    let mut options = Options::default();
    options.max_description_bytes = 1 << 20;
    let error = describe_bytes(&described::template(&json, &[]), &options).unwrap_err();
    assert_eq!(error.limit(), Some("max_description_bytes"));
}

#[test]
fn every_level_limits_a_dictionary_by_its_utf8() {
    let text = "ab".repeat(10_000);
    let stored = Stored::pages(&[(Page::AnyCharset, &[&text])]);
    let bytes =
        builder::model(&[builder::table("T", vec![column("s", ColumnType::String, stored, [3])])]);
    for kernel in Kernel::available() {
        for (limit, fits) in [(19_999, false), (20_000, true)] {
            let mut options = Options::default();
            options.kernel = kernel;
            options.max_dictionary_bytes = limit;
            assert_eq!(
                crate::model_checks::faults(&bytes, &options).is_empty(),
                fits,
                "{kernel:?}"
            );
        }
    }
}

#[test]
fn selection_expressions_and_source_tables_are_described() {
    let files = shop_with(
        "ALTER TABLE [Table] ADD CalculationGroupID; UPDATE [Table] SET CalculationGroupID = 7 WHERE ID = 2;
         CREATE TABLE CalculationExpression (ID, CalculationGroupID, Expression, SelectionMode);
         INSERT INTO CalculationExpression VALUES (1, 7, 'BLANK()', 2);
         ALTER TABLE [Partition] ADD Type DEFAULT 5; ALTER TABLE [Partition] ADD QueryDefinition DEFAULT 'sales';
         ALTER TABLE [Partition] ADD SchemaName DEFAULT 'dbo'",
    );
    let sales = &open(&files).unwrap().describe().tables[0];
    let [selection] = &sales.selection_expressions[..] else { panic!("{sales:?}") };
    assert_eq!(
        (&*selection.name, selection.expression.as_deref()),
        ("no_selection", Some("BLANK()"))
    );
    let partition = &sales.partitions[0];
    let source = [&partition.source_schema, &partition.source_table, &partition.query];
    assert_eq!(source.map(Option::as_deref), [Some("dbo"), Some("sales"), None]);
}

#[test]
fn a_distinct_count_that_is_only_a_span_of_ids_is_null() {
    let distinct = |in_mdx: u8, count: u32| {
        let sizes = open(&shop_with(&format!(
            "ALTER TABLE [Column] ADD IsAvailableInMDX DEFAULT {in_mdx};
             ALTER TABLE ColumnStorage ADD Statistics_DistinctStates DEFAULT {count}"
        )));
        let sales = sizes.unwrap().sizes().tables.remove(0);
        sales.columns.into_iter().find(|column| column.name == "Quantity").unwrap().distinct
    };
    assert_eq!([distinct(1, 4), distinct(0, 4), distinct(1, 5001)], [Some(4), None, None]);
}
