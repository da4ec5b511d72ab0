//! Why a model is as big as it is: the uncompressed sizes of its stored files, by table and column.
//!
//! Microsoft's engine keeps its indexes in system tables: `H$` orders a column's values, `R$`
//! serves a relationship, and `U$` a hierarchy. Each is counted with the column or table that it
//! serves.

mod excel;
mod sqlite;

use std::cmp::Reverse;
use std::collections::HashMap;

use serde::Serialize;

use super::catalog::claims::Claims;
use super::catalog::sqlite::open;
use super::container::package::MemberSizes;
use super::errors::{Errors, as_texts};
use super::image::backup::{Backup, FileId};
use super::{State, Table};
use crate::error::{Error, Result};

/// A model's sizes in bytes, which serialise to the JSON of `runpack sizes`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sizes {
    /// The sum of the tables.
    pub bytes: u64,
    /// The whole model as it is held in memory, with its catalog.
    pub image_bytes: u64,
    /// The size of the file on disk. For a project, that of its cache.
    pub file_bytes: u64,
    /// The compressed model within that.
    pub model_bytes: u64,
    /// The five largest members of the zip that are not the model, largest first.
    pub other: Vec<MemberSize>,
    /// Largest first.
    pub tables: Vec<TableSizes>,
    /// What makes the figures doubtful, such as a project's stale cache.
    pub notices: Vec<String>,
    /// The parts that are damaged, and so are not counted. They serialise as messages.
    #[serde(serialize_with = "as_texts")]
    pub errors: Vec<Error>,
}

/// A member of a model's zip, such as a picture or a custom visual.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MemberSize {
    /// Its path in the zip. It is untrusted text.
    pub name: String,
    /// What it takes up in the file.
    pub bytes: u64,
}

/// A table's sizes in bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TableSizes {
    /// Its name.
    pub name: String,
    /// How many rows the file holds, unless that is damaged.
    pub rows: Option<usize>,
    /// Whether it is a date table that Power BI made by itself.
    pub auto_date: bool,
    /// The sum of its columns and of the next three fields.
    pub bytes: u64,
    /// The hidden column with which Microsoft's engine numbers the rows.
    pub row_number: u64,
    /// The indexes of the relationships that start here.
    pub relationships: u64,
    /// The indexes of its hierarchies.
    pub hierarchies: u64,
    /// Largest first.
    pub columns: Vec<ColumnSizes>,
}

/// A column's sizes in bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ColumnSizes {
    /// Its name.
    pub name: String,
    /// The number of its distinct values, including null, as the file claims. `None` if the file
    /// does not say.
    pub distinct: Option<u64>,
    /// The ids of its rows.
    pub data: u64,
    /// The values that the ids stand for.
    pub dictionary: u64,
    /// The index that orders its values.
    pub hierarchy: u64,
}

impl ColumnSizes {
    /// Its data, dictionary and hierarchy together.
    pub fn bytes(&self) -> u64 {
        total([self.data, self.dictionary, self.hierarchy])
    }
}

impl TableSizes {
    fn add(&mut self, column: ColumnSizes, is_row_number: bool) {
        match is_row_number {
            true => self.row_number = total([self.row_number, column.bytes()]),
            false => self.columns.push(column),
        }
    }
}

/// A saturating sum, since the sizes are only the file's claims.
fn total(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(0, u64::saturating_add)
}

/// The backup's files, with a limit on how often each is named.
struct ClaimedFiles<'b> {
    backup: &'b Backup,
    claims: Claims<'b>,
}

impl ClaimedFiles<'_> {
    fn find(&self, folder: &str, name: &str) -> Result<FileId> {
        self.claims.file(self.backup.find(folder, name)?)
    }

    fn len(&self, folder: &str, name: &str) -> Result<u64> {
        self.find(folder, name).map(|file| self.backup.len(file))
    }
}

pub(super) fn read(backup: &Backup, tables: &[Table], member_sizes: &MemberSizes) -> Sizes {
    let files = ClaimedFiles { backup, claims: Claims::new(backup) };
    let mut errors = Errors::default();
    let measured = open(backup).and_then(|database| match database {
        Some(database) => sqlite::read(&database, &files, &mut errors),
        None => Ok(excel::read(&files, &mut errors)),
    });
    let mut measured = errors.keep("the catalog", measured).unwrap_or_default();
    let stored: HashMap<_, _> = tables.iter().map(|table| (table.name(), table)).collect();
    for table in &mut measured {
        let entry = stored.get(&*table.name);
        table.auto_date = entry.is_some_and(|entry| entry.is_auto_date());
        table.rows = entry.and_then(|entry| entry.rows().map_err(|error| errors.push(error)).ok());
        if entry
            .is_some_and(|entry| matches!(entry.state(), State::DirectQuery | State::DirectLake))
        {
            table
                .columns
                .iter_mut()
                .for_each(|column| column.distinct = column.distinct.filter(|&count| count > 0));
        }
        for column in &mut table.columns {
            let is_possible = |count: &u64| table.rows.is_none_or(|rows| *count <= rows as u64);
            column.distinct = column.distinct.filter(is_possible);
        }
        table.columns.sort_by_cached_key(|column| Reverse(column.bytes()));
        let others = [table.row_number, table.relationships, table.hierarchies];
        table.bytes = total(table.columns.iter().map(ColumnSizes::bytes).chain(others));
    }
    measured.sort_by_cached_key(|table| Reverse(table.bytes));
    Sizes {
        bytes: total(measured.iter().map(|table| table.bytes)),
        image_bytes: backup.image_len() as u64,
        file_bytes: member_sizes.file,
        model_bytes: member_sizes.model,
        other: member_sizes
            .others
            .iter()
            .cloned()
            .map(|(name, bytes)| MemberSize { name, bytes })
            .collect(),
        tables: measured,
        notices: Vec::new(),
        errors: errors.finish(),
    }
}
