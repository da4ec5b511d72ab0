//! The options that choose columns: `--columns` and `--exclude`.

use runpack::model::Table;

use crate::cli::failure::{Failure, Outcome};

#[derive(clap::Args)]
pub struct ColumnChoice {
    /// Only these columns of one table, in this order; may be repeated
    #[arg(long, value_name = "A,B,...")]
    pub columns: Vec<String>,

    /// Leave these columns out of whichever table has them; may be repeated
    #[arg(long, value_name = "A,B,...")]
    exclude: Vec<String>,
}

/// What `--exclude` means for some tables.
#[derive(Default)]
pub struct Exclusions {
    pub names: Vec<String>,
    /// A message for each name that none of the tables has.
    pub unknown: Vec<String>,
}

impl ColumnChoice {
    /// The exact names that `--columns` gives, or `None` for all columns.
    pub fn included(&self, table: &Table) -> Outcome<Option<Vec<String>>> {
        let mut names: Vec<String> = Vec::new();
        for list in &self.columns {
            for part in split(list, |name| !table.columns_like(name).is_empty()) {
                let column =
                    table.column(part).map_err(|error| match comma_hint("--columns", list) {
                        Some(hint) => Failure::input(format_args!("{error}{hint}")),
                        None => error.into(),
                    })?;
                if names.iter().any(|earlier| earlier == column.name()) {
                    return Err(Failure::usage(format_args!(
                        "--columns names \"{}\" twice",
                        column.name()
                    )));
                }
                names.push(column.name().into());
            }
        }
        Ok((!names.is_empty()).then_some(names))
    }

    pub fn excluded(&self, tables: &[&Table]) -> Exclusions {
        let is_column =
            |name: &str| tables.iter().any(|table| !table.columns_like(name).is_empty());
        let mut exclusions = Exclusions::default();
        for list in &self.exclude {
            for name in split(list, is_column) {
                if is_column(name) {
                    exclusions.names.push(name.into());
                    continue;
                }
                let cause = if let [only] = tables
                    && let Err(error) = only.column(name)
                {
                    error.to_string()
                } else {
                    format!("no table has a column \"{name}\"")
                };
                let hint = comma_hint("--exclude", list).unwrap_or_default();
                exclusions.unknown.push(format!("--exclude: {cause}{hint}"));
            }
        }
        exclusions
    }
}

impl Exclusions {
    /// A misspelt name is an error, since it would let out what was meant to stay in.
    pub fn all_known(self) -> Outcome<Vec<String>> {
        self.unknown.first().map_or(Ok(self.names), |message| Err(Failure::input(message)))
    }
}

/// The names in a list. A name may itself contain a comma, or have spaces around it.
fn split(list: &str, is_column: impl Fn(&str) -> bool) -> Vec<&str> {
    if is_column(list) {
        return vec![list];
    }
    list.split(',').map(|part| if is_column(part) { part } else { part.trim() }).collect()
}

fn comma_hint(option: &str, list: &str) -> Option<String> {
    list.contains(',').then(|| {
        format!("; the list was split at its commas, so give a name that has a comma by itself: {option} 'A, B' {option} C")
    })
}
