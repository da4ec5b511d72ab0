//! Reading whole tables from an untrusted SQLite file.
//!
//! No SQL is ever run, and no database engine is linked: a host may have its own.

mod file;
mod listing;
mod page;
mod record;
mod schema;
#[cfg(test)]
mod tests;
mod tokens;
mod walk;

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use bytes::Bytes;

use crate::error::{Error, Result, fault};
use crate::model::Options;
use crate::model::errors::Errors;
use file::File;
use listing::{Listed, Object};
use page::Tree;
pub(in crate::model) use record::Value;
use schema::Schema;

/// The root of the table that lists the others.
const SCHEMA_PAGE: u32 = 1;

/// About the memory of a row that is kept, beside its values.
const ROW_BYTES: usize = 192;

pub(in crate::model) struct Database {
    bytes: Bytes,
    /// The tables, views and indexes, by their names in lower case.
    objects: HashMap<String, Object>,
    roots: BTreeSet<u32>,
    options: Options,
    /// About the memory of the rows that have been read.
    spent: Cell<u64>,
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
    pub(in crate::model) fn open(bytes: Bytes, options: &Options) -> Result<Self> {
        let mut options = options.clone();
        // The rows need the catalog, so a lower limit for descriptions does not apply to it.
        options.max_description_bytes =
            options.max_description_bytes.max(Options::default().max_description_bytes);
        let mut database = Self {
            bytes: bytes.clone(),
            objects: HashMap::new(),
            roots: BTreeSet::from([SCHEMA_PAGE]),
            options,
            spent: Cell::new(0),
        };
        let file = File::new(&bytes)?;
        walk::for_each_row(&mut file.pages(), SCHEMA_PAGE, Tree::Table, |_, record| {
            database.spend(ROW_BYTES + record.len())?;
            database.add(Listed::read(record, file.encoding)?)
        })?;
        Ok(database)
    }

    fn add(&mut self, Listed { name, object }: Listed) -> Result<()> {
        match object {
            Object::Trigger => return Ok(()),
            Object::Table { root, .. } | Object::Index { root } if !self.roots.insert(root) => {
                return Err(fault!(Corrupt, "{name:.200} shares its root, page {root}"));
            }
            _ => {}
        }
        match self.objects.insert(name.clone(), object) {
            Some(_) => Err(fault!(Corrupt, "the schema lists {name:.200} twice")),
            None => Ok(()),
        }
    }

    fn spend(&self, bytes: usize) -> Result<()> {
        self.spent.set(self.spent.get() + bytes as u64);
        self.options.check_description(self.spent.get()).map(drop)
    }

    /// Holds all of the file against its format: every row of every tree, and that each page has one use.
    #[cfg(any(test, fuzzing, feature = "cli"))]
    pub(in crate::model) fn check(&self) -> Result<()> {
        let file = File::new(&self.bytes)?;
        let mut pages = file.pages();
        let mut check = |root, tree| {
            let check_row = |_, record: &[u8]| record::split(record, 0, &mut Vec::new());
            walk::for_each_row(&mut pages, root, tree, check_row)
        };
        check(SCHEMA_PAGE, Tree::Table)?;
        for (name, object) in BTreeMap::from_iter(&self.objects) {
            match object {
                Object::Table { root, sql } => parse(sql).and_then(|own| check(*root, own.tree)),
                Object::Index { root } => check(*root, Tree::Index),
                Object::View | Object::Trigger => Ok(()),
            }
            .map_err(|error| error.within(format_args!("{name:.200}")))?;
        }
        pages.check_rest()
    }

    pub(in crate::model) fn has(&self, table: &str) -> bool {
        self.objects.contains_key(&table.to_ascii_lowercase())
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
                    .map(|own| if let Value::Text(text) = own { text.len() } else { 0 });
                self.spend(ROW_BYTES + size_of_val(&values[..]) + texts.sum::<usize>())?;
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

    /// Hands `visit` the `wanted` values of each row, with null for a column that the table lacks.
    pub(in crate::model) fn for_each_row(
        &self,
        table: &str,
        wanted: &[&str],
        mut visit: impl FnMut(Vec<Value>) -> Result<()>,
    ) -> Result<()> {
        let Some(Object::Table { root, sql }) = self.objects.get(&table.to_ascii_lowercase())
        else {
            return Err(fault!(Corrupt, "the database has no such table"));
        };
        let Schema { tree, columns } = parse(sql)?;
        let place = |name: &&str| {
            columns.iter().position(|own| !own.is_generated && own.name.eq_ignore_ascii_case(name))
        };
        let places = Vec::from_iter(wanted.iter().map(place));
        let needed = places.iter().flatten().max().map_or(0, |last| last + 1);
        let file = File::new(&self.bytes)?;
        let mut pages = file.pages();
        // A damaged link may lead to another table, whose root then shows as shared.
        for &other in self.roots.iter().filter(|&other| other != root) {
            pages.take(other)?;
        }
        let mut default_bytes = 0;
        walk::for_each_row(&mut pages, *root, tree, |id, record| {
            let mut fields = Vec::with_capacity(needed);
            let mut values = Vec::with_capacity(places.len());
            record::split(record, needed, &mut fields)?;
            for &place in &places {
                values.push(match place.map(|place| (&columns[place], fields.get(place))) {
                    None => Value::Null,
                    Some((column, _)) if column.is_row_id => Value::Integer(id),
                    Some((column, Some(field))) => column.as_declared(field.value(file.encoding)),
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

fn parse(sql: &str) -> Result<Schema> {
    Schema::parse(sql).ok_or_else(|| fault!(Corrupt, "its definition is malformed"))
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

    /// The rows that belong to each of `tables`. One that belongs to none is damage, since a table has
    /// lost it.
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
    let mut database = Database::open(Bytes::copy_from_slice(bytes), &Options::default()).ok()?;
    let sql = "CREATE TABLE sqlite_schema (type, name, tbl_name, rootpage, sql)".into();
    database.objects.insert("sqlite_schema".into(), Object::Table { root: SCHEMA_PAGE, sql });
    database.for_each_row(table, columns, spell).ok().map(|()| rows)
}

/// Whether [`Database::check`] passes, for SQLite to judge.
#[cfg(any(test, fuzzing))]
pub fn is_sound(bytes: &[u8]) -> bool {
    let database = Database::open(Bytes::copy_from_slice(bytes), &Options::default());
    database.and_then(|database| database.check()).is_ok()
}
