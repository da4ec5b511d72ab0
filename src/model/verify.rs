//! Verifying a model: every checksum, the catalog's structure, and every cell.

use std::collections::{BTreeMap, HashSet};

use rayon::prelude::*;

use super::errors::Errors;
use super::{Column, ColumnData, Model, Table, catalog};
use crate::error::{Error, Result};

const BATCH_ROWS: usize = 1 << 14;

/// Called with the number of rows that were checked since its last call.
type OnRows<'f> = &'f (dyn Fn(usize) + Sync);

/// All that verifying a model found.
pub(crate) struct Verification {
    /// For each table, in the model's order.
    pub(crate) tables: Vec<TableOutcome>,
    /// The faults outside the tables.
    pub(crate) other_faults: Vec<Error>,
}

/// A table's notices, or a fault for each column that has one.
type TableOutcome = Result<Vec<String>, Vec<Error>>;

impl Model {
    /// Checks all that `runpack verify` does, in the current rayon pool: every cell, each segment's
    /// ids against its metadata, every CRC in the file, all pages of the catalog, and whatever
    /// [`describe`](Self::describe) and [`sizes`](Self::sizes) read.
    ///
    /// If the model came from a zip package on disk, that is opened again for its other members.
    ///
    /// ```
    /// runpack::model::Model::open("examples/sample.pbix")?.verify()?;
    /// # Ok::<(), runpack::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first fault, with the tables' faults before the others. If the file has changed or gone
    /// since it was opened, an [`Io`](crate::ErrorKind::Io) error.
    pub fn verify(&self) -> Result<()> {
        let Verification { tables, other_faults } = self.verification(&|_| {})?;
        let mut faults = tables.into_iter().filter_map(Result::err).flatten().chain(other_faults);
        faults.next().map_or(Ok(()), Err)
    }

    /// Like [`verify`](Self::verify), but goes on after a fault. It fails only if the stream itself
    /// is damaged, as opening the whole image would have.
    pub(crate) fn verification(&self, on_rows: OnRows<'_>) -> Result<Verification> {
        self.backup.check_chains()?;
        let other_faults = self.check_outside_tables();
        Ok(Verification { tables: self.check_tables(on_rows), other_faults })
    }

    /// A lazy model's tables are checked one at a time and in the file's order, so that few are in
    /// memory.
    fn check_tables(&self, on_rows: OnRows<'_>) -> Vec<TableOutcome> {
        if self.is_whole() {
            return self.tables.par_iter().map(|table| check_table(table, on_rows)).collect();
        }
        let mut tables = Vec::from_iter(self.tables.iter().enumerate());
        tables.sort_by_cached_key(|(_, table)| table.start());
        let outcomes =
            tables.into_iter().map(|(index, table)| (index, check_table(table, on_rows)));
        BTreeMap::from_iter(outcomes).into_values().collect()
    }

    fn check_outside_tables(&self) -> Vec<Error> {
        let checks: [&(dyn Fn() -> Result<Vec<Error>> + Sync); 5] = [
            &|| Ok(self.damage.to_vec()),
            &|| Ok(self.check_catalog()),
            &|| self.check_other_files(),
            &|| self.other_members.check(&self.backup.options),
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
        faults.finish()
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

fn check_table(table: &Table, on_rows: OnRows<'_>) -> TableOutcome {
    let columns = table.columns().map_err(|error| vec![error])?;
    // The row limit would be the same fault in each column.
    if let Err(error) = table.rows()
        && (columns.is_empty() || error.limit() == Some("max_table_rows"))
    {
        return Err(vec![error]);
    }
    let on_cells = |cells: usize| on_rows(cells / columns.len());
    let outcomes = table.load_each(columns, None, |_, data| check_column(table, &data?, &on_cells));
    let mut notices = table.notices([]);
    let mut faults = Vec::new();
    let on_table = notices.len();
    for outcome in outcomes {
        match outcome {
            Ok(column_notices) => notices.extend(column_notices.into_iter().skip(on_table)),
            Err(error) => faults.push(error),
        }
    }
    if faults.is_empty() { Ok(notices) } else { Err(faults) }
}

/// With one column at a time, a batch stays in the cache, and few dictionaries are in memory.
fn check_column(table: &Table, data: &ColumnData, on_cells: OnRows<'_>) -> Result<Vec<String>> {
    data.verify()?;
    let fault = (0..data.rows()).into_par_iter().step_by(BATCH_ROWS).find_map_first(|start| {
        let rows = start..data.rows().min(start.saturating_add(BATCH_ROWS));
        data.read(rows).map(|batch| on_cells(batch.len())).err()
    });
    fault.map_or_else(|| Ok(table.notices([data])), Err)
}
