//! Queries whose right answers are written out here.

use runpack::model::ColumnType::{DateTime, Int64, String as Text};

use crate::Engine;
use crate::builder::{self, Stored, column, samples, table};

fn edges() -> Vec<u8> {
    let key =
        |rows: u32| column("k", Int64, Stored::Scaled { base: -2, magnitude: 1.0 }, 3..3 + rows);
    let text =
        |name, ids| column(name, Text, Stored::strings(&["1", "n/a", "22", "333", "4"]), ids);
    let dates = Stored::Reals(vec![45_000.0, 2_958_465.0, -600_000.0]);
    // From -3 to 1 in steps of 1/4096, of which the first two days count back.
    let old =
        column("d", DateTime, Stored::Scaled { base: -12_291, magnitude: 4096.0 }, 3..3 + 16_384);
    builder::model(&[
        table("Txt", vec![key(4), text("s", [3, 4, 5, 6]), text("u", [3, 5, 6, 7])]),
        table("Dates", vec![key(4), column("d", DateTime, dates, [3, 4, 5, 2])]),
        table("Old", vec![old]),
    ])
}

#[test]
fn a_cast_sees_only_the_rows_that_are_left() {
    let engine = Engine::scanning_plain(&edges());
    for (query, expected) in [
        ("SELECT CAST(s AS INT) FROM Txt WHERE s <> 'n/a'", "1\n22\n333"),
        ("SELECT CASE WHEN s <> 'n/a' THEN CAST(s AS INT) END FROM Txt", "1\n22\n333\nNULL"),
        ("SELECT s FROM Txt WHERE s <> 'n/a' AND CAST(s AS INT) > 0", "1\n22\n333"),
        ("SELECT s FROM Txt WHERE k <> 2 AND CAST(s AS INT) > 1", "22\n333"),
        ("SELECT sum(CAST(u AS INT)) FROM Txt", "360"),
    ] {
        assert_eq!(engine.text(query), expected, "{query}");
    }
    assert!(engine.text("EXPLAIN SELECT k FROM Txt WHERE s = '22'").contains("filters=[s = "));
}

#[test]
fn dates_compare_in_every_year() {
    for engine in [Engine::scanning_plain(&edges()), Engine::scanning(&edges(), 1, 9)] {
        for (condition, expected) in [
            ("d = '9999-12-31'", "2"),
            ("d < '9999-12-31'", "1\n3"),
            ("d = DATE '9999-12-31'", "2"),
            ("TIMESTAMP '9999-12-30 23:59:59.9999' < d", "2"),
            ("d BETWEEN '0001-01-01' AND DATE '3000-01-01'", "1\n3"),
            ("d IN ('9999-12-31', '2023-03-15', '1000-01-01', '1001-01-01')", "1\n2"),
            ("d > now()", "2"),
            ("d = CAST(d AS DATE)", "1\n2\n3"),
            ("d > '2023-03-14T23:59:59.9999' AND d < '2023-03-15T00:00:00.0001'", "1"),
            ("k IN (SELECT k FROM Dates WHERE d >= '9999-12-31')", "2"),
        ] {
            assert_eq!(
                engine.text(&format!("SELECT k FROM Dates WHERE {condition}")),
                expected,
                "{condition}"
            );
        }
        // 1899-12-27 has only its midnight, and 1899-12-28 its first 2,048 steps.
        assert_eq!(engine.text("SELECT count(*) FROM Old WHERE d < '1899-12-28T12:00:00'"), "2049");
    }
}

#[test]
fn a_recursive_query_joins_a_table() {
    let query = "WITH RECURSIVE r AS (SELECT CAST(1 AS BIGINT) AS n UNION ALL SELECT k + 1 FROM r JOIN Txt ON n = k) SELECT n FROM r";
    for engine in [Engine::scanning_plain(&edges()), Engine::scanning(&edges(), 1, 9)] {
        assert_eq!(engine.text(query), "1\n2\n3\n4\n5");
    }
}

#[test]
fn plain_text_gives_what_a_table_in_memory_does() {
    let bytes = builder::model(&[samples::segmented(4)]);
    let ours = Engine::scanning_plain(&bytes);
    let judge = Engine::in_memory(&bytes);
    for query in [
        "SELECT s, count(*) FROM Parts GROUP BY s",
        "SELECT n, s FROM Parts WHERE s LIKE 'p%' OR s IS NULL",
        "SELECT upper(s), h FROM Parts WHERE s IN ('fig', '', 'äpfel') AND n > 0",
        "SELECT count(*) FROM Parts a JOIN (SELECT DISTINCT s FROM Parts) b ON a.s < b.s",
    ] {
        assert_eq!(ours.text(query), judge.text(query), "{query}");
    }
}

#[test]
fn a_limit_decodes_only_its_own_entries() {
    let intact = builder::model(&[samples::many_strings()]);
    let judge = Engine::in_memory(&intact);
    let few = "SELECT s FROM Many LIMIT 5";
    let all = "SELECT s, count(*) FROM Many GROUP BY s";
    let ours = Engine::scanning_plain(&intact);
    for query in [few, "SELECT s FROM Many WHERE s = 'éabab' LIMIT 5", all, few] {
        assert_eq!(ours.text(query), judge.text(query), "{query}");
    }
    let damaged = Engine::scanning_plain(&samples::many_strings_with_one_damaged());
    assert_eq!(damaged.text(few), judge.text(few));
    assert!(damaged.rows(all).unwrap_err().to_string().contains("string 1234"));
}

#[test]
fn a_read_error_fails_only_its_query() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model");
    let bytes = builder::model(&samples::shop());
    std::fs::write(&path, &bytes).unwrap();
    let mut options = runpack::model::Options::default();
    options.lazy = true;
    options.max_in_memory_bytes = 0;
    let model = runpack::model::Model::open_with(&path, &options).unwrap();
    let engine = Engine::new(2, 500);
    runpack::datafusion::register_model(&engine.context, &model).unwrap();
    // This reads the metadata, so that the query below gets as far as loading its column.
    engine.rows("SELECT sum(Quantity) FROM Sales").unwrap();

    let query = "SELECT count(DISTINCT City) FROM Sales";
    std::fs::write(&path, b"").unwrap();
    assert!(engine.rows(query).unwrap_err().to_string().contains("has changed"));
    std::fs::write(&path, &bytes).unwrap();
    assert_eq!(engine.rows(query).unwrap(), Engine::in_memory(&bytes).rows(query).unwrap());
}
