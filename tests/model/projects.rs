//! Projects: their TMDL or `model.bim`, and their cache.

use std::path::Path;

use proptest::prelude::*;
use runpack::model::{self, Model, Options};
use serde_json::{Value, json};

use crate::builder::xpress_writer::utf16;
use crate::builder::{self, samples};

const SHOP: &str = include_str!("../support/shop.tmdl");

pub fn project(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

pub fn described(folder: &Path) -> Result<Value, String> {
    let description =
        model::describe(folder, &Options::default()).map_err(|error| error.to_string())?;
    Ok(serde_json::to_value(description).unwrap())
}

pub fn of_tmdl(text: impl AsRef<[u8]>) -> Result<Value, String> {
    described(project(&[("definition/a.tmdl", text.as_ref())]).path())
}

pub fn of_json(model: Value) -> Value {
    described(project(&[("model.bim", json!({ "model": model }).to_string().as_bytes())]).path())
        .unwrap()
}

#[test]
fn every_form_of_tmdl() {
    let model = of_tmdl(SHOP).unwrap();
    let lines = "Order 'Lines'";
    for (path, expected) in [
        ("/errors", json!([])),
        ("/tables/0/measures/0/expression", json!("SUM(x) // table No\n\n\t+ 1")),
        ("/tables/0/measures/0/format", json!("\"Y\";\"N\"")),
        ("/tables/0/measures/0/kpi", json!({ "target": null, "status": "-1", "trend": null })),
        ("/tables/0/columns/0/format", json!("\"€\"#,0")),
        ("/tables/0/columns/0/part", json!("date")),
        ("/tables/0/columns/0/type", json!("datetime")),
        ("/tables/0/partitions", json!([{ "name": "p", "query": "\tlet\n  \ta" }])),
        ("/tables/0/refresh_query", json!("Source")),
        ("/tables/1/description", json!("Two\nlines")),
        ("/tables/1/hidden", json!(true)),
        (
            "/tables/1/calculation_items/0",
            json!({ "name": "First", "expression": "1", "format_expression": "\"0%\"" }),
        ),
        ("/relationships/0/to_column", json!("a.b")),
        ("/relationships/0/date_part_only", json!(true)),
        ("/functions", json!([{ "name": "Twice", "expression": "(x) => 2 * x" }])),
        (
            "/roles/0/denied",
            json!([{ "table": "Sales", "column": "Sold On" }, { "table": lines, "column": null }]),
        ),
    ] {
        assert_eq!(model.pointer(path), Some(&expected), "{path}");
    }
    assert!(
        ["/tables/2", "/tables/0/measures/1", "/tables/0/columns/1"]
            .iter()
            .all(|path| model.pointer(path).is_none())
    );
    assert!(!model.to_string().contains("someone"));

    let marked = format!("\u{FEFF}{}", SHOP.replace('\n', "\r\n"));
    let big_endian = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for saved in [utf16(&marked), big_endian, marked.into(), SHOP.replace('\n', "\r").into()] {
        assert_eq!(of_tmdl(saved).unwrap(), model);
    }
}

#[test]
fn a_fault_is_named_with_its_file_and_line() {
    for (text, cause) in [
        (&b"table a\n<<<<<<< HEAD"[..], "line 2: this is neither"),
        (b"table 'a\n", "line 1: this is neither"),
        (b"table a\n\tisHidden\n\t isHidden", "line 3: its indent"),
        (b"\nexpression a = ```\n\t1", "line 2: its fence"),
        (b"table a\n\tisHidden: maybe", "line 2: isHidden is not true or false"),
        (b"relationship r\n\tfromColumn: a", "line 2: fromColumn is not of the form"),
        (b"table a\n\ntable caf\xE9", "line 3: this is neither UTF-8"),
    ] {
        let error = of_tmdl(text).unwrap_err();
        assert!(error.contains(&format!("a.tmdl: {cause}")), "{error}");
    }
}

#[test]
fn an_empty_file_is_noticed() {
    assert!(of_tmdl("\n").unwrap()["notices"][0].as_str().unwrap().ends_with("a.tmdl is empty"));
}

#[test]
fn depth_is_harmless_and_size_is_limited() {
    let deep = String::from_iter((0..3000).map(|depth| "\t".repeat(depth) + "table a\n"));
    assert_eq!(of_tmdl(deep).unwrap()["tables"].as_array().unwrap().len(), 1);
    let many = String::from_iter((0..1000).map(|number| format!("table t{number}\n")));
    let folder = project(&[("model.tmdl", many.as_bytes())]);
    let mut options = Options::default();
    options.max_description_bytes = 100_000;
    assert_eq!(
        model::describe(&folder, &options).unwrap_err().limit(),
        Some("max_description_bytes")
    );
}

#[test]
fn errors_past_the_thousandth_are_counted() {
    let errors = of_json(json!({ "tables": vec![7; 1234] }))["errors"].take();
    assert_eq!((&errors[1000], errors.get(1001)), (&json!("234 more errors are not listed"), None));
}

#[test]
fn the_definition_describes_and_the_cache_has_the_rows() {
    let cache = builder::model(&samples::shop());
    let text = "table Products\n\tcolumn Product\n\tcolumn Name\n\tcolumn New\n";
    let folder = project(&[("definition/a.tmdl", text.as_bytes()), (".pbi/cache.abf", &cache)]);
    let model = Model::open(&folder).unwrap();
    let description = described(folder.path()).unwrap();
    assert_eq!(serde_json::to_value(model.describe()).unwrap(), description);
    let products = &description["tables"][0];
    assert_eq!(
        [&products["rows"], &products["columns"][1]["type"], &products["columns"][2]["type"]],
        [&json!(6), &json!("string"), &Value::Null]
    );
    let differences = r#"only the definition has column "New" of "Products"; only the cache has table "Sales", column "Price" of "Products""#;
    assert!(
        description["notices"] == json!(model.notices())
            && model.notices()[0].contains(differences),
        "{description}"
    );

    let fresh = project(&[
        ("model.tmdl", text.replace("New", "Price").as_bytes()),
        (".pbi/cache.abf", &builder::model(&samples::shop()[1..])),
    ]);
    assert_eq!(Model::open(&fresh).unwrap().notices(), [""; 0]);
    let broken =
        project(&[("model.tmdl", text.as_bytes()), (".pbi/cache.abf", b"version https://git-lfs")]);
    assert!(
        described(broken.path()).unwrap()["notices"][0]
            .as_str()
            .unwrap()
            .contains("cache cannot be read")
    );
}

proptest! {
    #[test]
    fn tmdl_says_what_its_json_says(
        measures in prop::collection::btree_map("[ab '.=:\"é/]{1,6}", ("[a-c\"'=:/ ]{0,6}", prop::collection::vec("[a'=:/\"][ a'=:/\t]{0,8}a", 1..4), 0..3), 0..5),
        level in "\t| {1,4}",
        line_end in "\r?\n",
    ) {
        let mut text = String::from("table T\n");
        let mut expected = Vec::new();
        for (name, (note, code, form)) in measures {
            let block = String::from_iter(code.iter().map(|line| format!("\n{}{line}", level.repeat(3))));
            let (written, code) = match form {
                0 => (code[0].clone(), &code[..1]),
                1 => (block, &code[..]),
                _ => (format!("```{block}\n{}```", level.repeat(3)), &code[..]),
            };
            let quoted = name.replace('\'', "''");
            let format = note.replace('"', "\"\"");
            text += &format!("{level}/// {note}\n{level}measure '{quoted}' = {written}\n{level}{level}formatString: \"{format}\"\n");
            expected.push(json!({ "name": name, "description": note, "expression": code, "formatString": note }));
        }
        let expected = of_json(json!({ "tables": [{ "name": "T", "measures": expected }] }));
        prop_assert_eq!(of_tmdl(text.replace('\n', &line_end)), Ok(expected));
    }
}

#[test]
fn levels_follow_their_ordinals_in_json_and_their_lines_in_tmdl() {
    let hierarchy = |ordinal: Value| {
        let levels =
            json!([{ "column": "B", "ordinal": ordinal }, { "column": "A", "ordinal": 0 }]);
        of_json(
            json!({ "tables": [{ "name": "T", "hierarchies": [{ "name": "H", "levels": levels }] }] }),
        )
    };
    for ordinal in [json!(1), json!("1"), json!(1.0)] {
        assert_eq!(hierarchy(ordinal)["tables"][0]["hierarchies"][0]["levels"], json!(["A", "B"]));
    }
    for ordinal in [json!("first"), json!(0.5), json!(true)] {
        let error = hierarchy(ordinal)["errors"][0].take();
        assert!(error.as_str().unwrap().contains("its ordinal is not a whole number"), "{error}");
    }
    let level = |name, ordinal| {
        format!("\t\tlevel {name}\n\t\t\tordinal: {ordinal}\n\t\t\tcolumn: {name}\n")
    };
    let text = format!(
        "table T\n\tcolumn A\n\tcolumn B\n\thierarchy H\n{}{}",
        level("B", 1),
        level("A", 0)
    );
    assert_eq!(of_tmdl(text).unwrap()["tables"][0]["hierarchies"][0]["levels"], json!(["B", "A"]));
}
