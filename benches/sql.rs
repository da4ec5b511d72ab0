//! Queries on the large model and on 2 million distinct strings, against
//! DataFusion reading the same table from our Parquet export.
//! `RUNPACK_LARGE_MODEL` names the model; `docs/benchmarks.md` says how it is made.

mod support;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use runpack::export;
use runpack::model::{Model, Text};
use runpack_test_support::builder;

use support::Race;

const QUERIES: [(&str, &str); 5] = [
    ("1% filter and sum", r#"SELECT sum("DaysToClose") FROM "Opportunities" WHERE "Value" > 7433"#),
    (
        "string equality and count",
        r#"SELECT count(*) FROM "Opportunities" WHERE "Purchase Process" = 'Committee'"#,
    ),
    (
        "GROUP BY a string",
        r#"SELECT "Purchase Process", count(*) FROM "Opportunities" GROUP BY 1 ORDER BY 1"#,
    ),
    (
        "sum of three columns",
        r#"SELECT sum("Value"), sum("Weeks Open"), sum("AccountSeq") FROM "Opportunities""#,
    ),
    (
        "filter that matches nothing",
        r#"SELECT sum("DaysToClose") FROM "Opportunities" WHERE "Value" > 1000000"#,
    ),
];

const DISTINCT_QUERIES: [(&str, &str); 3] = [
    ("ORDER BY", r#"SELECT * FROM "Distinct" ORDER BY k"#),
    (
        "GROUP BY",
        r#"SELECT max(n), count(*) FROM (SELECT s, count(*) AS n FROM "Distinct" GROUP BY s)"#,
    ),
    ("join", r#"SELECT count(*), sum(a.k - b.k) FROM "Distinct" a JOIN "Distinct" b ON a.s = b.s"#),
];

fn cells(batches: &[RecordBatch]) -> impl Iterator<Item = String> {
    let rows = batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
    rows.flat_map(|(batch, row)| {
        batch.columns().iter().map(move |array| array_value_to_string(array, row).unwrap())
    })
}

fn race_queries(race: &mut Race, group: &str, model: &Model, name: &str, queries: &[(&str, &str)]) {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let table = model.table(name).unwrap();
    let path = folder.path().join("table.parquet");
    export::to_file(&path, false, |sink| {
        export::write_table(table, &export::Options::default(), sink)
    })
    .unwrap();
    let scanning = || {
        let context = SessionContext::new();
        runpack::datafusion::register_model_with(&context, model, Text::Plain).unwrap();
        context
    };
    let ours = scanning();
    let parquet = SessionContext::new();
    let rows = table.rows().unwrap();
    let register = parquet.register_parquet(
        format!("\"{name}\""),
        path.to_str().unwrap(),
        ParquetReadOptions::default(),
    );
    runtime.block_on(register).unwrap();

    let run = |context: &SessionContext, query| {
        runtime.block_on(async { context.sql(query).await?.collect().await }).unwrap()
    };
    for &(name, query) in queries {
        assert!(cells(&run(&ours, query)).eq(cells(&run(&parquet, query))), "{name}");
        race.time([group, name, "runpack"], rows, || run(&ours, query));
        race.time([group, name, "parquet"], rows, || run(&parquet, query));
        race.time([group, name, "first query"], rows, || run(&scanning(), query));
    }
    for side in ["runpack", "parquet"] {
        for (name, speed) in race.speeds(group, side) {
            println!("| {name} | {side} | {:.1} ms |", 1e3 * rows as f64 / speed);
        }
    }
}

fn main() {
    let large = std::env::var_os("RUNPACK_LARGE_MODEL").map(|path| Model::open(path).unwrap());
    let distinct =
        Model::from_bytes(&builder::model(&[builder::samples::distinct_strings(2_000_000)]))
            .unwrap();
    let race = Race::run(|race| {
        race_queries(race, "distinct", &distinct, "Distinct", &DISTINCT_QUERIES);
        large
            .iter()
            .for_each(|model| race_queries(race, "large", model, "Opportunities", &QUERIES));
    });
    for group in ["distinct", "large"] {
        race.compare(group, "runpack", &["parquet"]);
        race.compare(group, "first query", &["parquet"]);
    }
}
