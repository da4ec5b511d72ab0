//! The annotations of an SQLite catalog that affect how its rows are read.

use std::collections::{HashMap, HashSet};

use crate::error::{Result, fault};
use crate::model::Part;
use crate::model::sqlite::{Database, Value};

/// An annotation's `ObjectType`.
pub(in crate::model) const OF_TABLE: i64 = 3;
pub(in crate::model) const OF_COLUMN: i64 = 4;

/// What annotations say, by the IDs of tables and of columns.
#[derive(Default)]
pub(super) struct Annotations {
    pub(super) auto_dates: HashSet<i64>,
    pub(super) parts: HashMap<i64, Part>,
}

impl Annotations {
    pub(super) fn read(database: &Database) -> Result<Self> {
        let mut annotations = Self::default();
        if database.has("Annotation") {
            let wanted = ["ObjectType", "ObjectID", "Name", "Value"];
            database.for_each_row("Annotation", &wanted, |row| annotations.add(&row))?;
        }
        Ok(annotations)
    }

    fn add(&mut self, row: &[Value]) -> Result<()> {
        match row {
            [Value::Integer(kind), Value::Integer(id), Value::Text(name), Value::Text(value)] => {
                if *kind == OF_TABLE && is_auto_date_annotation(name, value) {
                    self.auto_dates.insert(*id);
                }
                if *kind == OF_COLUMN
                    && let Some(part) = Part::of_annotation(name, value)
                {
                    self.parts.insert(*id, part);
                }
                Ok(())
            }
            [
                Value::Integer(_),
                Value::Integer(_),
                Value::Text(_) | Value::Null,
                Value::Text(_) | Value::Null,
            ] => Ok(()),
            _ => Err(fault!(Corrupt, "a row has values of the wrong types")),
        }
    }
}

pub(in crate::model) fn is_auto_date_annotation(annotation: &str, value: &str) -> bool {
    matches!((annotation, value), ("__PBI_LocalDateTable" | "__PBI_TemplateDateTable", "true"))
}
