//! All that `runpack verify` checks beside the columns.

use std::collections::HashSet;

use rayon::prelude::*;

use super::container::check_members;
use super::errors::Errors;
use super::{Column, Model, ModelSource, catalog};
use crate::error::{Error, Result};

impl Model {
    /// Checks every CRC in the file and the catalog's structure, and reads the description and the
    /// sizes. What loading a column would find is left to that.
    ///
    /// # Errors
    ///
    /// If the stream itself is damaged, as opening the whole image would have found.
    pub(crate) fn verify_file(&self, source: &ModelSource<'_>) -> Result<Vec<Error>> {
        self.backup.check_chains()?;
        let checks: [&(dyn Fn() -> Result<Vec<Error>> + Sync); 5] = [
            &|| Ok(self.damage.to_vec()),
            &|| Ok(self.check_catalog()),
            &|| self.check_other_files(),
            &|| check_members(&source.input()?),
            &|| Ok(self.describe().errors),
        ];
        let all: Vec<_> =
            checks.par_iter().map(|check| check().unwrap_or_else(|error| vec![error])).collect();

        let mut seen = HashSet::new();
        let mut faults = Errors::default();
        for fault in all.into_iter().flatten().filter(|fault| fault.table().is_none()) {
            if seen.insert(fault.to_string()) {
                faults.push(fault);
            }
        }
        Ok(faults.finish())
    }

    fn check_other_files(&self) -> Result<Vec<Error>> {
        let columns = self.tables.iter().flat_map(|table| table.columns().unwrap_or_default());
        let loaded: HashSet<_> = columns.flat_map(Column::files).collect();
        self.backup.check_files(|file| loaded.contains(&file))
    }

    fn check_catalog(&self) -> Vec<Error> {
        let mut faults = super::sizes::read(&self.backup, &self.tables, &self.member_sizes).errors;
        if let Ok(Some(database)) = catalog::sqlite::open(&self.backup)
            && let Err(error) = database.check()
        {
            faults.push(error.within("the catalog"));
        }
        faults
    }
}
