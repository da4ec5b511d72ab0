//! Reading whole tables from an untrusted SQLite file.
//!
//! No SQL is ever run, and no database engine is linked: a host may have its own.

mod file;
mod page;
mod record;
mod schema;
mod schema_row;
#[cfg(test)]
mod tests;
mod tokens;
mod walk;

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};

use bytes::Bytes;

use crate::error::{Result, fault};
use crate::model::Options;
use file::DatabaseFile;
use page::Tree;
pub(super) use record::Value;
use schema::Schema;
use schema_row::{Object, SchemaRow};

/// The root of the table that lists the others.
const SCHEMA_PAGE: u32 = 1;

/// Roughly the memory of a row that is held, without its values.
pub(super) const ROW_BYTES: usize = 192;

pub(super) struct Database {
    bytes: Bytes,
    /// The tables, views and indexes, by their names in lower case.
    objects: HashMap<String, Object>,
    roots: BTreeSet<u32>,
    options: Options,
    /// Roughly the memory of the rows that have been read, which counts against a limit.
    charged: Cell<u64>,
}

impl Database {
    pub(super) fn open(bytes: Bytes, options: &Options) -> Result<Self> {
        let mut options = options.clone();
        // Reading the rows needs the catalog, so lowering the limit for descriptions must not
        // affect it.
        options.max_description_bytes =
            options.max_description_bytes.max(Options::default().max_description_bytes);
        let mut database = Self {
            bytes: bytes.clone(),
            objects: HashMap::new(),
            roots: BTreeSet::from([SCHEMA_PAGE]),
            options,
            charged: Cell::new(0),
        };
        let file = DatabaseFile::new(&bytes)?;
        walk::for_each_row(&mut file.pages(), SCHEMA_PAGE, Tree::Table, |_, record| {
            database.charge(ROW_BYTES + record.len())?;
            database.add(SchemaRow::read(record, file.encoding)?)
        })?;
        Ok(database)
    }

    fn add(&mut self, SchemaRow { name, object }: SchemaRow) -> Result<()> {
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

    /// Counts `bytes` of rows against the limit.
    pub(super) fn charge(&self, bytes: usize) -> Result<()> {
        self.charged.set(self.charged.get() + bytes as u64);
        self.options.check_description(self.charged.get()).map(drop)
    }

    /// Checks the whole file's structure: every row of every tree, and that each page is used
    /// exactly once.
    pub(super) fn check(&self) -> Result<()> {
        let file = DatabaseFile::new(&self.bytes)?;
        let mut pages = file.pages();
        let mut check = |root, tree| {
            let check_row = |_, record: &[u8]| record::split(record, 0, &mut Vec::new());
            walk::for_each_row(&mut pages, root, tree, check_row)
        };
        check(SCHEMA_PAGE, Tree::Table)?;
        for (name, object) in std::collections::BTreeMap::from_iter(&self.objects) {
            match object {
                Object::Table { root, sql } => {
                    parse(sql).and_then(|schema| check(*root, schema.tree))
                }
                Object::Index { root } => check(*root, Tree::Index),
                Object::View | Object::Trigger => Ok(()),
            }
            .map_err(|error| error.within(format_args!("{name:.200}")))?;
        }
        pages.check_rest()
    }

    pub(super) fn has(&self, table: &str) -> bool {
        self.objects.contains_key(&table.to_ascii_lowercase())
    }

    /// Calls `visit` with the `wanted` values of each row. A column that the table lacks gives
    /// null.
    pub(super) fn for_each_row(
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
        let index_of = |name: &&str| {
            columns
                .iter()
                .position(|column| !column.is_generated && column.name.eq_ignore_ascii_case(name))
        };
        let indices = Vec::from_iter(wanted.iter().map(index_of));
        let needed = indices.iter().flatten().max().map_or(0, |last| last + 1);
        let file = DatabaseFile::new(&self.bytes)?;
        let mut pages = file.pages();
        // Mark the other trees' roots as used, so that a damaged pointer to one of them is
        // detected.
        for &other in self.roots.iter().filter(|&other| other != root) {
            pages.take(other)?;
        }
        let mut default_bytes = 0;
        walk::for_each_row(&mut pages, *root, tree, |id, record| {
            let mut fields = Vec::with_capacity(needed);
            let mut values = Vec::with_capacity(indices.len());
            record::split(record, needed, &mut fields)?;
            for &index in &indices {
                values.push(match index.map(|index| (&columns[index], fields.get(index))) {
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

/// Each row's values as text, to be compared with SQLite's.
#[cfg(any(test, fuzzing))]
pub fn formatted_rows(bytes: &[u8], table: &str, columns: &[&str]) -> Option<Vec<String>> {
    let mut rows = Vec::new();
    let format_row = |values| {
        rows.push(format!("{values:?}"));
        Ok(())
    };
    let mut database = Database::open(Bytes::copy_from_slice(bytes), &Options::default()).ok()?;
    let sql = "CREATE TABLE sqlite_schema (type, name, tbl_name, rootpage, sql)".into();
    database.objects.insert("sqlite_schema".into(), Object::Table { root: SCHEMA_PAGE, sql });
    database.for_each_row(table, columns, format_row).ok().map(|()| rows)
}

/// Whether [`Database::check`] passes, to be compared with SQLite's verdict.
#[cfg(any(test, fuzzing))]
pub fn is_intact(bytes: &[u8]) -> bool {
    let database = Database::open(Bytes::copy_from_slice(bytes), &Options::default());
    database.and_then(|database| database.check()).is_ok()
}
