//! Reading rows from an untrusted SQLite database.
//!
//! Only stored columns of plain tables are selected, so the file cannot make us run its own SQL.

use std::collections::{BTreeMap, HashMap};
use std::io::Read;
use std::sync::Arc;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, MAIN_DB};

use crate::error::{Error, Result, fault};

pub(in crate::model) struct Database {
    connection: Connection,
    len: usize,
    /// Each short name of the schema in lower case, and whether it stands for one plain table alone.
    is_plain: HashMap<Vec<u8>, bool>,
}

/// The rows of one table, by their `ID`.
pub(in crate::model) struct Rows {
    table: &'static str,
    rows: BTreeMap<i64, Row>,
}

pub(in crate::model) struct Row {
    table: &'static str,
    /// The wanted columns that this version of the catalog has.
    names: Arc<[&'static str]>,
    values: Vec<Value>,
}

impl From<rusqlite::Error> for Unreadable {
    fn from(error: rusqlite::Error) -> Self {
        Self(fault!(Corrupt, "SQLite cannot read it: {:.200}", error.to_string()))
    }
}

/// Keeps SQLite's error type out of the crate's public conversions.
pub(in crate::model) struct Unreadable(pub(in crate::model) Error);

impl Database {
    pub(in crate::model) fn open(bytes: &[u8]) -> Result<Self> {
        Self::connect(bytes).map_err(|error| error.0)
    }

    fn connect(bytes: &[u8]) -> Result<Self, Unreadable> {
        let Some((header, rest)) = bytes.split_first_chunk::<100>() else {
            return Err(Unreadable(fault!(Truncated, "the database ends within its header")));
        };
        // A database in memory cannot be in write-ahead mode.
        let mut header = *header;
        header[18..20].fill(1);

        let mut connection = Connection::open_in_memory()?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
        connection.set_limit(
            Limit::SQLITE_LIMIT_LENGTH,
            (bytes.len() + 4096).try_into().unwrap_or(i32::MAX),
        )?;
        connection.deserialize_read_exact(MAIN_DB, header.chain(rest), bytes.len(), true)?;
        // Pages that point to one another many times make a small file hold endless rows.
        let mut steps_left = 1000 + bytes.len() / 50;
        let is_spent = move || {
            steps_left = steps_left.saturating_sub(1);
            steps_left == 0
        };
        connection.progress_handler(1000, Some(is_spent))?;
        connection.pragma_update(None, "cell_size_check", true)?;
        // A virtual table runs code and SQL of the file's choosing, whatever its schema row calls it.
        let is_odd = "SELECT 1 FROM sqlite_schema WHERE NOT (sql LIKE 'CREATE TABLE%' OR sql LIKE 'CREATE INDEX%'
            OR sql LIKE 'CREATE UNIQUE INDEX%' OR sql LIKE 'CREATE VIEW%' OR sql LIKE 'CREATE TRIGGER%' OR sql = '')";
        if connection.prepare(is_odd)?.exists([])? {
            return Err(Unreadable(fault!(
                Corrupt,
                "the database defines a virtual table, which no model has"
            )));
        }
        let mut is_plain = HashMap::new();
        let names = "SELECT CAST(name AS TEXT), sql LIKE 'CREATE TABLE%' IS TRUE FROM sqlite_schema
            WHERE length(CAST(name AS BLOB)) < 64";
        {
            let mut statement = connection.prepare(names)?;
            let mut found = statement.query([])?;
            while let Some(row) = found.next()? {
                let name = row.get_ref(0)?.as_bytes().unwrap_or_default().to_ascii_lowercase();
                is_plain.entry(name).and_modify(|alone| *alone = false).or_insert(row.get(1)?);
            }
        }
        Ok(Self { connection, len: bytes.len(), is_plain })
    }

    /// The `wanted` columns of a table, where it has them. Each must be a fixed name, not input.
    pub(in crate::model) fn rows(
        &self,
        table: &'static str,
        wanted: &[&'static str],
    ) -> Result<Rows> {
        self.select(table, wanted).map_err(|error| error.0.within(table))
    }

    /// Like [`rows`](Self::rows), with none if this version of the catalog lacks the table.
    pub(in crate::model) fn rows_if_any(
        &self,
        table: &'static str,
        wanted: &[&'static str],
    ) -> Result<Rows> {
        match self.is_plain(table) {
            None => Ok(Rows::none(table)),
            Some(_) => self.rows(table, wanted),
        }
    }

    fn is_plain(&self, table: &str) -> Option<bool> {
        self.is_plain.get(table.to_ascii_lowercase().as_bytes()).copied()
    }

    fn select(&self, table: &'static str, wanted: &[&'static str]) -> Result<Rows, Unreadable> {
        let corrupt = |cause: &str| Unreadable(fault!(Corrupt, "{cause}"));
        if self.is_plain(table) != Some(true) {
            return Err(corrupt("the database has no such table"));
        }
        // This pragma leaves out generated columns.
        let mut stored = Vec::new();
        self.connection.pragma(None, "table_info", table, |row| {
            row.get::<_, String>(1).map(|name| stored.push(name))
        })?;
        let is_stored = |name: &&str| stored.iter().any(|stored| stored.eq_ignore_ascii_case(name));
        if !is_stored(&"ID") {
            return Err(corrupt("it has no column ID"));
        }
        let names: Arc<[&str]> = wanted.iter().copied().filter(is_stored).collect();
        let list: String = names.iter().map(|name| format!(", [{name}]")).collect();

        let mut statement =
            self.connection.prepare(&format!("SELECT [ID]{list} FROM [{table}]"))?;
        let (mut found, mut rows, mut text_bytes) = (statement.query([])?, BTreeMap::new(), 0);
        while let Some(row) = found.next()? {
            let mut values = Vec::with_capacity(names.len());
            for index in 1..=names.len() {
                values.push(match row.get_ref(index)? {
                    ValueRef::Null => Value::Null,
                    ValueRef::Integer(integer) => Value::Integer(integer),
                    ValueRef::Real(real) => Value::Real(real),
                    ValueRef::Text(text) => {
                        text_bytes += text.len();
                        let repaired = |_| String::from_utf8_lossy(text).into();
                        Value::Text(str::from_utf8(text).map_or_else(repaired, String::from))
                    }
                    ValueRef::Blob(_) => Value::Blob(Vec::new()),
                });
            }
            if rows.insert(row.get(0)?, Row { table, names: names.clone(), values }).is_some() {
                return Err(corrupt("two rows have the same ID"));
            }
            // UTF-16 can grow by half as UTF-8. Shared pages or default values can grow without end.
            if text_bytes > 2 * self.len {
                return Err(corrupt("it holds more text than the file has room for"));
            }
        }
        Ok(Rows { table, rows })
    }
}

impl Rows {
    pub(in crate::model) fn none(table: &'static str) -> Self {
        Self { table, rows: BTreeMap::new() }
    }

    pub(in crate::model) fn get(&self, id: i64) -> Result<&Row> {
        self.rows
            .get(&id)
            .ok_or_else(|| fault!(Corrupt, "the catalog has no {} with the ID {id}", self.table))
    }

    /// In `ID` order.
    pub(in crate::model) fn iter(&self) -> impl Iterator<Item = (i64, &Row)> {
        self.rows.iter().map(|(id, row)| (*id, row))
    }

    /// The rows that refer to each ID through the column `parent`, in `ID` order.
    pub(in crate::model) fn by_parent(&self, parent: &str) -> BTreeMap<i64, Vec<&Row>> {
        let mut children = BTreeMap::<_, Vec<_>>::new();
        for row in self.rows.values() {
            if let Ok(id) = row.integer(parent) {
                children.entry(id).or_default().push(row);
            }
        }
        children
    }
}

impl Row {
    fn value(&self, name: &str) -> &Value {
        self.names
            .iter()
            .position(|own| *own == name)
            .map_or(&Value::Null, |index| &self.values[index])
    }

    fn unfit(&self, name: &str, wanted: &str) -> Error {
        fault!(Corrupt, "the catalog's {}.{name} is not {wanted}", self.table)
    }

    pub(in crate::model) fn integer(&self, name: &str) -> Result<i64> {
        self.optional_integer(name)?.ok_or_else(|| self.unfit(name, "there"))
    }

    /// `None` if the value is null, or this version lacks the column.
    pub(in crate::model) fn optional_integer(&self, name: &str) -> Result<Option<i64>> {
        match self.value(name) {
            Value::Null => Ok(None),
            Value::Integer(integer) => Ok(Some(*integer)),
            _ => Err(self.unfit(name, "an integer")),
        }
    }

    /// A reference to another row, where 0 and null stand for none.
    pub(in crate::model) fn link(&self, name: &str) -> Result<Option<i64>> {
        Ok(self.optional_integer(name)?.filter(|&id| id != 0))
    }

    pub(in crate::model) fn real(&self, name: &str) -> Result<f64> {
        match self.value(name) {
            Value::Integer(integer) => Ok(*integer as f64),
            Value::Real(real) => Ok(*real),
            _ => Err(self.unfit(name, "a number")),
        }
    }

    /// `None` if the value is null or empty, or this version lacks the column.
    pub(in crate::model) fn optional_text(&self, name: &str) -> Result<Option<&str>> {
        match self.value(name) {
            Value::Null => Ok(None),
            _ => self.text(name).map(|text| Some(text).filter(|text| !text.is_empty())),
        }
    }

    pub(in crate::model) fn text(&self, name: &str) -> Result<&str> {
        match self.value(name) {
            Value::Text(text) => Ok(text),
            _ => Err(self.unfit(name, "text")),
        }
    }
}
