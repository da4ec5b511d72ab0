use fastrand::Rng;
use runpack::ErrorKind;
use runpack::model::description::Description;
use runpack::model::{Model, Options, describe_bytes};
use serde_json::{Value, json};

use crate::damage::overwritten;
use crate::described::{self, SECRET, SECTION, mashup, report, template, workbook};
use crate::model_checks::{faults, small_limits};

fn describe(bytes: &[u8]) -> Description {
    describe_bytes(bytes, &Options::default()).unwrap()
}

fn as_json(bytes: &[u8]) -> Value {
    serde_json::to_value(describe(bytes)).unwrap()
}

fn three_kinds() -> [Vec<u8>; 3] {
    let mashup = mashup(SECTION.as_bytes());
    [
        report(&described::sqlite(), &mashup),
        workbook(&described::xml(), &mashup),
        template(&described::schema().to_string(), &mashup),
    ]
}

#[test]
fn all_three_catalogs_give_one_description() {
    for bytes in three_kinds() {
        let model = as_json(&bytes);
        assert_eq!(model["errors"], json!([]));
        assert_eq!(
            model["relationships"],
            json!([{ "from_table": "Sales", "from_column": "Product", "to_table": "Products", "to_column": "Product",
                "from_cardinality": "many", "to_cardinality": "one", "active": true, "both_directions": false, "date_part_only": false }])
        );
        let sales = &model["tables"][0];
        assert_eq!(
            sales["measures"],
            json!([{ "name": "To];tal", "expression": "SUM('Sales'[Amount]) & \";\"", "format": "0.00", "description": null, "folder": null, "hidden": true,
                "format_expression": null, "kpi": null }])
        );
        assert_eq!(sales["hierarchies"], json!([{ "name": "Place", "levels": ["City", "Date"] }]));
        assert_eq!(
            sales["partitions"],
            json!([{ "name": "p", "query": "let a = \"x\"\";\" /* ; */ in a" }])
        );
        assert_eq!(
            (&sales["columns"][0]["type"], &sales["auto_date"]),
            (&json!("datetime"), &json!(false))
        );
        assert_eq!(
            model["queries"],
            json!([{ "name": "Two\n\"lines\"", "expression": "2 meta [IsParameterQuery=true]" }])
        );
        assert!(!model.to_string().contains(SECRET));
    }
}

#[test]
fn what_only_some_catalogs_have() {
    let [report, _, template] = three_kinds();
    let model = as_json(&report);
    let unloaded = as_json(&template);
    let products = &model["tables"][1];
    assert_eq!(
        [&products["auto_date"], &products["expression"], &products["rows"]],
        [&json!(true), &json!("CALENDARAUTO()"), &json!(6)]
    );
    assert_eq!(
        [&products["columns"][1]["sort_by"], &products["columns"][1]["encoding"]],
        ["Product", "hash"]
    );
    assert_eq!(
        products["calculation_items"],
        json!([{ "name": "YTD", "expression": "1", "format_expression": null }])
    );
    assert_eq!(
        model["roles"],
        json!([{ "name": "North", "filters": [{ "table": "Sales", "expression": "TRUE()" }], "denied": [] }])
    );
    assert_eq!(
        [&unloaded["tables"][1]["description"], &unloaded["tables"][1]["rows"]],
        [&json!("two\nlines"), &Value::Null]
    );
    assert_eq!(Model::from_bytes(&template).unwrap_err().kind(), ErrorKind::NoModel);
}

#[test]
fn security_and_every_kind_of_formula_in_an_sqlite_catalog() {
    let mut files = described::sqlite();
    files.alter_catalog(
        "ALTER TABLE TablePermission ADD MetadataPermission; UPDATE TablePermission SET MetadataPermission = ID - 1;
         CREATE TABLE ColumnPermission (ID, TablePermissionID, ColumnID, MetadataPermission);
         INSERT INTO ColumnPermission VALUES (1, 1, 3, 1), (2, 1, 1, 0);
         CREATE TABLE FormatStringDefinition AS SELECT 4 ID, 'F' Expression; ALTER TABLE Measure ADD FormatStringDefinitionID DEFAULT 4;
         ALTER TABLE CalculationItem ADD Ordinal DEFAULT 3; ALTER TABLE CalculationItem ADD FormatStringDefinitionID;
         INSERT INTO CalculationItem VALUES (2, 7, 'First', '0', -1, 4);
         CREATE TABLE KPI AS SELECT 1 ID, 1 MeasureID, 'T' TargetExpression;
         CREATE TABLE RefreshPolicy AS SELECT 1 ID, 2 TableID, 'M' SourceExpression;
         CREATE TABLE Function AS SELECT 1 ID, 'f' Name, '() => 1' Expression;
         ALTER TABLE Relationship ADD JoinOnDateBehavior DEFAULT 2;
         INSERT INTO Annotation VALUES (3, 4, 1, 'UnderlyingDateTimeDataType', 'Date');",
    );
    let model = as_json(&report(&files, &mashup(b"")));
    for (path, expected) in [
        (
            "/roles/0/denied",
            json!([{ "table": "Sales", "column": "City" }, { "table": "Products", "column": null }]),
        ),
        ("/tables/0/measures/0/format_expression", json!("F")),
        ("/tables/0/measures/0/kpi", json!({ "target": "T", "status": null, "trend": null })),
        ("/tables/0/refresh_query", json!("M")),
        ("/tables/0/columns/0/part", json!("date")),
        (
            "/tables/1/calculation_items/0",
            json!({ "name": "First", "expression": "0", "format_expression": "F" }),
        ),
        ("/functions", json!([{ "name": "f", "expression": "() => 1" }])),
        ("/relationships/0/date_part_only", json!(true)),
    ] {
        assert_eq!(model.pointer(path), Some(&expected), "{path}");
    }
}

#[test]
fn a_workbooks_kpi_has_the_formulas_of_its_hidden_measures() {
    let mut files = described::xml();
    let kpi = "CREATE KPI CURRENTCUBE.[a,b] AS Measures.[To]];tal], ASSOCIATED_MEASURE_GROUP = 'x, GOAL', GOAL = Measures.[_Goal];</Text>";
    let script = files.get("m.0.scr.xml");
    *script = String::from_utf8_lossy(script).replace("</Text>", kpi).into();
    let model = as_json(&workbook(&files, &mashup(b"")));
    assert_eq!(
        model["tables"][0]["measures"][0]["kpi"],
        json!({ "target": "1", "status": null, "trend": null })
    );
}

#[test]
fn damage_is_named_where_it_is_and_spares_the_rest_and_the_rows() {
    let good = mashup(SECTION.as_bytes());
    let altered = |sql| {
        let mut files = described::sqlite();
        files.alter_catalog(sql);
        report(&files, &good)
    };
    for (bytes, words) in [
        (
            altered("UPDATE Relationship SET ToColumnID = 99"),
            "relationship 1: the catalog has no Column with the ID 99",
        ),
        (
            altered("UPDATE Relationship SET ToCardinality = 7"),
            "relationship 1: the cardinality 7 is unknown",
        ),
        (
            altered("ALTER TABLE Relationship DROP FromTableID"),
            "Relationship.FromTableID is not there",
        ),
        (
            altered("UPDATE Measure SET TableID = 99"),
            "measure \"To];tal\": the catalog has no Table with the ID 99",
        ),
        (altered("UPDATE Level SET ColumnID = 99"), "table \"Sales\", hierarchy \"Place\": "),
        (altered("DROP TABLE Role"), "table permission 1: the catalog has no Role"),
        (report(&described::sqlite(), &good[..30]), "the DataMashup: "),
        (
            workbook(&described::xml(), &mashup(b"shared a = \"open")),
            "the DataMashup: a quote or a comment is not closed",
        ),
    ] {
        let description = describe(&bytes);
        assert!(description.errors[0].to_string().contains(words), "{:?}", description.errors);
        assert_eq!(description.tables[0].columns.len(), 6);
        assert_eq!(faults(&bytes, &Options::default()), [""; 0]);
    }
}

#[test]
fn deep_or_endless_input_meets_a_limit() {
    let deep =
        describe_bytes(&template(&"[".repeat(100_000), &[]), &Options::default()).unwrap_err();
    assert!(deep.to_string().contains("nested more than 128 deep"), "{deep}");

    let mut bomb = mashup(&[b' '; 1 << 20]);
    let mut options = Options::default();
    options.max_description_bytes = 1 << 19;
    let errors = |mashup: &[u8]| {
        describe_bytes(&report(&described::sqlite(), mashup), &options).unwrap().errors
    };
    assert_eq!(errors(&bomb)[0].limit(), Some("max_description_bytes"));
    let central = bomb.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    bomb[central + 24..][..4].copy_from_slice(&2000_u32.to_le_bytes());
    assert_eq!(errors(&bomb)[0].kind(), ErrorKind::Corrupt);
}

#[test]
fn a_sweep_of_scripts_mashups_and_templates() {
    let mut rng = Rng::with_seed(1);
    let good = mashup(SECTION.as_bytes());
    let json = described::schema().to_string();
    let mut sweep = |start: &[u8], step, package: &dyn Fn(&[u8]) -> Vec<u8>| {
        let mut noticed = 0;
        let mut all = 0;
        for at in (0..start.len()).step_by(step) {
            let mut copies = Vec::from_iter(overwritten(start, at, 1, &mut rng));
            copies.extend([start[..at].to_vec(), [&start[..at], b"\"", &start[at..]].concat()]);
            for bytes in copies {
                let description = describe_bytes(&package(&bytes), &small_limits());
                noticed += usize::from(
                    !description.is_ok_and(|description| description.errors.is_empty()),
                );
                all += 1;
            }
        }
        assert!(noticed > all / 10, "{noticed} of {all}");
    };
    sweep(&good, 2, &|bytes| template(&json, bytes));
    sweep(SECTION.as_bytes(), 1, &|bytes| template(&json, &mashup(bytes)));
    sweep(json.as_bytes(), 5, &|bytes| template(&String::from_utf8_lossy(bytes), &good));
    let files = described::xml();
    sweep(&files.clone().get("m.0.scr.xml").clone(), 5, &|bytes| {
        let mut files = files.clone();
        *files.get("m.0.scr.xml") = bytes.into();
        workbook(&files, &good)
    });
}
