use std::path::Path;

use crate::builder::samples;
use crate::{Ran, finish, runpack, spawn, with_model};

fn sql(folder: &Path, query: &str, options: &str) -> Ran {
    finish(spawn(runpack(&format!("sql model {options}")).arg(query).current_dir(folder), b""))
}

#[cfg(not(feature = "datafusion"))]
#[test]
fn without_the_feature_it_says_how_to_get_it() {
    sql(with_model(&samples::shop()).path(), "SELECT 1", "")
        .fails(2, "--features datafusion --profile full");
}

#[cfg(feature = "datafusion")]
mod with_the_feature {
    use runpack::model::ColumnType;

    use super::*;
    use crate::builder::{Stored, column, table};
    use crate::listing;

    #[test]
    fn the_manuals_three_rules_of_a_join() {
        let folder = with_model(&samples::shop());
        let manual = std::fs::read_to_string("docs/recipes.md").unwrap();
        for (rule, [one, other]) in [
            (
                "CAST(key AS DATE)",
                ["TIMESTAMP '2026-01-01 18:00:00'", "TIMESTAMP '2026-01-01 00:00:00'"],
            ),
            ("TRY_CAST(key AS DECIMAL(38, 4))", ["'07'", "7"]),
            ("lower(key)", ["'ZÜRICH'", "'Zürich'"]),
        ] {
            assert!(manual.contains(&format!("| `{rule}` |")));
            let query = format!(
                "SELECT {} = {} AS same",
                rule.replace("key", one),
                rule.replace("key", other)
            );
            assert_eq!(sql(folder.path(), &query, "--format csv").text(), "same\ntrue\n", "{rule}");
        }
    }

    #[test]
    fn a_table_csv_or_a_file() {
        let folder = with_model(&samples::shop());
        let query = "SELECT name, price FROM products WHERE price > 20 ORDER BY 2";
        assert_eq!(
            sql(folder.path(), query, "").text(),
            "Name      Price\nTeapot  24.9000\nKettle  34.9000\n"
        );
        assert_eq!(
            sql(folder.path(), query, "--format csv").text(),
            "Name,Price\nTeapot,24.9000\nKettle,34.9000\n"
        );
        assert_eq!(
            sql(folder.path(), "SELECT '=1' AS a, NULL AS b, '' AS c", "--format csv").text(),
            "a,b,c\n'=1,,\"\"\n"
        );
        for name in ["out.arrow", "out.parquet"] {
            sql(
                folder.path(),
                "SELECT city FROM sales UNION ALL SELECT name FROM products",
                &format!("-o {name}"),
            )
            .bytes();
            sql(folder.path(), query, &format!("-o {name}")).fails(1, "--force");
        }
        let file = std::fs::File::open(folder.path().join("out.arrow")).unwrap();
        let batches = arrow_ipc::reader::FileReader::try_new(file, None).unwrap();
        assert_eq!(batches.map(|batch| batch.unwrap().num_rows()).sum::<usize>(), 5006);
        assert!(
            sql(folder.path(), &format!("EXPLAIN {query}"), "")
                .text()
                .contains("RunpackScanExec: table=Products")
        );
    }

    #[test]
    fn unquoted_names_work_in_any_case_unless_ambiguous() {
        let number =
            |name, value| column(name, ColumnType::Int64, Stored::Integers(vec![value]), [3]);
        let tables = [
            table("Städte", vec![number("ID", 1), number("Sum", 5), number("My Name", 9)]),
            table("Other", vec![number("Id", 1), number("ab", 2), number("AB", 3)]),
            table("Twin", vec![number("a", 1)]),
            table("TWIN", vec![number("a", 2)]),
        ];
        let folder = with_model(&tables);
        for (query, expected) in [
            (
                "SELECT SUM(sum) AS sum, max(\"My Name\") Most FROM STÄDTE ORDER BY SUM, most",
                "sum,Most\n5,9\n",
            ),
            (
                "SELECT S.id + O.ID AS x, o.* FROM städte s JOIN other o ON s.iD = o.iD",
                "x,Id,ab,AB\n2,1,2,3\n",
            ),
            (
                "WITH Inner_ AS (SELECT id AS \"Key\" FROM OTHER WHERE OTHER.AB = 3) SELECT KEY FROM inner_",
                "Key\n1\n",
            ),
            ("SELECT a FROM TWIN", "a\n2\n"),
            (
                "SELECT count(*) AS n FROM INFORMATION_SCHEMA.Tables WHERE table_schema = 'public'",
                "n\n4\n",
            ),
        ] {
            assert_eq!(sql(folder.path(), query, "--format csv").text(), expected, "{query}");
        }
        assert!(sql(folder.path(), "DESCRIBE other", "").text().contains("Int64"));
        sql(folder.path(), "SELECT Ab FROM other", "").fails(1, "could be any of \"AB\", \"ab\"");
        sql(folder.path(), "SELECT a FROM twin", "").fails(1, "could be any of \"Twin\", \"TWIN\"");
        sql(folder.path(), "SELECT 1 FROM othre", "").fails(1, "nearest: \"Other\"");
        sql(folder.path(), "SELECT \"id\" FROM other", "").fails(1, "No field named id");
    }

    #[test]
    fn the_innermost_scope_wins_in_any_letter_case() {
        let keys = |name, ids: &[u32]| {
            column(
                name,
                ColumnType::Int64,
                Stored::Scaled { base: -2, magnitude: 1.0 },
                ids.to_vec(),
            )
        };
        let folder = with_model(&[
            table("Customers", vec![keys("CustomerID", &[3, 4, 5, 6]), keys("n", &[3; 4])]),
            table("Orders", vec![keys("CustomerId", &[3, 3, 4]), keys("n", &[9; 3])]),
        ]);
        for (rest, expected) in [
            ("WHERE EXISTS (SELECT 1 FROM Orders WHERE CustomerID = 4)", 0),
            ("WHERE CustomerID IN (SELECT CustomerID FROM Orders)", 2),
            (
                "WHERE customerid IN (SELECT CUSTOMERID FROM (SELECT customerID FROM Orders) o ORDER BY customerid)",
                2,
            ),
            ("WHERE customerid IN (WITH o AS (SELECT * FROM Orders) SELECT CustomerID FROM o)", 2),
            (
                "WHERE customerid IN (SELECT customerid FROM (SELECT n - 6 AS CUSTOMERid FROM Orders))",
                1,
            ),
            ("c WHERE EXISTS (SELECT 1 FROM Orders WHERE CustomerID = c.CustomerId)", 2),
            ("JOIN Orders USING (CustomerID)", 3),
            ("LEFT JOIN orders o USING (customerid) WHERE o.CustomerId IS NULL", 2),
            ("NATURAL JOIN (SELECT CustomerId FROM Orders)", 3),
        ] {
            let query = format!("SELECT count(*) AS n FROM Customers {rest}");
            assert_eq!(
                sql(folder.path(), &query, "--format csv").text(),
                format!("n\n{expected}\n"),
                "{query}"
            );
        }

        sql(folder.path(), "SELECT *, 'a' AS n_2 FROM Customers, Orders", "-o x.arrow").bytes();
        let file = std::fs::File::open(folder.path().join("x.arrow")).unwrap();
        let schema = arrow_ipc::reader::FileReader::try_new(file, None).unwrap().schema();
        assert!(schema.fields().iter().map(|field| field.name()).eq([
            "CustomerID",
            "n",
            "CustomerId",
            "n_3",
            "n_2"
        ]));
    }

    #[test]
    fn notices_name_what_the_query_read_and_times_share_their_decimals() {
        let dates =
            column("d", ColumnType::DateTime, Stored::Reals(vec![1.0, f64::NAN, 1.000_001]), 3..6);
        let remote = crate::builder::TableSpec {
            is_direct_query: true,
            ..table("R", vec![column("n", ColumnType::Int64, Stored::OnlyNulls, [])])
        };
        let folder = with_model(&[table("T", vec![dates]), remote]);
        let ran = sql(folder.path(), "SELECT d FROM t", "--format csv");
        assert!(
            ran.stderr.contains("column \"d\" has a date that is NaN")
                && !ran.stderr.contains("DirectQuery")
        );
        assert_eq!(ran.text(), "d\n1899-12-31T00:00:00.000\n\"\"\n1899-12-31T00:00:00.086\n");
        sql(folder.path(), "SELECT count(*) FROM r", "").fails(0, "table \"R\" is DirectQuery");
    }

    #[test]
    fn it_is_read_only_and_a_failure_leaves_no_result() {
        let mut tables = samples::shop();
        tables[0].columns[2].ids[4999] = 99;
        let folder = with_model(&tables);
        for query in [
            "COPY (SELECT 1) TO 'stolen.csv'",
            "EXPLAIN ANALYZE COPY (SELECT 1) TO 'stolen.csv'",
            "CREATE EXTERNAL TABLE t STORED AS CSV LOCATION 'model'",
            "SELECT 1 AS a INTO t",
            "DROP TABLE sales",
            "INSERT INTO products VALUES (1, 'a', 2)",
            "SET datafusion.execution.batch_size = 1",
        ] {
            sql(folder.path(), query, "").fails(1, "read-only");
        }
        sql(folder.path(), "SELECT * FROM 'model'", "").fails(1, "no table");
        sql(folder.path(), "SELECT city FROM sales", "-o out.csv")
            .fails(1, "table \"Sales\", column \"City\"");
        assert_eq!(listing(folder.path()), ["model"]);
    }
}
