//! A table as the catalog describes it.

use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};

use super::backup::Backup;
use super::catalog::TableEntry;
use super::{Column, ColumnData, ReadOptions, TABLE_NAME_KEY, TableReader, names};
use crate::error::{Error, Result, fault};

/// A table of a [`Model`](super::Model).
///
/// A damaged table is still listed. Whatever depends on the damage gives an error that names it.
#[derive(Clone, Debug)]
pub struct Table(Arc<Described>);

#[derive(Debug)]
struct Described {
    name: Arc<str>,
    is_hidden: bool,
    is_direct_query: bool,
    columns: Result<Vec<Column>>,
    row_number: Option<Column>,
}

impl Table {
    pub(super) fn new(entry: TableEntry, backup: &Arc<Backup>) -> Self {
        let (name, mut row_number) = (Arc::from(entry.name), None);
        let columns = entry.columns.map_err(|error| error.in_table(&name)).map(|entries| {
            let (internal, own): (Vec<_>, Vec<_>) =
                entries.into_iter().partition(|column| column.is_row_number);
            let column = |entry| Column::new(entry, &name, backup);
            row_number = internal.into_iter().next().map(column);
            own.into_iter().map(column).collect()
        });
        Self(Arc::new(Described {
            name,
            is_hidden: entry.is_hidden,
            is_direct_query: entry.is_direct_query,
            columns,
            row_number,
        }))
    }

    /// The name, exactly as stored. It is untrusted text.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Whether Power BI hides it from report authors, as it does its automatic date tables.
    pub fn is_hidden(&self) -> bool {
        self.0.is_hidden
    }

    /// Whether any of its partitions lives on a server. The file does not hold those rows.
    pub fn is_direct_query(&self) -> bool {
        self.0.is_direct_query
    }

    /// The columns in the model's order, without the engine's row number. There may be none.
    ///
    /// # Errors
    ///
    /// If the table's definition is damaged.
    pub fn columns(&self) -> Result<&[Column]> {
        self.0.columns.as_deref().map_err(Error::clone)
    }

    /// The column with this name. Letter case is forgiven where that is unambiguous.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound) with the nearest names, or as [`columns`](Self::columns).
    pub fn column(&self, name: &str) -> Result<&Column> {
        names::find("column", name, self.columns()?, Column::name)
            .map_err(|error| error.in_table(self.name()))
    }

    /// The number of rows, from the metadata alone.
    ///
    /// # Errors
    ///
    /// If no column's metadata can be read.
    pub fn rows(&self) -> Result<usize> {
        // One damaged column must not decide for the table, so the first three vote.
        let counts: Vec<_> = self
            .columns()?
            .iter()
            .chain(&self.0.row_number)
            .map(Column::rows)
            .filter(Result::is_ok)
            .take(3)
            .collect();
        match &counts[..] {
            [_, second, third] if second == third => second.clone(),
            [first, ..] => first.clone(),
            [] => {
                self.columns()?.first().or(self.0.row_number.as_ref()).map_or(Ok(0), Column::rows)
            }
        }
    }

    /// The Arrow schema, with the table's name under [`TABLE_NAME_KEY`].
    ///
    /// # Errors
    ///
    /// As [`columns`](Self::columns).
    pub fn schema(&self) -> Result<SchemaRef> {
        Ok(self.schema_of(self.columns()?))
    }

    /// Reads all columns with the default batch size.
    ///
    /// # Errors
    ///
    /// As [`reader_with`](Self::reader_with).
    pub fn reader(&self) -> Result<TableReader> {
        self.reader_with(&ReadOptions::default())
    }

    /// Reads the chosen columns. Their dictionaries are decoded now, and their rows as they are read.
    ///
    /// # Errors
    ///
    /// If a chosen column does not exist or is damaged, or the batch size is 0.
    pub fn reader_with(&self, options: &ReadOptions) -> Result<TableReader> {
        TableReader::new(self, options)
    }

    /// [Loads](Column::load) one of the table's columns, and checks that it has the table's rows.
    ///
    /// # Errors
    ///
    /// If the column is damaged, or has another number of rows.
    pub fn load(&self, column: &Column) -> Result<ColumnData> {
        let (own, expected) = (column.rows()?, self.rows()?);
        if own != expected {
            return Err(
                column.blame(fault!(Corrupt, "it has {own} rows, but the table has {expected}"))
            );
        }
        column.load()
    }

    pub(super) fn schema_of(&self, columns: &[Column]) -> SchemaRef {
        let fields: Vec<_> = columns.iter().map(Column::field).collect();
        let metadata =
            std::collections::HashMap::from([(TABLE_NAME_KEY.to_owned(), self.name().to_owned())]);
        Arc::new(Schema::new(fields).with_metadata(metadata))
    }
}
