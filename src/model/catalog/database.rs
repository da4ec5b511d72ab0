//! Reading whole tables from an untrusted SQLite file.
//!
//! No SQL is ever run, and no database engine is linked: a host may have its own.

mod pages;
mod record;
mod schema;
#[cfg(test)]
mod tests;
mod tokens;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use bytes::Bytes;

use crate::error::{Error, Result, fault};
use pages::{Pages, Tree};
pub(in crate::model) use record::Value;
use schema::Schema;

/// The table that lists the others has this root, and these columns.
const SCHEMA_PAGE: u32 = 1;
const SCHEMA_COLUMNS: usize = 5;

pub(in crate::model) struct Database {
    bytes: Bytes,
    /// The root page and the SQL of each table, by its name in lower case. A view has neither, and
    /// nor has a name that several share.
    tables: HashMap<String, Option<(u32, String)>>,
}

/// The rows of one table, by their `ID`.
pub(in crate::model) struct Rows {
    table: &'static str,
    rows: BTreeMap<i64, Row>,
}

pub(in crate::model) struct Row {
    pub(in crate::model) id: i64,
    table: &'static str,
    names: Arc<[&'static str]>,
    values: Vec<Value>,
}

impl Database {
    pub(in crate::model) fn open(bytes: Bytes) -> Result<Self> {
        let (pages, mut tables) = (Pages::new(&bytes)?, HashMap::new());
        pages.for_each_row(SCHEMA_PAGE, Tree::Table, |_, record| {
            let mut fields = Vec::new();
            record::split(record, SCHEMA_COLUMNS, &mut fields)?;
            let value = |index: usize| fields.get(index).map(|field| field.value(pages.encoding));
            let (Some(Value::Text(name)), Some(Value::Text(sql))) = (value(1), value(4)) else {
                return Ok(());
            };
            let creates = |what: &&str| {
                let start = format!("CREATE {what}");
                sql.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(&start))
            };
            let root = match value(3) {
                _ if sql.is_empty() || ["INDEX", "UNIQUE INDEX", "TRIGGER"].iter().any(creates) => {
                    return Ok(());
                }
                _ if creates(&"VIEW") => None,
                _ if !creates(&"TABLE") => {
                    return Err(fault!(
                        Corrupt,
                        "the database defines a virtual table, which no model has"
                    ));
                }
                Some(Value::Integer(root)) => u32::try_from(root).ok(),
                _ => None,
            };
            let entry = tables.entry(name.to_ascii_lowercase());
            entry.and_modify(|shared| *shared = None).or_insert(root.map(|root| (root, sql)));
            Ok(())
        })?;
        Ok(Self { bytes, tables })
    }

    /// The `wanted` columns of a table, where it has them.
    pub(in crate::model) fn rows(
        &self,
        table: &'static str,
        wanted: &[&'static str],
    ) -> Result<Rows> {
        self.select(table, wanted).map_err(|error| error.within(table))
    }

    /// Like [`rows`](Self::rows), with none if this version of the catalog lacks the table.
    pub(in crate::model) fn rows_if_any(
        &self,
        table: &'static str,
        wanted: &[&'static str],
    ) -> Result<Rows> {
        match self.tables.contains_key(&table.to_ascii_lowercase()) {
            true => self.rows(table, wanted),
            false => Ok(Rows::none(table)),
        }
    }

    fn select(&self, table: &'static str, wanted: &[&'static str]) -> Result<Rows> {
        let (mut rows, names) = (Vec::new(), Arc::<[&str]>::from(wanted));
        self.for_each_row(table, &[wanted, &["ID"]].concat(), |mut values| match values.pop() {
            Some(Value::Integer(id)) => {
                rows.push((id, Row { id, table, names: names.clone(), values }));
                Ok(())
            }
            _ => Err(fault!(Corrupt, "a row has no column ID with an integer")),
        })?;
        let (count, rows) = (rows.len(), BTreeMap::from_iter(rows));
        match rows.len() == count {
            true => Ok(Rows { table, rows }),
            false => Err(fault!(Corrupt, "two rows have the same ID")),
        }
    }

    /// Hands `visit` the `wanted` values of each row, with null for a column that the table lacks.
    pub(in crate::model) fn for_each_row(
        &self,
        table: &str,
        wanted: &[&str],
        mut visit: impl FnMut(Vec<Value>) -> Result<()>,
    ) -> Result<()> {
        let Some(Some((root, sql))) = self.tables.get(&table.to_ascii_lowercase()) else {
            return Err(fault!(Corrupt, "the database has no such table"));
        };
        let Schema { tree, columns } =
            Schema::parse(sql).ok_or_else(|| fault!(Corrupt, "its definition is malformed"))?;
        let place = |name: &&str| {
            columns.iter().position(|own| !own.is_generated && own.name.eq_ignore_ascii_case(name))
        };
        let places = Vec::from_iter(wanted.iter().map(place));
        let needed = places.iter().flatten().max().map_or(0, |last| last + 1);
        let (pages, mut default_bytes) = (Pages::new(&self.bytes)?, 0);
        pages.for_each_row(*root, tree, |id, record| {
            let (mut fields, mut values) =
                (Vec::with_capacity(needed), Vec::with_capacity(places.len()));
            record::split(record, needed, &mut fields)?;
            for &place in &places {
                values.push(match place.map(|place| (&columns[place], fields.get(place))) {
                    None => Value::Null,
                    Some((column, _)) if column.is_row_id => Value::Integer(id),
                    Some((column, Some(field))) => column.as_declared(field.value(pages.encoding)),
                    Some((column, None)) => {
                        let default = column.default.clone();
                        default_bytes +=
                            if let Some(Value::Text(text)) = &default { text.len() } else { 0 };
                        column.as_declared(default.ok_or_else(|| {
                            fault!(Unsupported, "the default of {:.200} is a formula", column.name)
                        })?)
                    }
                });
            }
            if default_bytes > 2 * self.bytes.len() {
                return Err(fault!(Corrupt, "it holds more text than the file has room for"));
            }
            visit(values)
        })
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

/// Each row's values as text, for SQLite to judge.
#[cfg(any(test, fuzzing))]
pub fn spelled_rows(bytes: &[u8], table: &str, columns: &[&str]) -> Option<Vec<String>> {
    let mut rows = Vec::new();
    let spell = |values| {
        rows.push(format!("{values:?}"));
        Ok(())
    };
    Database::open(Bytes::copy_from_slice(bytes))
        .ok()?
        .for_each_row(table, columns, spell)
        .ok()
        .map(|()| rows)
}
