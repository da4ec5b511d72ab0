use datafusion::physical_plan::{ExecutionPlanProperties, collect_partitioned};
use runpack::model::{ColumnType, Model};

use crate::Engine;
use crate::builder::{self, Catalog, Packaging, Stored, TableSpec, samples};

/// The numbers 0 to 899 in order, in three segments.
fn sorted() -> Vec<u8> {
    let numbers = builder::column(
        "n",
        ColumnType::Int64,
        Stored::Scaled { base: -3, magnitude: 1.0 },
        3..903,
    );
    builder::model(&[TableSpec {
        partitions: vec![vec![300; 3]],
        ..builder::table("T", vec![numbers])
    }])
}

#[test]
fn partitions_are_balanced_and_batches_bounded() {
    let engine = Engine::scanning(&sorted(), 4, 100);
    for (query, rows) in
        [("SELECT n FROM T", [225; 4]), ("SELECT n FROM T WHERE n >= 10", [215, 225, 225, 225])]
    {
        let partitions = engine.runtime.block_on(async {
            let plan =
                engine.context.sql(query).await.unwrap().create_physical_plan().await.unwrap();
            assert_eq!(
                (plan.name(), plan.output_partitioning().partition_count()),
                ("RunpackScanExec", 4)
            );
            collect_partitioned(plan, engine.context.task_ctx()).await.unwrap()
        });
        assert!(
            partitions
                .iter()
                .map(|batches| batches.iter().map(|batch| batch.num_rows()).sum::<usize>())
                .eq(rows)
        );
        assert!(partitions.iter().flatten().all(|batch| (1..=100).contains(&batch.num_rows())));
    }
}

#[test]
fn explain_shows_what_is_pushed_down_and_skipped() {
    let engine = Engine::scanning(&sorted(), 2, 100);
    let plan = engine.text("EXPLAIN SELECT n FROM T WHERE n > 700 LIMIT 5");
    assert!(plan.contains("RunpackScanExec: table=T, partitions=2, projection=[n], filters=[n > Int64(700)], limit=5"), "{plan}");
    assert_eq!(engine.rows("SELECT n FROM T WHERE n > 700 LIMIT 5").unwrap().len(), 5);
    assert_eq!(engine.text("SELECT n FROM T LIMIT 2 OFFSET 3"), "3\n4");
    assert_eq!(engine.text("SELECT count(*) FROM (SELECT n FROM T LIMIT 250)"), "250");
    assert!(
        engine.text("EXPLAIN ANALYZE SELECT n FROM T WHERE n > 700").contains("skipped_rows=600")
    );
    assert!(engine.text("EXPLAIN SELECT n FROM T WHERE n % 2 = 0").contains("FilterExec"));
}

#[test]
fn statistics_come_from_the_metadata() {
    use datafusion::catalog::TableProvider;
    use datafusion::common::ScalarValue::Int64;
    use datafusion::common::stats::Precision::{Exact, Inexact};

    let table = Model::from_bytes(&sorted()).unwrap().tables()[0].clone();
    let statistics = runpack::datafusion::ModelTable::new(table).statistics().unwrap();
    let column = &statistics.column_statistics[0];
    assert_eq!(
        (statistics.num_rows, &column.min_value, &column.max_value),
        (Exact(900), &Inexact(Int64(Some(0))), &Inexact(Int64(Some(899))))
    );
}

#[test]
fn a_damaged_column_fails_exactly_the_queries_that_use_it() {
    let mut tables = samples::shop();
    tables[0].columns[2].ids[4999] = 99;
    let mut files = builder::files(&tables, Catalog::Sqlite);
    files.get("0.4.0.idf").truncate(200);
    // A highest id that is too low would let a filter skip the segment.
    files.get("0.3.0.idfmeta")[91] = 4;
    let engine = Engine::scanning(&files.package(Packaging::default()), 2, 512);

    assert!(!engine.text("EXPLAIN SELECT count(*) FROM Sales").contains("RunpackScanExec"));
    assert_eq!(engine.text("SELECT count(*) FROM Sales"), "5000");
    assert_eq!(engine.text("SELECT count(Date) FROM Sales"), "5000");
    for (query, column) in [
        ("SELECT City FROM Sales LIMIT 1", "City"),
        ("SELECT count(*) FROM Sales WHERE City = 'Oslo'", "City"),
        ("SELECT count(Amount) FROM Sales", "Amount"),
        ("SELECT max(Quantity) FROM Sales", "Quantity"),
        ("SELECT Date FROM Sales WHERE Quantity = 4", "Quantity"),
    ] {
        let error = engine.rows(query).unwrap_err().to_string();
        assert!(
            error.contains(&format!("table \"Sales\", column \"{column}\"")),
            "{query}: {error}"
        );
    }
}
