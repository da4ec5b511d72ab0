use serde_json::Value;

use crate::described::{self, SECTION, mashup, report};
use crate::{listing, run_in};

fn with_report(sql: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut files = described::sqlite();
    files.alter_catalog(sql);
    std::fs::write(folder.path().join("model"), report(&files, &mashup(SECTION.as_bytes())))
        .unwrap();
    folder
}

#[test]
fn in_a_pipe_nothing_wraps_and_date_tables_are_folded() {
    let folder = with_report(&format!(
        "UPDATE Measure SET Expression = '\u{1B}[2J{}'",
        "日本 ".repeat(90) + &"x".repeat(200)
    ));
    let text = run_in(folder.path(), "describe model", "").text();
    assert!(text.starts_with("1 table, 0 relationships, 1 measure\nNot shown: 1 automatic date table, with 1 relationship\n"), "{text}");
    assert!(
        text.contains("Table Sales (5000 rows)")
            && text.contains("Place: City > Date")
            && !text.contains("Products")
    );
    assert!(text.contains(&("日本 ".repeat(90) + &"x".repeat(200))) && !text.contains('\u{1B}'));
    let diagram = run_in(folder.path(), "describe model --diagram", "");
    assert!(
        diagram.stderr.contains("not shown: 1 automatic date table")
            && !diagram.text().contains("Products")
    );

    run_in(folder.path(), "export model -o out --skip-auto-dates", "").bytes();
    assert_eq!(listing(&folder.path().join("out")), ["Sales.parquet"]);
}

#[test]
fn names_stay_text_in_a_diagram() {
    let folder = with_report(
        "UPDATE [Table] SET Name = 'a\"] <b> direction TB' WHERE ID = 2; UPDATE [Column] SET ExplicitName = 'pk' WHERE ID = 8; DELETE FROM Annotation",
    );
    let expected = "erDiagram
    t1[\"a#34;#93; #60;b#62; direction#32;TB\"] {
        int64 Product FK
    }
    t2[\"Products\"] {
        int64 key PK \"pk\"
    }
    t1 }o--|| t2 : \"Product\"
";
    assert_eq!(run_in(folder.path(), "describe model --diagram", "").text(), expected);
}

#[test]
fn several_models_give_a_line_each() {
    let folder = with_report("UPDATE Relationship SET ToTableID = 99");
    std::fs::write(
        folder.path().join("t.pbit"),
        described::template(&described::schema().to_string(), &mashup(b"")),
    )
    .unwrap();
    std::fs::write(folder.path().join("z.pbix"), b"PK\x03\x04").unwrap();
    let ran = run_in(folder.path(), "describe .", "");
    let lines: Vec<Value> = String::from_utf8_lossy(&ran.stdout)
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert!(
        lines
            .iter()
            .map(|line| &line["path"].as_str().unwrap()[2..])
            .eq(["model", "t.pbit", "z.pbix"])
    );
    assert_eq!(
        [&lines[0]["tables"][0]["rows"], &lines[1]["relationships"][0]["active"]],
        [&Value::from(5000), &Value::from(true)]
    );
    assert!(lines[2]["error"].as_str().unwrap().starts_with("the zip package is damaged"));
    ran.fails(1, "model: relationship 1: the catalog has no Table with the ID 99");
}

#[test]
fn a_projects_folder_is_one_model() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let definition = folder.join("p/Shop.SemanticModel/definition");
    std::fs::create_dir_all(&definition).unwrap();
    std::fs::write(definition.join("a.tmdl"), include_str!("../support/shop.tmdl")).unwrap();
    std::fs::write(folder.join("p/Shop.pbip"), "{}").unwrap();
    let text = run_in(folder, "describe p", "").text();
    for words in [
        "Denied: the table Order 'Lines'",
        "column Sales[Sold On]",
        "status = -1",
        "Function Twice",
        "date only",
        "Refresh policy",
    ] {
        assert!(text.contains(words), "{words} in {text}");
    }
    let line: Value =
        serde_json::from_str(&run_in(folder, "describe p --json", "").text()).unwrap();
    assert_eq!([&line["path"], &line["tables"][0]["name"]], ["p", "Sales"]);

    let remote = crate::builder::backup::zip(&[("Connections", b"")], Default::default());
    std::fs::write(folder.join("remote.pbix"), remote).unwrap();
    let lines = run_in(folder, "describe .", "").text();
    assert!(
        lines.lines().count() == 2 && lines.contains(r#"remote.pbix","error":"no data model"#),
        "{lines}"
    );

    let tables = String::from_iter((0..3000).map(|number| format!("table Table{number}\n")));
    std::fs::write(definition.join("b.tmdl"), tables).unwrap();
    run_in(folder, "describe p --diagram", "").fails(0, "Mermaid draws at most 50,000");
}

#[test]
fn sizes_of_one_model_and_of_several() {
    let folder = with_report("");
    let text = run_in(folder.path(), "sizes model", "").text();
    let sizes: Value =
        serde_json::from_str(&run_in(folder.path(), "sizes model --json", "").text()).unwrap();
    let lines = Vec::from_iter(text.lines());
    let largest = sizes["tables"][0]["columns"][0]["name"].as_str().unwrap();
    assert!(
        lines[0].starts_with(&format!(
            "{:.1} kB in 2 tables",
            sizes["bytes"].as_f64().unwrap() / 1000.0
        )),
        "{text}"
    );
    assert!(
        lines[3].starts_with("Sales")
            && lines[3].contains("5,000")
            && lines[3].contains('█')
            && lines[4].contains(largest)
    );

    std::fs::copy(folder.path().join("model"), folder.path().join("twin")).unwrap();
    assert_eq!(
        run_in(folder.path(), "sizes .", "").text().matches(&format!("Sales[{largest}]")).count(),
        2
    );
    assert_eq!(run_in(folder.path(), "sizes . --json", "").text().lines().count(), 2);
}

#[test]
fn the_manual_shows_what_sizes_prints() {
    let line = "sizes examples/sample.pbix";
    let shown = format!("$ runpack {line}\n{}```", crate::run(line, "").text());
    assert!(std::fs::read_to_string("docs/sizes.md").unwrap().contains(&shown), "{shown}");
}
