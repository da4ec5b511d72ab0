//! The functions that list what a model holds.

use std::collections::HashMap;
use std::sync::Arc;

use crate::api::Type::{BigInt, Boolean, Varchar};
use crate::api::{Bind, Chunk, Result, TableFunction, Type, vector_size};
use crate::cache::Cache;
use crate::files::{File, Files};
use crate::open::OpenModel;

#[derive(Clone)]
pub enum Cell {
    /// Many rows may share one long name.
    Text(Option<Arc<str>>),
    Flag(bool),
    Count(Option<u64>),
}

fn text(text: &str) -> Cell {
    Cell::Text(Some(text.into()))
}

fn optional(text: &Option<String>) -> Cell {
    Cell::Text(text.as_deref().map(Into::into))
}

fn count(count: usize) -> Cell {
    Cell::Count(Some(count as u64))
}

/// What one of the functions lists.
pub trait Subject: Send + Sync + 'static {
    const COLUMNS: &[(&str, Type)];
    /// These follow the others only with `all_columns`, so that a `SELECT *` keeps its shape.
    const LATER_COLUMNS: &[(&str, Type)] = &[];
    fn rows(open: &OpenModel) -> Result<Vec<Vec<Cell>>>;
}

pub struct Tables;
pub struct Columns;
pub struct Queries;
pub struct Relationships;
pub struct Measures;

impl Subject for Tables {
    const COLUMNS: &[(&str, Type)] = &[
        ("name", Varchar),
        ("rows", BigInt),
        ("columns", BigInt),
        ("hidden", Boolean),
        ("state", Varchar),
    ];

    fn rows(open: &OpenModel) -> Result<Vec<Vec<Cell>>> {
        let tables = match open.tables()? {
            Some(tables) => tables,
            None => {
                let description = open.describe()?;
                let rows = description.tables.iter().map(|table| {
                    let name = text(&table.name);
                    let columns = count(table.columns.len());
                    vec![
                        name,
                        Cell::Count(None),
                        columns,
                        Cell::Flag(table.hidden),
                        Cell::Text(None),
                    ]
                });
                return Ok(rows.collect());
            }
        };
        let rows = tables.iter().map(|table| {
            vec![
                text(&table.name),
                count(table.rows),
                count(table.columns),
                Cell::Flag(table.is_hidden),
                text(table.state.name()),
            ]
        });
        Ok(rows.collect())
    }
}

impl Subject for Columns {
    const COLUMNS: &[(&str, Type)] = &[
        ("table_name", Varchar),
        ("name", Varchar),
        ("type", Varchar),
        ("expression", Varchar),
        ("format", Varchar),
        ("description", Varchar),
        ("sort_by", Varchar),
        ("hidden", Boolean),
        ("rows", BigInt),
        ("distinct", BigInt),
        ("data", BigInt),
        ("dictionary", BigInt),
        ("hierarchy", BigInt),
        ("bytes", BigInt),
    ];

    fn rows(open: &OpenModel) -> Result<Vec<Vec<Cell>>> {
        // In this order, the description comes from the model that the sizes opened.
        let sizes = open.sizes()?;
        let description = open.describe()?;
        let mut rows = Vec::new();
        let measured: HashMap<_, _> =
            sizes.tables.iter().map(|table| (&table.name, &table.columns)).collect();
        for table in &description.tables {
            let table_name = text(&table.name);
            let columns = measured.get(&table.name).copied();
            let columns: HashMap<_, _> =
                columns.into_iter().flatten().map(|sizes| (&sizes.name, sizes)).collect();
            for column in &table.columns {
                let typed = column.column_type.map(|column_type| column_type.to_string());
                let texts = [
                    &typed,
                    &column.expression,
                    &column.format,
                    &column.description,
                    &column.sort_by,
                ]
                .map(optional);
                let figures = columns.get(&column.name).map(|sizes| {
                    [
                        sizes.distinct,
                        Some(sizes.data),
                        Some(sizes.dictionary),
                        Some(sizes.hierarchy),
                        Some(sizes.bytes()),
                    ]
                });
                let others =
                    [Cell::Flag(column.hidden), Cell::Count(table.rows.map(|rows| rows as u64))];
                let figures = figures.unwrap_or_default().map(Cell::Count);
                rows.push(
                    [&[table_name.clone(), text(&column.name)][..], &texts, &others, &figures]
                        .concat(),
                );
            }
        }
        Ok(rows)
    }
}

impl Subject for Queries {
    const COLUMNS: &[(&str, Type)] =
        &[("table_name", Varchar), ("name", Varchar), ("kind", Varchar), ("expression", Varchar)];

    fn rows(open: &OpenModel) -> Result<Vec<Vec<Cell>>> {
        let description = open.describe()?;
        let mut rows = Vec::new();
        for table in &description.tables {
            let table_name = text(&table.name);
            let partitions = table
                .partitions
                .iter()
                .map(|partition| (&partition.name, "partition", &partition.query));
            let queries = partitions.chain([(&table.name, "refresh_policy", &table.refresh_query)]);
            for (name, kind, query) in queries.filter(|(.., query)| query.is_some()) {
                rows.push(vec![table_name.clone(), text(name), text(kind), optional(query)]);
            }
        }
        for query in &description.queries {
            rows.push(vec![
                Cell::Text(None),
                text(&query.name),
                text("shared"),
                optional(&query.expression),
            ]);
        }
        Ok(rows)
    }
}

impl Subject for Relationships {
    const COLUMNS: &[(&str, Type)] = &[
        ("from_table", Varchar),
        ("from_column", Varchar),
        ("to_table", Varchar),
        ("to_column", Varchar),
        ("from_cardinality", Varchar),
        ("to_cardinality", Varchar),
        ("active", Boolean),
        ("both_directions", Boolean),
    ];
    const LATER_COLUMNS: &[(&str, Type)] = &[("date_part_only", Boolean)];

    fn rows(open: &OpenModel) -> Result<Vec<Vec<Cell>>> {
        let description = open.describe()?;
        let rows = description.relationships.iter().map(|link| {
            let from = link.from_cardinality.name();
            let to = link.to_cardinality.name();
            let texts =
                [&link.from_table, &link.from_column, &link.to_table, &link.to_column, from, to]
                    .map(text);
            let flags = [link.active, link.both_directions, link.date_part_only];
            texts.into_iter().chain(flags.map(Cell::Flag)).collect()
        });
        Ok(rows.collect())
    }
}

impl Subject for Measures {
    const COLUMNS: &[(&str, Type)] = &[
        ("table_name", Varchar),
        ("name", Varchar),
        ("expression", Varchar),
        ("format", Varchar),
        ("description", Varchar),
        ("folder", Varchar),
        ("hidden", Boolean),
    ];

    fn rows(open: &OpenModel) -> Result<Vec<Vec<Cell>>> {
        let mut rows = Vec::new();
        for table in &open.describe()?.tables {
            let table_name = text(&table.name);
            for measure in &table.measures {
                let texts =
                    [&measure.expression, &measure.format, &measure.description, &measure.folder]
                        .map(optional);
                let names = [table_name.clone(), text(&measure.name)].into_iter();
                rows.push(names.chain(texts).chain([Cell::Flag(measure.hidden)]).collect());
            }
        }
        Ok(rows)
    }
}

pub struct Listing<S>(pub S, pub Arc<Cache>);

pub struct Plan {
    files: Files,
    /// How many of the subject's columns are listed.
    width: usize,
}

/// The index of the next file, and the rows of the previous one that have not been returned yet.
#[derive(Default)]
pub struct ListingCursor(usize, std::vec::IntoIter<Vec<Cell>>);

impl<S: Subject> TableFunction for Listing<S> {
    const NAMED_FLAGS: &[&str] = &["all_columns"];

    type Plan = Plan;
    type Scan = (Vec<File>, Vec<usize>);
    type Local = ListingCursor;

    fn bind(&self, bind: &mut Bind) -> Result<Plan> {
        let files = Files::bind(bind)?;
        let later = if bind.number("all_columns") == Some(1) { S::LATER_COLUMNS } else { &[] };
        for (name, sql_type) in S::COLUMNS.iter().chain(later) {
            bind.add_column(name, *sql_type);
        }
        if files.wants_names {
            bind.add_column("filename", Varchar);
        }
        Ok(Plan { files, width: S::COLUMNS.len() + later.len() })
    }

    fn start(&self, plan: &Plan, columns: &[usize]) -> Result<(Self::Scan, usize)> {
        Ok(((plan.files.list()?, columns.into()), 1))
    }

    fn next(
        &self,
        Plan { files, width }: &Plan,
        (listed, columns): &Self::Scan,
        ListingCursor(next_file, unread): &mut ListingCursor,
        chunk: &mut Chunk<'_>,
    ) -> Result<usize> {
        while unread.len() == 0
            && let Some(file) = listed.get(*next_file)
        {
            let mut rows =
                files.with_model(file, &self.1, |open| S::rows(open))?.unwrap_or_default();
            let path = text(&file.path);
            for row in &mut rows {
                row.truncate(*width);
                row.push(path.clone());
            }
            *next_file += 1;
            *unread = rows.into_iter();
        }
        let rows: Vec<_> = unread.take(vector_size()).collect();
        for (&column, mut vector) in
            columns.iter().zip(chunk).filter_map(|(column, vector)| Some((column, vector?)))
        {
            for (row, cells) in rows.iter().enumerate() {
                match &cells[column] {
                    Cell::Text(Some(text)) => vector.set_bytes(row, text.as_bytes()),
                    Cell::Text(None) | Cell::Count(None) => vector.set_null(row),
                    Cell::Flag(flag) => vector.values(rows.len())[row] = u8::from(*flag),
                    Cell::Count(Some(count)) => {
                        vector.values(rows.len())[row] = i64::try_from(*count)?
                    }
                }
            }
        }
        Ok(rows.len())
    }
}
