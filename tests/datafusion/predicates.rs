use fastrand::Rng;
use runpack::model::ColumnType;

use crate::Engine;
use crate::builder::{self, CATALOGS, Packaging, Stored, samples};

/// Adds columns whose ids lie too far apart to be tried one by one.
fn model(seed: u64) -> Vec<u8> {
    let mut table = samples::segmented(seed);
    let spread = |ids: &[u32]| {
        ids.iter().map(|&id| if id == 2 { id } else { 1000 + id * 1_000_000 }).collect::<Vec<_>>()
    };
    let wide = spread(&table.columns[0].ids);
    let fine = spread(&table.columns[1].ids);
    table.columns.push(builder::column(
        "w",
        ColumnType::Int64,
        Stored::Scaled { base: -53_001_000, magnitude: 1.0 },
        wide,
    ));
    table.columns.push(builder::column(
        "x",
        ColumnType::Double,
        Stored::Scaled { base: -50_001_000, magnitude: 1e6 },
        fine,
    ));
    builder::files(&[table], CATALOGS[seed as usize % 3]).package(Packaging::default())
}

fn constant(column: &str, rng: &mut Rng) -> String {
    match column {
        _ if rng.u8(..25) == 0 => "NULL".into(),
        "s" => format!(
            "'{}'",
            rng.choice(["pear", "Apple", "apple", "", "g", "50%", "äpfel", "none"]).unwrap()
        ),
        "r" => rng
            .choice(["2.5", "0.0", "-0.0", "-8", "'NaN'::double", "'inf'::double"])
            .unwrap()
            .into(),
        "d" => format!(
            "{} '2024-{:02}-{:02}'",
            rng.choice(["DATE", "TIMESTAMP", ""]).unwrap(),
            rng.u8(1..4),
            rng.u8(1..29)
        ),
        "b" => rng.bool().to_string(),
        "w" => (rng.i64(-60..260) * 1_000_000 + [0, 0, 1, -1][rng.usize(..4)]).to_string(),
        "f" | "m" => (f64::from(rng.i32(-30..120)) / 4.0).to_string(),
        _ => format!("{}{}", rng.i64(-110..310), if rng.u8(..6) == 0 { ".5" } else { "" }),
    }
}

fn predicate(column: &str, depth: u32, rng: &mut Rng) -> String {
    let not = if rng.u8(..3) == 0 { "NOT" } else { "" };
    match rng.u8(..if depth == 0 { 8 } else { 11 }) {
        0 => format!("{column} IS {not} NULL"),
        1 => format!(
            "{column} {not} BETWEEN {} AND {}",
            constant(column, rng),
            constant(column, rng)
        ),
        2 => format!(
            "{column} {not} IN ({})",
            (0..rng.usize(1..9)).map(|_| constant(column, rng)).collect::<Vec<_>>().join(", ")
        ),
        3 if column == "s" => format!(
            "s {not} {} '{}'",
            rng.choice(["LIKE", "ILIKE"]).unwrap(),
            rng.choice(["%p%", "a%", "_ig", "%", "50\\%"]).unwrap()
        ),
        3 if column == "b" => format!("{not} b"),
        3 => format!("CAST({column} AS VARCHAR) {not} LIKE '%1%'"),
        4 => format!("{} IS {not} DISTINCT FROM {column}", constant(column, rng)),
        5..8 => format!(
            "{column} {} {}",
            rng.choice(["=", "<>", "<", "<=", ">", ">="]).unwrap(),
            constant(column, rng)
        ),
        8 => format!("({}) IS {not} TRUE", predicate(column, depth - 1, rng)),
        _ => format!(
            "{not} (({}) {} ({}))",
            predicate(column, depth - 1, rng),
            rng.choice(["AND", "OR"]).unwrap(),
            predicate(column, depth - 1, rng)
        ),
    }
}

#[test]
fn random_predicates_give_the_rows_of_the_decoded_table() {
    const COLUMNS: [&str; 11] = ["n", "h", "s", "s", "f", "r", "m", "d", "b", "w", "x"];
    let mut pushed = 0;
    let mut with_rows = 0;
    for (seed, partitions, batch_rows) in [(0, 1, 8192), (1, 4, 37), (2, 3, 500)] {
        let bytes = model(seed);
        let mut rng = Rng::with_seed(seed);
        let scanning = Engine::scanning(&bytes, partitions, batch_rows);
        let in_memory = Engine::in_memory(&bytes);
        for _ in 0..130 {
            let term =
                |_| format!("({})", predicate(COLUMNS[rng.usize(..COLUMNS.len())], 2, &mut rng));
            let filter = (0..1 + usize::from(with_rows % 3 == 0))
                .map(term)
                .collect::<Vec<_>>()
                .join(" AND ");
            let query = format!(
                "SELECT {} FROM Parts WHERE {filter}",
                ["n, s, w", "count(*)", "h, r, b, d", "m, f, x"][rng.usize(..4)]
            );
            let expected =
                in_memory.rows(&query).unwrap_or_else(|error| panic!("{query}: {error}"));
            assert!(
                scanning.rows(&query).unwrap_or_else(|error| panic!("{query}: {error}"))
                    == expected,
                "{query}"
            );
            let plan = scanning.text(&format!("EXPLAIN {query}"));
            pushed += usize::from(plan.contains(", filters=[") && !plan.contains("FilterExec"));
            with_rows += usize::from(!expected.is_empty() && expected != ["0"]);
        }
    }
    assert!(
        pushed > 300 && with_rows > 200,
        "{pushed} were pushed down, and {with_rows} gave rows"
    );
}

#[test]
fn joins_aggregates_and_every_type() {
    let bytes = builder::model(&[samples::shop(), vec![samples::every_type()]].concat());
    let scanning = Engine::scanning(&bytes, 3, 256);
    let in_memory = Engine::in_memory(&bytes);
    for query in [
        "SELECT p.Name, City, sum(Amount), count(Discount) FROM Sales JOIN Products p USING (Product) WHERE Price > 5 GROUP BY 1, 2",
        "SELECT min(Date), max(Date), min(Quantity), count(*) FROM Sales WHERE Quantity * 2 > Product OR City = 'Oslo'",
        "SELECT * FROM Types",
        "SELECT * FROM Types WHERE int >= 0",
        "SELECT * FROM Types WHERE int IS NULL AND tenths IS NOT NULL",
        "SELECT text, blob FROM Types WHERE \"no text\" IS NULL AND \"no number\" IS NULL AND blob <> X''",
        "SELECT text FROM Types WHERE text = 'plain' OR text = ''",
    ] {
        assert_eq!(scanning.text(query), in_memory.text(query), "{query}");
        assert!(!scanning.text(query).is_empty());
    }
}

#[test]
fn a_dictionary_entry_that_no_row_uses_cannot_fail_a_filter() {
    let dates = builder::column(
        "d",
        ColumnType::DateTime,
        Stored::Reals(vec![45_000.0, f64::NAN, 46_000.0]),
        [3, 5, 2, 5],
    );
    let dated = Engine::scanning(&builder::model(&[builder::table("T", vec![dates])]), 1, 8192);
    assert_eq!(dated.text("SELECT count(*) FROM T WHERE d > '2024-01-01'"), "2");
}
