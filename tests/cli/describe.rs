use serde_json::Value;

use crate::described::{self, SECTION, mashup, report};
use crate::{listing, run_in};

fn with_report(sql: &str) -> tempfile::TempDir {
    let (folder, mut files) = (tempfile::tempdir().unwrap(), described::sqlite());
    files.alter_catalog(sql);
    std::fs::write(folder.path().join("model"), report(&files, &mashup(SECTION.as_bytes())))
        .unwrap();
    folder
}

#[test]
fn for_a_person_it_fits_80_columns_and_folds_date_tables() {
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
    assert!(
        text.lines().all(|line| unicode_width::UnicodeWidthStr::width(line) <= 80)
            && !text.contains('\u{1B}')
    );
    assert_eq!((text.matches("日本").count(), text.matches('x').count()), (90, 201));

    run_in(folder.path(), "export model -o out --skip-auto-dates", "").bytes();
    assert_eq!(listing(&folder.path().join("out")), ["Sales.parquet"]);
}

#[test]
fn names_stay_text_in_a_diagram() {
    let folder = with_report(
        "UPDATE [Table] SET Name = 'a\"] <b> direction TB' WHERE ID = 2; UPDATE [Column] SET ExplicitName = 'pk' WHERE ID = 8",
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
