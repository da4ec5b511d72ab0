//! The tables of an SQLite catalog, in which each row has an `ID` by which other rows refer to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::error::{Error, Result, fault};
use crate::model::errors::Errors;
use crate::model::sqlite::{Database, ROW_BYTES, Value};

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
    /// The `wanted` columns of a table, where it has them.
    pub(in crate::model) fn rows(
        &self,
        table: &'static str,
        wanted: &[&'static str],
    ) -> Result<Rows> {
        self.select(table, wanted).map_err(|error| error.within(table))
    }

    /// Like [`rows`](Self::rows), but empty if this version of the catalog lacks the table.
    pub(in crate::model) fn rows_if_any(
        &self,
        table: &'static str,
        wanted: &[&'static str],
    ) -> Result<Rows> {
        match self.has(table) {
            true => self.rows(table, wanted),
            false => Ok(Rows::none(table)),
        }
    }

    fn select(&self, table: &'static str, wanted: &[&'static str]) -> Result<Rows> {
        let mut rows = Vec::new();
        let names = Arc::<[&str]>::from(wanted);
        self.for_each_row(table, &[wanted, &["ID"]].concat(), |mut values| match values.pop() {
            Some(Value::Integer(id)) => {
                let texts = values
                    .iter()
                    .map(|value| if let Value::Text(text) = value { text.len() } else { 0 });
                self.charge(ROW_BYTES + size_of_val(&values[..]) + texts.sum::<usize>())?;
                rows.push((id, Row { id, table, names: names.clone(), values }));
                Ok(())
            }
            _ => Err(fault!(Corrupt, "a row has no column ID with an integer")),
        })?;
        let count = rows.len();
        let rows = BTreeMap::from_iter(rows);
        match rows.len() == count {
            true => Ok(Rows { table, rows }),
            false => Err(fault!(Corrupt, "two rows have the same ID")),
        }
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

    /// Groups the rows by their `TableID`. A row that belongs to none of `tables` is reported as
    /// damage, since some table has lost it.
    pub(in crate::model) fn by_table(
        &self,
        tables: &Rows,
        named: impl Fn(&Row) -> String,
        damage: &mut Errors,
    ) -> BTreeMap<i64, Vec<&Row>> {
        for row in self.rows.values() {
            if let Err(error) = row.integer("TableID").and_then(|table| tables.get(table)) {
                damage.push(error.within(format_args!("{} belongs to no table", named(row))));
            }
        }
        self.by_parent("TableID")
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
            .position(|column| *column == name)
            .map_or(&Value::Null, |index| &self.values[index])
    }

    fn wrong_type(&self, name: &str, wanted: &str) -> Error {
        fault!(Corrupt, "the catalog's {}.{name} is not {wanted}", self.table)
    }

    pub(in crate::model) fn integer(&self, name: &str) -> Result<i64> {
        self.optional_integer(name)?.ok_or_else(|| self.wrong_type(name, "there"))
    }

    /// `None` if the value is null, or this version lacks the column.
    pub(in crate::model) fn optional_integer(&self, name: &str) -> Result<Option<i64>> {
        match self.value(name) {
            Value::Null => Ok(None),
            Value::Integer(integer) => Ok(Some(*integer)),
            _ => Err(self.wrong_type(name, "an integer")),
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
            _ => Err(self.wrong_type(name, "a number")),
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
            _ => Err(self.wrong_type(name, "text")),
        }
    }
}
