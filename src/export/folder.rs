//! A model as a folder with a file for each table.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::file_names::file_stems;
use super::files::{check_vacant, replace};
use super::options::{Options, Report};
use super::source::chosen_columns;
use super::write::write_table;
use crate::ErrorKind;
use crate::error::{Error, Result};
use crate::model::{Model, Table};

/// What became of one table.
#[derive(Debug)]
#[non_exhaustive]
pub struct Exported {
    /// The table's name.
    pub table: String,
    /// Its file. A table with no columns, or only excluded ones, gets none, but a notice.
    pub path: Option<PathBuf>,
    /// After an error there is no new file.
    pub outcome: Result<Report>,
}

/// Writes a file for each table that `is_wanted`, and makes the folder if need be. One damaged table
/// does not stop the others. The names are the [`file_stems`] of all the model's tables.
///
/// # Errors
///
/// If the folder cannot be made, or any of the files exists and [`force`](Options::force) is off:
/// nothing is then written. Or if the export is [interrupted](super::Progress).
pub fn to_folder(
    model: &Model,
    is_wanted: impl Fn(&Table) -> bool,
    folder: &Path,
    options: &Options,
) -> Result<Vec<Exported>> {
    options.check()?;
    let stems = file_stems(model.tables().iter().map(Table::name));
    let files = model.tables().iter().zip(stems).filter(|(table, _)| is_wanted(table));
    let files: Vec<(&Table, Option<PathBuf>)> = files
        .map(|(table, stem)| {
            let path = folder.join(format!("{stem}.{}", options.format.extension()));
            let is_bare = table.columns().is_ok_and(<[_]>::is_empty);
            let is_all_excluded = !options.exclude.is_empty()
                && chosen_columns(table, options).is_ok_and(|columns| columns.is_empty());
            (table, (!is_bare && !is_all_excluded).then_some(path))
        })
        .collect();
    // Refuse before writing anything, so that a folder never mixes the files of two exports.
    for path in files.iter().filter_map(|(_, path)| path.as_ref()) {
        check_vacant(path, options.force).map_err(|error| error.at_path(path))?;
    }
    std::fs::create_dir_all(folder).map_err(|error| Error::from(error).at_path(folder))?;

    let export = |(table, path): (&Table, Option<PathBuf>)| {
        let outcome = match &path {
            Some(path) => replace(path, options.force, |sink| write_table(table, options, sink)),
            None => {
                let cause = match table.columns() {
                    Ok([]) => "no columns",
                    _ => "only excluded columns",
                };
                let notice =
                    format!("table \"{}\" has {cause}, so it is not exported", table.name());
                Ok(Report { notices: vec![notice], ..Report::default() })
            }
        };
        match outcome {
            Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
            outcome => Ok(Exported { table: table.name().into(), path, outcome }),
        }
    };
    let mut files = Vec::from_iter(files.into_iter().enumerate());
    if !model.is_whole() {
        files.sort_by_cached_key(|(_, (table, _))| table.start());
    }
    let exported = files.into_iter().map(|(index, file)| Ok((index, export(file)?)));
    Ok(exported.collect::<Result<BTreeMap<_, _>>>()?.into_values().collect())
}
