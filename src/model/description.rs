//! What a model says about itself: relationships, measures, queries and roles.
//!
//! ```
//! let model = runpack::model::Model::open("examples/sample.pbix")?;
//! for link in model.describe().relationships {
//!     println!("{}[{}] -> {}[{}]", link.from_table, link.from_column, link.to_table, link.to_column);
//! }
//! # Ok::<(), runpack::Error>(())
//! ```
//!
//! The types serialise to the JSON of `runpack describe`. Absent or empty text is `None`. All text
//! is untrusted, and Power Query text often holds its author's paths and server names. Connection
//! strings and accounts are never read.

mod draft;
mod enum_values;
mod excel;
mod mashup;
mod project;
mod script;
mod sqlite;
mod template;
mod tmdl;
mod types;

use std::collections::HashMap;

pub use types::{
    Cardinality, ColumnDescription, Denial, Description, Formula, Hierarchy, Kpi, Measure,
    Partition, Relationship, Role, RoleFilter, TableDescription,
};

use super::container::package::Attachments;
use super::image::backup::Backup;
use super::sqlite::Database;
use super::xml::decode;
use super::{Options, Project, Table};
use crate::error::{Error, Result};
use draft::Draft;

pub(super) fn of_model(
    backup: &Backup,
    database: Result<Option<Database>>,
    attachments: &Attachments,
    tables: &[Table],
) -> Description {
    let mut draft = Draft::new(&backup.options);
    match database {
        Ok(Some(database)) => sqlite::read(&database, &mut draft),
        Ok(None) => excel::read(backup, &mut draft),
        Err(error) => draft.errors.push(error),
    }
    add_storage(tables, &mut draft);
    finish(draft, attachments)
}

pub(super) fn of_template(attachments: &Attachments, options: &Options) -> Result<Description> {
    let mut draft = Draft::new(options);
    let json = attachments.read(|name| name == Attachments::SCHEMA, |_| true, options);
    json.and_then(|json| template::read(&decode(&json.unwrap_or_default()), &mut draft))
        .map_err(|error| error.within("the template's schema"))?;
    Ok(finish(draft, attachments))
}

fn finish(mut draft: Draft<'_>, attachments: &Attachments) -> Description {
    // If the catalog has Power Query too, the two copies can differ, and the catalog's is the one
    // that the model uses.
    if !draft.has_power_query() {
        let queries = mashup::queries(attachments, &mut draft);
        draft.link(queries);
    }
    draft.finish()
}

/// `cached` is the tables of the project's cache, if it has one.
pub(super) fn of_project(
    project: &Project,
    cached: Option<Result<&[Table], &Error>>,
    options: &Options,
) -> Result<Description> {
    let mut draft = project::read(project, options)?;
    let notice = cached.and_then(|cached| match cached {
        Ok(tables) => {
            add_storage(tables, &mut draft);
            project::staleness(&draft.description.tables, tables)
        }
        Err(error) => Some(format!(
            "the project's cache cannot be read, so its rows are not counted: {error}"
        )),
    });
    draft.description.notices.extend(project.guess_notice().into_iter().chain(notice));
    Ok(draft.finish())
}

/// A notice, unless a project's cache is known to have the tables and columns of its definition.
pub(super) fn staleness(project: &Project, cached: &[Table], options: &Options) -> Option<String> {
    match project::read(project, options) {
        Ok(draft) => project::staleness(&draft.description.tables, cached),
        Err(error) => Some(format!(
            "the project's definition cannot be read, so its cache may be stale: {error}"
        )),
    }
}

/// Adds what the storage's metadata says: rows, types, encodings, sizes and states.
fn add_storage(tables: &[Table], draft: &mut Draft<'_>) {
    let stored: HashMap<&str, &Table> = tables.iter().map(|table| (table.name(), table)).collect();
    let errors = &mut draft.errors;
    for described in &mut draft.description.tables {
        let Some(table) = stored.get(described.name.as_str()) else { continue };
        described.state = Some(table.state());
        described.rows = table.rows().map_err(|error| errors.push(error)).ok();
        let columns: HashMap<_, _> = table
            .columns()
            .unwrap_or_default()
            .iter()
            .map(|column| (column.name(), column))
            .collect();
        for described in &mut described.columns {
            let Some(column) = columns.get(described.name.as_str()) else { continue };
            described.state = Some(column.state());
            match column.encoding() {
                Ok(encoding) => {
                    described.column_type.get_or_insert(column.column_type());
                    described.encoding = Some(encoding);
                    described.bytes = column.stored_bytes().ok();
                }
                Err(error) => errors.push(error),
            }
        }
    }
}

/// The inner parsers, for a fuzz target. Each statement must come from its script.
#[cfg(fuzzing)]
pub(super) fn fuzz(bytes: &[u8], options: &Options) {
    let text = String::from_utf8_lossy(bytes);
    script::measures(&text)
        .flatten()
        .for_each(|measure| assert!(text.contains(measure.expression)));
    script::queries(&text).flatten().for_each(|(_, expression)| assert!(text.contains(expression)));
    let _ = mashup::section(bytes, options);
    script::kpis(&text).for_each(drop);
    let _ = template::read(&decode(bytes), &mut Draft::new(options));
}

#[cfg(fuzzing)]
pub(super) fn fuzz_tmdl(bytes: &[u8], options: &Options) {
    let mut reader = tmdl::TmdlReader::new(options);
    if super::discover::text::decode(bytes).and_then(|text| reader.add("a.tmdl", &text)).is_ok() {
        template::read_model(&reader.finish().0, &mut Draft::new(options));
    }
}
