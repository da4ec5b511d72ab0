//! A table as the catalog describes it.

use std::sync::Arc;

use arrow_schema::{Field, Schema, SchemaRef};

use crate::error::{Error, Result};
use crate::model::catalog::TableEntry;
use crate::model::image::backup::Backup;
use crate::model::{Column, Currency, Dates, State, TABLE_NAME_KEY, Text, names};

/// A table of a [`Model`](crate::model::Model).
///
/// A damaged table is still listed. Whatever depends on the damage gives an error that names it.
#[derive(Clone, Debug)]
pub struct Table(Arc<TableInner>);

#[derive(Clone, Debug)]
struct TableInner {
    name: Arc<str>,
    is_hidden: bool,
    is_auto_date: bool,
    state: State,
    columns: Result<Vec<Column>>,
    row_number: Option<Column>,
}

impl Table {
    pub(in crate::model) fn new(entry: TableEntry, backup: &Arc<Backup>) -> Self {
        let name = Arc::from(entry.name);
        let mut row_number = None;
        let columns = entry.columns.map_err(|error| error.in_table(&name)).map(|entries| {
            let (internal, visible): (Vec<_>, Vec<_>) =
                entries.into_iter().partition(|column| column.is_row_number);
            let column = |entry| Column::new(entry, &name, backup);
            row_number = internal.into_iter().next().map(column);
            visible.into_iter().map(column).collect()
        });
        Self(Arc::new(TableInner {
            name,
            is_hidden: entry.is_hidden,
            is_auto_date: entry.is_auto_date,
            state: entry.state,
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

    /// Whether Power BI generated it for a date column.
    pub fn is_auto_date(&self) -> bool {
        self.0.is_auto_date
    }

    /// Whether any of its partitions lives on a server. The file does not hold those rows.
    pub fn is_direct_query(&self) -> bool {
        self.0.state == State::DirectQuery
    }

    /// Whether the file holds its rows, and why not.
    pub fn state(&self) -> State {
        self.0.state
    }

    /// The columns in the model's order, without the internal row number. There may be none.
    ///
    /// # Errors
    ///
    /// If the table's definition is damaged.
    pub fn columns(&self) -> Result<&[Column]> {
        self.0.columns.as_deref().map_err(Error::clone)
    }

    /// The column with this name. Letter case is ignored where that is unambiguous.
    ///
    /// # Errors
    ///
    /// [`NotFound`](crate::ErrorKind::NotFound) with the nearest names, or as [`columns`](Self::columns).
    pub fn column(&self, name: &str) -> Result<&Column> {
        names::find("column", name, self.columns()?, Column::name)
            .map_err(|error| self.blame(error))
    }

    /// The number of rows, from the metadata alone.
    ///
    /// # Errors
    ///
    /// If no column's metadata can be read.
    pub fn rows(&self) -> Result<usize> {
        // One damaged column must not decide for the table, so the first three vote.
        let counts = self.columns()?.iter().chain(&self.0.row_number).map(Column::rows);
        let counts =
            counts.filter(|count| count.as_ref().map_or_else(Error::is_transient, |_| true));
        let counts: Vec<usize> = counts.take(3).collect::<Result<_>>()?;
        match counts[..] {
            [_, second, third] if second == third => Ok(second),
            [first, ..] => Ok(first),
            [] => {
                self.columns()?.first().or(self.0.row_number.as_ref()).map_or(Ok(0), Column::rows)
            }
        }
    }

    /// The Arrow schema, with the table's name under [`TABLE_NAME_KEY`].
    ///
    /// # Errors
    ///
    /// As [`columns`](Self::columns), or if a read error leaves a [column's type](Column::with_types)
    /// undecided.
    pub fn schema(&self) -> Result<SchemaRef> {
        self.schema_with(Text::Dictionary)
    }

    /// The Arrow schema, with a choice of how text is typed.
    ///
    /// # Errors
    ///
    /// As [`schema`](Self::schema).
    pub fn schema_with(&self, text: Text) -> Result<SchemaRef> {
        self.columns()?.iter().try_for_each(Column::check_fit)?;
        Ok(self.schema_of(self.columns()?.iter().map(|column| column.field_with(text))))
    }

    /// The same table with its columns [read with these types](Column::with_types).
    pub fn with_types(&self, currency: Currency, dates: Dates) -> Self {
        let typed = |columns: &[Column]| {
            columns.iter().map(|column| column.with_types(currency, dates)).collect()
        };
        Self(Arc::new(TableInner { columns: self.columns().map(typed), ..self.0.as_ref().clone() }))
    }

    pub(crate) fn blame(&self, error: Error) -> Error {
        error.in_table(&self.0.name)
    }

    /// The columns with these names, or all.
    pub(crate) fn columns_named(&self, names: Option<&[String]>) -> Result<Vec<&Column>> {
        match names {
            Some(names) => names.iter().map(|name| self.column(name)).collect(),
            None => Ok(Vec::from_iter(self.columns()?)),
        }
    }

    /// The column of exactly this name, or else all that have it in another letter case.
    #[cfg(feature = "export")]
    pub(crate) fn columns_like(&self, name: &str) -> Vec<&Column> {
        names::matching(name, self.columns().unwrap_or_default(), Column::name)
    }

    pub(crate) fn schema_of(&self, fields: impl Iterator<Item = Field>) -> SchemaRef {
        let fields: Vec<_> = fields.collect();
        let metadata =
            std::collections::HashMap::from([(TABLE_NAME_KEY.to_owned(), self.name().to_owned())]);
        Arc::new(Schema::new(fields).with_metadata(metadata))
    }
}
