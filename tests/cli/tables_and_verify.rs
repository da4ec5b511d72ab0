use serde_json::{Value, json};

use crate::builder::{self, Catalog, Packaging, samples};
use crate::{run_in, with_model};

#[test]
fn tables_lists_tables_or_columns() {
    let folder = with_model(&samples::shop());
    assert_eq!(
        run_in(folder.path(), "tables model", "").text(),
        "table     rows  columns\nSales     5000        6\nProducts     6        3\n"
    );
    let list =
        |line| serde_json::from_slice::<Value>(&run_in(folder.path(), line, "").bytes()).unwrap();
    assert_eq!(
        list("tables model --json")[1],
        json!({ "name": "Products", "rows": 6, "columns": 3, "hidden": false, "direct_query": false })
    );
    assert_eq!(
        list("tables model sales --json")[0],
        json!({ "name": "Date", "type": "datetime", "encoding": "value", "bytes": 528, "run_share": 0.992 })
    );
}

#[test]
fn tables_lists_a_definition_that_has_no_rows() {
    let folder = tempfile::tempdir().unwrap();
    let columns = json!([{ "name": "Amount", "dataType": "decimal" }, { "name": "Guess" }]);
    let schema =
        json!({ "model": { "tables": [{ "name": "Sales", "columns": columns }] } }).to_string();
    std::fs::write(
        folder.path().join("t.pbit"),
        crate::described::template(&schema, &crate::described::mashup(b"section S;")),
    )
    .unwrap();
    std::fs::create_dir(folder.path().join("cloned")).unwrap();
    std::fs::write(folder.path().join("cloned/model.bim"), schema).unwrap();
    for (path, why) in [
        ("t.pbit", "is a template"),
        ("cloned", "lacks .pbi/cache.abf"),
        ("cloned/model.bim", "a model's definition"),
    ] {
        let tables = |options| run_in(folder.path(), &format!("tables {path} {options}"), "");
        tables("").fails(0, why);
        assert_eq!(tables("").text(), "table  rows  columns\nSales     -        2  no rows\n");
        let listed: Value = serde_json::from_slice(&tables("sales --json").bytes()).unwrap();
        assert_eq!(
            listed[0],
            json!({ "name": "Amount", "type": "decimal", "encoding": null, "bytes": null, "run_share": null })
        );
        tables("Sails").fails(1, "nearest: \"Sales\"");
    }
}

#[test]
fn sizes_of_several_models_has_each_files_size() {
    let folder = with_model(&samples::shop());
    let packed = builder::files(&samples::shop(), Catalog::Sqlite).package(Packaging::PBIX);
    std::fs::write(folder.path().join("packed.pbix"), &packed).unwrap();
    let listed = run_in(folder.path(), "sizes .", "").text();
    let line = listed.lines().find(|line| line.contains("packed")).unwrap();
    assert!(
        listed.contains("on disk")
            && line.contains(&format!(" {:.1} kB", packed.len() as f64 / 1000.0)),
        "{listed}"
    );
}

#[test]
fn control_characters_in_names_are_escaped() {
    let folder = with_model(&[builder::table("a\u{1B}]0;b\u{7}\n", vec![])]);
    assert!(run_in(folder.path(), "tables model", "").text().contains("a\\u{1b}]0;b\\u{7}\\n"));
    run_in(folder.path(), "tables model other", "").fails(1, "nearest: \"a\\u{1b}]0;b\\u{7}\\n\"");
}

#[test]
fn verify_names_all_damage_and_goes_on() {
    let folder = with_model(&samples::shop());
    let mut files = builder::files(&samples::shop(), Catalog::Sqlite);
    files.get("0.2.dictionary").clear();
    files.get("0.3.0.idfmeta")[91] = 9;
    std::fs::write(folder.path().join("bad"), files.package(Packaging::PBIX)).unwrap();

    assert_eq!(
        run_in(folder.path(), "verify model", "").text(),
        "model: ok, 2 tables, 5006 rows\n"
    );
    let ran = run_in(folder.path(), "verify bad missing model", "");
    assert_eq!(
        String::from_utf8_lossy(&ran.stdout),
        "bad: damage in 1 of 2 tables\nmissing: cannot be read\nmodel: ok, 2 tables, 5006 rows\n"
    );
    assert!(
        ran.stderr.contains("bad: table \"Sales\", column \"City\": its dictionary"),
        "{}",
        ran.stderr
    );
    ran.fails(1, "column \"Quantity\": segment 0: its ids are 3 to 6");
}

#[test]
fn bench_measures_the_segments_of_a_model() {
    let folder = with_model(&samples::shop()[1..]);
    let report: Value =
        serde_json::from_slice(&run_in(folder.path(), "bench model --json", "").bytes()).unwrap();
    assert_eq!(
        (&report["results"][0]["case"], &report["results"][0]["values"]),
        (&json!("width 3, 3 segments"), &json!(18))
    );
}
