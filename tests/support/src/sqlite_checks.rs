//! SQLite writes a database at random, and judges our reading of it.

use fastrand::Rng;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, MAIN_DB, params_from_iter};

type Rows = Vec<String>;

/// Our reader.
#[derive(Clone, Copy)]
pub struct Reader {
    /// Each row of a file's table, with these columns, as `Debug` spells it.
    pub rows: fn(&[u8], &str, &[&str]) -> Option<Rows>,
    /// Whether all of a file passes our checks.
    pub is_intact: fn(&[u8]) -> bool,
}

fn pick<'t>(rng: &mut Rng, texts: &[&'t str]) -> &'t str {
    texts[rng.usize(..texts.len())]
}

fn name(rng: &mut Rng, number: usize) -> String {
    let forms = ["c#", "[c,#)]", "\"c\"\"#\"", "`c``# primary`", "'c#'", "/* , */ ç#", "-- (\n c#"];
    pick(rng, &forms).replace('#', &number.to_string())
}

fn declared_type(rng: &mut Rng) -> &'static str {
    let types = [
        "",
        "INTEGER",
        "int",
        "TEXT",
        "REAL",
        "double precision",
        "BLOB",
        "VARCHAR(10, 2)",
        "NUMERIC",
    ];
    pick(rng, &types)
}

fn value(rng: &mut Rng) -> Value {
    let len = [3, 30, 700, 9000][rng.usize(..4).min(rng.usize(..4))];
    match rng.u8(..7) {
        0 => Value::Null,
        1 | 2 => Value::Integer(rng.i64(..) >> rng.u32(..64)),
        3 => Value::Real(f64::from(rng.i16(..)) / [1.0, 8.0][rng.usize(..2)]),
        4 => Value::Blob(vec![7; rng.usize(..len)]),
        _ => Value::Text(
            (0..rng.usize(..len)).map(|_| ['a', '1', 'é', '😀'][rng.usize(..4)]).collect(),
        ),
    }
}

pub fn random_database(seed: u64) -> Vec<u8> {
    with_rows_below(150, seed)
}

pub fn with_rows_below(rows: usize, seed: u64) -> Vec<u8> {
    let rng = &mut Rng::with_seed(seed);
    let mut database = Connection::open_in_memory().unwrap();
    let run = |sql: String| database.execute_batch(&sql).unwrap();
    let size = 512 << rng.u32(..8).min(rng.u32(..8));
    let encoding = pick(rng, &["UTF-8", "UTF-16le", "UTF-16be"]);
    run(format!(
        "PRAGMA page_size = {size}; PRAGMA encoding = '{encoding}'; PRAGMA auto_vacuum = {}",
        rng.u8(..2)
    ));
    for table in 0..rng.usize(1..4) {
        let (key, constraint, ending) = [
            ("ID INTEGER PRIMARY KEY", "", ""),
            ("[ID] INTEGER", ", PRIMARY KEY(\"id\" ASC)", ""),
            ("ID INTEGER PRIMARY KEY DESC", "", ""),
            ("ID INT NOT NULL", ", CONSTRAINT k PRIMARY KEY (ID), CHECK (1 IN (1, 2))", ""),
            ("ID", ", UNIQUE (ID)", ""),
            ("ID INTEGER", ", PRIMARY KEY (ID)", "WITHOUT ROWID"),
        ][rng.usize(..6)];
        let mut names = Vec::from_iter((0..rng.usize(..5)).map(|number| name(rng, number)));
        let mut columns =
            Vec::from_iter(names.iter().map(|name| format!("{name} {}", declared_type(rng))));
        columns.insert(rng.usize(..=columns.len()), key.into());
        let formula = pick(rng, &["g AS (1)", "g TEXT GENERATED ALWAYS AS (',') STORED", "g"]);
        columns.insert(rng.usize(..=columns.len()), formula.into());
        run(format!("CREATE TABLE [T{table}] ({}{constraint}) {ending}", columns.join(", ")));
        names.push("ID".into());
        let insert = format!(
            "INSERT OR IGNORE INTO T{table} ({}) VALUES (?{})",
            names.join(", "),
            ", ?".repeat(names.len() - 1)
        );
        for _ in 0..rng.usize(..rows) {
            let mut values = Vec::from_iter((1..names.len()).map(|_| value(rng)));
            values.push(Value::Integer(rng.i64(..) >> rng.u32(..60)));
            database.execute(&insert, params_from_iter(values)).unwrap();
        }
        run(format!("DELETE FROM T{table} WHERE ID % 5 = 0"));
        for number in 10..10 + rng.usize(..3) {
            let defaults = [
                "NULL", "7", "-2.5", "+3", "1e3", "'it''s'", "'12'", "(4)", "TRUE", "x'00'", "word",
            ];
            let name = name(rng, number);
            let declared = declared_type(rng);
            run(format!(
                "ALTER TABLE T{table} ADD {name} {declared} DEFAULT {}",
                pick(rng, &defaults)
            ));
        }
    }
    database.serialize(MAIN_DB).unwrap().to_vec()
}

/// A table's name, its columns, and its rows in sorted order.
type Table = (String, Vec<String>, Vec<String>);

fn open(bytes: &[u8]) -> rusqlite::Result<Connection> {
    // A database in memory cannot be in write-ahead mode.
    let mut bytes = bytes.to_vec();
    bytes.iter_mut().skip(18).take(2).filter(|byte| **byte == 2).for_each(|byte| *byte = 1);
    let mut database = Connection::open_in_memory()?;
    database.deserialize_read_exact(MAIN_DB, &bytes[..], bytes.len(), true)?;
    Ok(database)
}

fn texts(
    database: &Connection,
    sql: &str,
    parameters: &[&String],
) -> rusqlite::Result<Vec<String>> {
    database.prepare(sql)?.query_map(params_from_iter(parameters), |row| row.get(0))?.collect()
}

fn as_sqlite_reads(database: &Connection) -> rusqlite::Result<Vec<Table>> {
    let texts = |sql: &str, parameters: &[&String]| texts(database, sql, parameters);
    let quoted = |name: &String| format!("\"{}\"", name.replace('"', "\"\""));
    let mut tables = Vec::new();
    for table in texts("SELECT name FROM sqlite_schema WHERE type = 'table'", &[])? {
        let columns = texts("SELECT name FROM pragma_table_info(?)", &[&table])?;
        let list = Vec::from_iter(columns.iter().map(quoted)).join(", ");
        let format_row = |row: &rusqlite::Row<'_>| {
            let values = (0..columns.len()).map(|index| match row.get_ref_unwrap(index) {
                ValueRef::Blob(_) => "Blob".into(),
                ValueRef::Text(text) => format!("Text({:?})", String::from_utf8_lossy(text)),
                other => format!("{other:?}"),
            });
            Ok(format!("[{}]", Vec::from_iter(values).join(", ")))
        };
        let mut select = database.prepare(&format!("SELECT {list} FROM {}", quoted(&table)))?;
        let mut rows = select.query_map([], format_row)?.collect::<Result<Vec<_>, _>>()?;
        rows.sort();
        tables.push((table, columns, rows));
    }
    Ok(tables)
}

fn ours(read: Reader, bytes: &[u8], (table, columns, _): &Table) -> Option<Vec<String>> {
    let mut rows = (read.rows)(bytes, table, &Vec::from_iter(columns.iter().map(String::as_str)))?;
    rows.sort();
    Some(rows)
}

/// Checks every table of a valid file against SQLite's reading, and returns how many rows there are.
pub fn check_intact(read: Reader, bytes: &[u8]) -> usize {
    let database = open(bytes).unwrap();
    assert_eq!(texts(&database, "PRAGMA integrity_check", &[]).unwrap(), ["ok"]);
    assert!((read.is_intact)(bytes));
    let tables = as_sqlite_reads(&database).unwrap();
    for table in &tables {
        let found = ours(read, bytes, table).expect("the table is read");
        assert_eq!(found.len(), table.2.len());
        found
            .iter()
            .zip(&table.2)
            .for_each(|(found, expected)| assert_eq!(found, expected, "{:?}", table.1));
    }
    tables.iter().map(|(_, _, rows)| rows.len()).sum()
}

/// What SQLite finds wrong with the pages and the rows. It also checks an index against its table, values
/// against their columns' rules, and keeps maps of its pages, none of which bears on a table's rows.
fn structural_faults(database: &Connection) -> rusqlite::Result<Vec<String>> {
    let reports = texts(database, "PRAGMA integrity_check", &[])?;
    let lines =
        reports.iter().filter_map(|report| report.strip_prefix("*** in database main ***\n"));
    let of_maps = ["ptr map", "ptrmap", "max rootpage", "incremental_vacuum"];
    let faults = lines
        .flat_map(str::lines)
        .filter(|line| !of_maps.iter().any(|phrase| line.contains(phrase)));
    Ok(faults.map(String::from).collect())
}

/// A database before its damage.
pub struct IntactDatabase {
    pub bytes: Vec<u8>,
    tables: Vec<Table>,
}

impl IntactDatabase {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { tables: as_sqlite_reads(&open(&bytes).unwrap()).unwrap(), bytes }
    }
}

/// Checks our reading of a damaged copy against SQLite's: what that refuses we refuse, and what we both
/// take has as many rows. Returns whether we refused it.
pub fn check_damaged(read: Reader, intact: &IntactDatabase, damaged: &[u8]) -> bool {
    // Also where it is refused, reading a table ends.
    let found = Vec::from_iter(intact.tables.iter().map(|table| ours(read, damaged, table)));
    if !(read.is_intact)(damaged) {
        return true;
    }
    // We know only a part of SQL's grammar, so an edit to a definition is not judged.
    let schema =
        ("sqlite_schema".into(), ["name", "tbl_name", "sql"].map(String::from).into(), Vec::new());
    if ours(read, damaged, &schema) != ours(read, &intact.bytes, &schema) {
        return false;
    }
    let database = open(damaged).expect("SQLite refuses what we accept");
    assert_eq!(structural_faults(&database), Ok(Vec::new()), "SQLite refuses what we accept");
    let expected = as_sqlite_reads(&database).expect("SQLite refuses what we accept");
    for (found, (_, _, rows)) in found.into_iter().zip(expected) {
        assert_eq!(found.map(|ours| ours.len()), Some(rows.len()));
    }
    false
}
