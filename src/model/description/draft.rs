//! A description under construction, and the rules that all three catalogs share.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use super::types::{Cardinality, Description, Formula, Partition, TableDescription};
use crate::error::{Result, fault};
use crate::model::Options;
use crate::model::catalog::annotations::is_auto_date_annotation;
use crate::model::errors::{Errors, location};

const MAX_NOTICES: usize = 2000;

/// Where a partition's rows come from.
pub(super) enum PartitionSource {
    PowerQuery,
    Sql,
    Dax,
    /// A table in a lake or in another model, with its schema. The partition's text is the table's
    /// name.
    Entity(Option<String>),
    Other,
}

/// The names of a calculation group's selection expressions.
pub(super) const MULTIPLE_OR_EMPTY_SELECTION: &str = "multiple_or_empty_selection";
pub(super) const NO_SELECTION: &str = "no_selection";

/// The annotations of a table that matter here.
#[derive(Default)]
pub(super) struct TableAnnotations<'a> {
    pub(super) is_auto_date: bool,
    linked_query: Option<&'a str>,
}

impl<'a> FromIterator<(&'a str, &'a str)> for TableAnnotations<'a> {
    fn from_iter<I: IntoIterator<Item = (&'a str, &'a str)>>(pairs: I) -> Self {
        let mut annotations = Self::default();
        for pair in pairs {
            match pair {
                (name, value) if is_auto_date_annotation(name, value) => {
                    annotations.is_auto_date = true
                }
                ("LinkedQueryName", name) if !name.is_empty() => {
                    annotations.linked_query = Some(name)
                }
                _ => {}
            }
        }
        annotations
    }
}

pub(super) struct Draft<'o> {
    pub(super) description: Description,
    pub(super) errors: Errors,
    pub(super) options: &'o Options,
    /// The indices of a table and a partition whose SQL is only a placeholder, and the name of the
    /// query that it stands for.
    links: Vec<(usize, usize, String)>,
    has_power_query: bool,
    copied_bytes: Cell<u64>,
}

impl<'o> Draft<'o> {
    pub(super) fn new(options: &'o Options) -> Self {
        let (links, copied_bytes) = Default::default();
        Self {
            description: Description::default(),
            errors: Errors::default(),
            options,
            links,
            has_power_query: false,
            copied_bytes,
        }
    }

    /// Returns the value of `part`. If that is an error, it is recorded with `location` in front.
    pub(super) fn keep<T>(&mut self, location: impl Display, part: Result<T>) -> Option<T> {
        self.errors.keep(location, part)
    }

    /// Adds a notice, unless it is a duplicate or there are already too many.
    pub(super) fn notice(&mut self, notice: String) {
        let notices = &mut self.description.notices;
        if notices.len() < MAX_NOTICES && !notices.contains(&notice) {
            notices.push(notice);
        }
    }

    pub(super) fn finish(self) -> Description {
        Description { errors: self.errors.finish(), ..self.description }
    }

    /// Copies text that is reached through a reference, and counts it against the limit. Otherwise
    /// many references to one long text could fill the memory.
    pub(super) fn copy(&self, text: &str) -> Result<String> {
        self.copied_bytes.set(self.copied_bytes.get() + text.len() as u64);
        self.options.check_description(self.copied_bytes.get()).map(|_| text.into())
    }

    /// Adds a partition to `table`, which must be the next table that is added to the description.
    pub(super) fn add_partition(
        &mut self,
        table: &mut TableDescription,
        (name, partition_source, text): (String, PartitionSource, Option<String>),
        annotations: &TableAnnotations<'_>,
    ) {
        let mut partition = Partition { name, ..Partition::default() };
        partition.query = match partition_source {
            PartitionSource::PowerQuery => {
                self.has_power_query = true;
                text
            }
            PartitionSource::Sql => {
                // The SQL may be stale, so the annotation comes first.
                let linked = annotations.linked_query.and_then(|name| self.copy(name).ok());
                let link = linked.or_else(|| selected_query(text.as_deref()?));
                self.links.extend(
                    link.map(|link| (self.description.tables.len(), table.partitions.len(), link)),
                );
                text
            }
            PartitionSource::Dax => {
                table.expression = table.expression.take().or(text);
                None
            }
            PartitionSource::Entity(schema) => {
                partition.source_table = text;
                partition.source_schema = schema;
                None
            }
            PartitionSource::Other => None,
        };
        table.partitions.push(partition);
    }

    pub(super) fn has_power_query(&self) -> bool {
        self.has_power_query || !self.description.queries.is_empty()
    }

    /// Gives each of a DataMashup's queries to the partitions that refer to it. The others become
    /// the model's queries.
    pub(super) fn link(&mut self, queries: Vec<Formula>) {
        let links = std::mem::take(&mut self.links);
        let by_name = queries.iter().map(|query| (&query.name, query));
        let by_name: HashMap<_, _> = by_name.collect();
        for (table, partition, name) in &links {
            if let Some(text) = by_name.get(name).and_then(|query| query.expression.as_deref()) {
                let query = self.keep(location("query", name), self.copy(text));
                self.description.tables[*table].partitions[*partition].query = query;
            }
        }
        let linked: HashSet<_> = links.iter().map(|(_, _, name)| name).collect();
        self.description
            .queries
            .extend(queries.into_iter().filter(|query| !linked.contains(&query.name)));
    }
}

/// The `X` of `SELECT * FROM [X]` or `SELECT [X].* FROM [X]`.
fn selected_query(sql: &str) -> Option<String> {
    let rest = sql.strip_prefix("SELECT ")?;
    let rest =
        rest.strip_prefix('*').or_else(|| Some(rest.strip_prefix('[')?.split_once("].*")?.1))?;
    let name = rest.trim().strip_prefix("FROM [")?.strip_suffix(']')?;
    (!name.replace("]]", "").contains(']')).then(|| name.replace("]]", "]"))
}

pub(super) fn text(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.into())
}

pub(super) fn cardinality(word: &str) -> Result<Cardinality> {
    match word.to_ascii_lowercase().as_str() {
        "one" | "1" => Ok(Cardinality::One),
        "many" | "2" => Ok(Cardinality::Many),
        _ => Err(fault!(Unsupported, "the cardinality {word:.20} is unknown")),
    }
}
