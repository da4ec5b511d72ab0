//! Aggregates that are pushed down, against DataFusion's own on the same scan.

use std::sync::Arc;

use datafusion::execution::memory_pool::GreedyMemoryPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::physical_plan::{ExecutionPlan, collect};
use datafusion::prelude::SessionContext;
use fastrand::Rng;
use runpack::model::ColumnType::{self, Boolean, DateTime, Decimal, Double, Int64};
use runpack::model::{Model, Text};

use crate::Engine;
use crate::builder::{self, Stored, TableSpec, column, table};

const ROWS: usize = 6000;

/// The columns that can be summed exactly, the one that wraps, and the others.
const SUMMED: [&str; 7] = ["step", "wide", "entry", "cents", "money", "nothing", "constant"];
const OTHERS: [&str; 7] = ["huge", "real", "tenths", "day", "date", "flag", "word"];

fn model() -> Vec<u8> {
    let mut rng = Rng::with_seed(1);
    let scaled = |base, magnitude| Stored::Scaled { base, magnitude };
    let words = Stored::strings(&["pear", "fig", "", "pear", "äpfel", "unused", "Fig"]);
    // Each has this many ids from 3 on, and nulls or none.
    let columns: [(&str, ColumnType, Stored, u32, bool); 14] = [
        ("step", Int64, scaled(-40, 0.01), 70, true),
        ("wide", Int64, scaled(-9000, 1.0), 100_000, false),
        ("entry", Int64, Stored::Integers(vec![5, -7, 0, 5, 1_000_000, 9]), 5, true),
        ("cents", Decimal, scaled(-96, 0.01), 3000, true),
        ("money", Decimal, Stored::Integers(vec![12_345, i64::MIN, i64::MAX, -1]), 4, false),
        ("nothing", Int64, scaled(0, 0.0), 0, true),
        ("constant", Int64, scaled(4, 1.0), 1, false),
        ("huge", Int64, Stored::Integers(vec![i64::MAX, 3, i64::MIN + 9]), 3, true),
        ("real", Double, Stored::Reals(vec![0.1, -1.5, 1e300, 0.0]), 4, true),
        ("tenths", Double, scaled(-9, 10.0), 20, false),
        ("day", DateTime, scaled(45_000, 1.0), 400, true),
        ("date", DateTime, Stored::Reals(vec![45_000.75, -3.25, 2_958_465.5]), 3, false),
        ("flag", Boolean, Stored::Integers(vec![0, -1, 1]), 3, true),
        ("word", ColumnType::String, words, 5, true),
    ];
    let columns = columns.map(|(name, column_type, stored, values, has_nulls)| {
        let mut ids = Vec::new();
        while ids.len() < ROWS {
            // The first segment has no nulls, unless the column has nothing else.
            let is_null = values == 0 || has_nulls && ids.len() > 2000 && rng.u8(..6) == 0;
            let id = if is_null { 2 } else { 3 + rng.u32(..values) };
            ids.extend(vec![id; if rng.u8(..) == 0 { 200 } else { 1 }]);
        }
        column(name, column_type, stored, ids.into_iter().take(ROWS))
    });
    let partitions = vec![vec![1500, 2500], vec![2000]];
    builder::model(&[TableSpec { partitions, ..table("T", columns.into()) }])
}

/// An engine with the pushdown, and one without.
fn engines(bytes: &[u8], partitions: usize, text: Text) -> [Engine; 2] {
    let model = Model::from_bytes(bytes).unwrap();
    let engines = [(); 2].map(|()| Engine::new(partitions, 50));
    for engine in &engines {
        runpack::datafusion::register_model_with(&engine.context, &model, text).unwrap();
    }
    assert!(engines[1].context.remove_optimizer_rule("runpack_aggregate_pushdown"));
    engines
}

/// The rows that the scans aggregated as ids. `None` if the plan has no such scan.
fn aggregated_rows(engine: &Engine, query: &str) -> Option<usize> {
    fn sum(plan: &Arc<dyn ExecutionPlan>) -> Option<usize> {
        let here = plan.metrics().and_then(|metrics| metrics.sum_by_name("aggregated_rows"));
        let below = plan.children().into_iter().filter_map(sum);
        below.chain(here.map(|rows| rows.as_usize())).reduce(|a, b| a + b)
    }
    engine.runtime.block_on(async {
        let plan = engine.context.sql(query).await.unwrap().create_physical_plan().await.unwrap();
        collect(plan.clone(), engine.context.task_ctx()).await.unwrap();
        sum(&plan)
    })
}

#[track_caller]
fn assert_same([ours, judge]: &[Engine; 2], query: &str) {
    assert_eq!(ours.text(query), judge.text(query), "{query}");
    let schema = |engine: &Engine| {
        let plan = async { engine.context.sql(query).await?.create_physical_plan().await };
        engine.runtime.block_on(plan).unwrap().schema()
    };
    assert_eq!(schema(ours), schema(judge), "{query}");
}

#[test]
fn generated_queries_are_pushed_down_and_give_the_same_answers() {
    let bytes = model();
    let all = [&SUMMED[..], &OTHERS].concat();
    let filters = [
        "true",
        "step > 0",
        "word IN ('pear', '')",
        "entry IS NULL",
        "wide BETWEEN 0 AND 900 AND flag",
        "step > 1000000",
        "day >= '2023-09-01' AND cents <> 0",
    ];
    let mut rng = Rng::with_seed(2);
    for (partitions, text) in [(1, Text::Plain), (3, Text::Plain), (2, Text::Dictionary)] {
        let engines = engines(&bytes, partitions, text);
        for _ in 0..80 {
            let key = rng.choice(&all).filter(|_| rng.u8(..3) > 0);
            let mut selected = Vec::from_iter(key.map(|key| key.to_string()));
            for number in 0..rng.usize(1..4) {
                let function = rng.choice(["count", "sum", "avg", "min", "max"]).unwrap();
                let arguments = match function {
                    "sum" => [&SUMMED[..], &["huge"]].concat(),
                    "avg" => SUMMED.to_vec(),
                    _ => all.clone(),
                };
                selected
                    .push(format!("{function}({}) AS a{number}", rng.choice(arguments).unwrap()));
            }
            let filter = rng.choice(filters).unwrap();
            let group_by = key.map_or(String::new(), |key| format!("GROUP BY {key}"));
            let query = format!(
                "SELECT {}, count(*) FROM T WHERE {filter} {group_by}",
                selected.join(", ")
            );
            assert_same(&engines, &query);

            let passing = engines[1].text(&format!("SELECT count(*) FROM T WHERE {filter}"));
            assert_eq!(aggregated_rows(&engines[0], &query), passing.parse().ok(), "{query}");
            assert_eq!(aggregated_rows(&engines[1], &query), None);
        }
    }
}

#[test]
fn the_plan_above_sees_the_same_columns() {
    let engines = engines(&model(), 2, Text::Plain);
    for query in [
        "SELECT x.word, sum(x.step) FROM T AS x GROUP BY x.word HAVING count(*) > 9 ORDER BY 2 LIMIT 3",
        "SELECT DISTINCT word FROM T",
        "SELECT count(*) FROM (SELECT max(step) FROM T GROUP BY word)",
        "SELECT wide FROM T WHERE step = (SELECT max(step) FROM T)",
        "SELECT count(*) FROM T a WHERE step < (SELECT avg(step) FROM T b WHERE a.word = b.word)",
        "SELECT a.word, n FROM T a JOIN (SELECT day, count(*) n FROM T GROUP BY day) USING (day)",
        "SELECT word, max(wide) FROM T GROUP BY word ORDER BY 2 DESC LIMIT 2",
        "SELECT sum(step + 1) FROM T UNION ALL SELECT min(entry) FROM T",
    ] {
        assert_same(&engines, query);
        assert!(aggregated_rows(&engines[0], query) > Some(0), "{query}");
    }
    let plan = engines[0].text("EXPLAIN SELECT word, sum(step) FROM T WHERE flag GROUP BY word");
    let pushed = "filters=[flag], group_by=[word], aggregates=[sum(T.step)]";
    assert!(plan.contains(pushed) && !plan.contains("mode=Partial"), "{plan}");
}

#[test]
fn other_aggregates_are_left_to_datafusion_when_planning() {
    let engines = engines(&model(), 1, Text::Plain);
    for query in [
        "SELECT sum(real) FROM T",
        "SELECT avg(tenths), count(*) FROM T GROUP BY word",
        "SELECT count(*) FROM T GROUP BY word, flag",
        "SELECT count(*) FROM T GROUP BY ROLLUP (word)",
        "SELECT count(*) FROM T GROUP BY step % 3",
        "SELECT sum(step) FILTER (WHERE flag), sum(wide) FROM T",
        "SELECT sum(DISTINCT step), sum(DISTINCT wide) FROM T",
        "SELECT sum(CAST(huge AS DECIMAL(38, 0))) FROM T",
        "SELECT sum(step) FROM T WHERE step % 7 = 0",
        "SELECT sum(step) FROM (SELECT step FROM T LIMIT 10)",
        "SELECT count(DISTINCT entry) FROM T WHERE flag",
        "SELECT median(step), count(NULL) FROM T",
    ] {
        assert_same(&engines, query);
        assert_eq!(aggregated_rows(&engines[0], query), None, "{query}");
    }
}

#[test]
fn columns_that_do_not_suit_are_left_to_datafusion_when_running() {
    let ids = |last: u32| [3, 4, last, 3, 4, 2];
    let bytes = builder::model(&[table(
        "T",
        vec![
            column("huge", Int64, Stored::Integers(vec![1 << 60, 1, -(1 << 60)]), ids(5)),
            column("odd", Double, Stored::Reals(vec![f64::NAN, 0.0, -0.0]), ids(5)),
            column("date", DateTime, Stored::Reals(vec![45_000.0, 1.0, f64::NAN]), ids(5)),
            column("sparse", Int64, Stored::Scaled { base: 0, magnitude: 1.0 }, ids(1 << 30)),
            column("old", DateTime, Stored::Scaled { base: -11, magnitude: 4.0 }, ids(5)),
        ],
    )]);
    let engines = engines(&bytes, 1, Text::Plain);
    for query in [
        "SELECT avg(huge) FROM T",
        "SELECT min(odd), max(odd) FROM T GROUP BY huge",
        "SELECT count(date) FROM T",
        "SELECT sparse, count(*) FROM T GROUP BY sparse",
        "SELECT max(old) FROM T",
    ] {
        assert_same(&engines, query);
        assert_eq!(aggregated_rows(&engines[0], query), Some(0), "{query}");
    }
    // As keys they are no problem, since DataFusion merges the groups.
    for key in ["odd", "date"] {
        let query = format!("SELECT {key}, sum(sparse) FROM T GROUP BY {key}");
        assert_same(&engines, &query);
        assert_eq!(aggregated_rows(&engines[0], &query), Some(6));
    }
}

#[test]
fn tables_that_pass_the_memory_limit_are_not_allocated() {
    let mut engine = Engine::new(1, 100);
    let pool = Arc::new(GreedyMemoryPool::new(500_000));
    let limited = RuntimeEnvBuilder::new().with_memory_pool(pool).build_arc().unwrap();
    engine.context = SessionContext::new_with_config_rt(engine.context.copied_config(), limited);
    runpack::datafusion::register_model(&engine.context, &Model::from_bytes(&model()).unwrap())
        .unwrap();
    let by = |key| format!("SELECT count(*) FROM T WHERE step > 3000 GROUP BY {key}");
    assert_eq!(aggregated_rows(&engine, &by("wide")), Some(0));
    assert!(aggregated_rows(&engine, &by("day")) > Some(0));
}

#[test]
fn registering_keeps_prepared_statements() {
    let engine = Engine::new(2, 100);
    engine.text("PREPARE earlier(INT) AS SELECT $1 + 1");
    runpack::datafusion::register_model(&engine.context, &Model::from_bytes(&model()).unwrap())
        .unwrap();
    assert_eq!(engine.text("EXECUTE earlier(2)"), "3");

    engine.text("PREPARE later(BIGINT) AS SELECT sum(wide) FROM T WHERE step > $1");
    let expected = engine.text("SELECT sum(wide) FROM T WHERE step > 500");
    assert_eq!(engine.text("EXECUTE later(500)"), expected);
}
