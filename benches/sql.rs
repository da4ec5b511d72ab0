//! Queries on the large model, against DataFusion reading the same table from our Parquet export.
//! `RUNPACK_LARGE_MODEL` names the model; `docs/benchmarks.md` says how it is made.

mod support;

use std::process::Command;

use datafusion::arrow::util::pretty::pretty_format_batches;
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use runpack::model::Model;

use support::Race;

const TABLE: &str = "Opportunities";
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

fn main() {
    let Some(path) = std::env::var_os("RUNPACK_LARGE_MODEL") else {
        return eprintln!("RUNPACK_LARGE_MODEL is not set, so there is nothing to measure");
    };
    let folder = tempfile::tempdir().unwrap();
    let export = folder.path().join("table.parquet");
    let mut command = Command::new(env!("CARGO_BIN_EXE_runpack"));
    assert!(
        command
            .arg("export")
            .arg(&path)
            .args(["--table", TABLE, "-o"])
            .arg(&export)
            .status()
            .unwrap()
            .success()
    );

    let (runtime, model) = (tokio::runtime::Runtime::new().unwrap(), Model::open(&path).unwrap());
    let rows = model.table(TABLE).unwrap().rows().unwrap();
    let scanning = || {
        let context = SessionContext::new();
        runpack::datafusion::register_model(&context, &model).unwrap();
        context
    };
    let (ours, parquet) = (scanning(), SessionContext::new());
    let register = parquet.register_parquet(
        format!("\"{TABLE}\""),
        export.to_str().unwrap(),
        ParquetReadOptions::default(),
    );
    runtime.block_on(register).unwrap();

    let run = |context: &SessionContext, query| {
        runtime.block_on(async { context.sql(query).await?.collect().await }).unwrap()
    };
    let race = Race::run(|race| {
        for (name, query) in QUERIES {
            let answer = |context| pretty_format_batches(&run(context, query)).unwrap().to_string();
            assert_eq!(answer(&ours), answer(&parquet), "{name}");
            race.time(["sql", name, "runpack"], rows, || run(&ours, query));
            race.time(["sql", name, "parquet"], rows, || run(&parquet, query));
            race.time(["sql", name, "first query"], rows, || run(&scanning(), query));
        }
        race.time(["sql", "open the model", "open"], rows, || Model::open(&path).unwrap());
    });
    race.compare("sql", "runpack", &["parquet"]);
    race.compare("sql", "first query", &["parquet"]);
    for side in ["runpack", "parquet", "open"] {
        race.speeds("sql", side).iter().for_each(|(name, speed)| {
            println!("| {name} | {side} | {:.1} ms |", 1e3 * rows as f64 / speed)
        });
    }
}
