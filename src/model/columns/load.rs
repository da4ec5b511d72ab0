//! Loading columns: fetching their stored files, a few columns at a time, and checking them.

use rayon::prelude::*;

use super::column::Column;
use super::data::ColumnData;
use super::table::Table;
use crate::error::{Result, fault};
use crate::model::catalog::Segments;
use crate::model::image::backup::{Fetched, FileId};

/// The most stored bytes that are fetched together, unless one column has more. A stored dictionary
/// is released once it is decoded, so only this much is in memory twice.
const WAVE_BYTES: u64 = 256 << 20;

impl Column {
    /// Checks the column's segments and decodes its dictionary. Each call does that anew.
    ///
    /// # Errors
    ///
    /// If one of its files is damaged or passes a limit.
    pub fn load(&self) -> Result<ColumnData> {
        let fetched = self.backup().fetch(&[self.files()]).map_err(|error| self.blame(error))?;
        ColumnData::load(self, fetched.into_iter().next().unwrap_or_default(), None)
    }

    /// The files that loading it reads. A dictionary that passes the limit is left out, and refused
    /// later.
    pub(in crate::model) fn files(&self) -> Vec<FileId> {
        let is_allowed = self.dictionary_bytes() <= self.backup().options.max_dictionary_bytes;
        let mut files = Vec::from_iter(self.dictionary_file().filter(|_| is_allowed));
        for partition in self.storage().iter().flat_map(|storage| &storage.partitions) {
            files.push(partition.data);
            if let Segments::InFile(file) = partition.segments {
                files.push(file);
            }
        }
        files
    }

    /// Where its first file lies in the image.
    fn start(&self) -> usize {
        self.files().into_iter().map(|file| self.backup().start(file)).min().unwrap_or(0)
    }
}

impl Table {
    /// [Loads](Column::load) one of the table's columns, and checks that it has the table's rows.
    ///
    /// # Errors
    ///
    /// If the column is damaged, or has another number of rows.
    pub fn load(&self, column: &Column) -> Result<ColumnData> {
        self.load_each(std::slice::from_ref(column), None, |_, data| data).remove(0)
    }

    /// [Loads](Self::load) several columns in the current rayon pool, and calls `work` with each
    /// one's index in `columns` and its data. The results are in the order of `columns`. On a
    /// [lazy](crate::model::Options::lazy) model this costs less than loading them one by one.
    ///
    /// `plain_rows` is a hint that only this many rows will be read, as
    /// [plain](crate::model::Text::Plain) text. A column with far more strings than that then
    /// [defers](ColumnData::is_deferred) its dictionary.
    pub fn load_each<T: Send>(
        &self,
        columns: &[Column],
        plain_rows: Option<usize>,
        work: impl Fn(usize, Result<ColumnData>) -> T + Sync,
    ) -> Vec<T> {
        let mut results = Vec::new();
        for wave in waves(columns) {
            let files = Vec::from_iter(wave.iter().map(|&index| columns[index].files()));
            let fetched: Vec<_> = match columns[wave[0]].backup().fetch(&files) {
                Ok(fetched) => fetched.into_iter().map(Ok).collect(),
                Err(error) => {
                    wave.iter().map(|&index| Err(columns[index].blame(error.clone()))).collect()
                }
            };
            let load = |(index, fetched): (usize, Result<Fetched>)| {
                let data = fetched
                    .and_then(|fetched| self.load_from(&columns[index], fetched, plain_rows));
                (index, work(index, data))
            };
            if wave.len() == 1 || rayon::current_num_threads() == 1 {
                results.extend(wave.into_iter().zip(fetched).map(load));
            } else {
                results.par_extend(wave.into_par_iter().zip(fetched).map(load));
            }
        }
        results.sort_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }

    fn load_from(
        &self,
        column: &Column,
        mut fetched: Fetched,
        plain_rows: Option<usize>,
    ) -> Result<ColumnData> {
        let rows = column.segment_infos_from(&mut fetched)?.last().map_or(0, |last| last.rows.end);
        let expected = self.rows()?;
        if rows != expected {
            return Err(
                column.blame(fault!(Corrupt, "it has {rows} rows, but the table has {expected}"))
            );
        }
        ColumnData::load(column, fetched, plain_rows)
    }

    /// Where its first file lies in the image. A lazy model's tables are quickest to read in that
    /// order.
    pub(crate) fn start(&self) -> usize {
        self.columns().unwrap_or_default().iter().map(Column::start).min().unwrap_or(0)
    }
}

/// The indices of `columns`, in groups that are fetched together. The groups follow the image's
/// order, so each resumes where the last one ended.
fn waves(columns: &[Column]) -> Vec<Vec<usize>> {
    let mut order = Vec::from_iter(0..columns.len());
    order.sort_by_cached_key(|&index| columns[index].start());
    let mut waves = Vec::<Vec<usize>>::new();
    let mut wave_bytes = 0_u64;
    for index in order {
        let backup = columns[index].backup();
        let bytes = match backup.is_whole() {
            true => 0,
            false => columns[index].stored_bytes().unwrap_or(0),
        };
        wave_bytes = wave_bytes.saturating_add(bytes);
        match waves.last_mut() {
            // A `FileId` is valid only in its model.
            Some(wave)
                if wave_bytes <= WAVE_BYTES && std::ptr::eq(backup, columns[wave[0]].backup()) =>
            {
                wave.push(index);
            }
            _ => {
                waves.push(vec![index]);
                wave_bytes = bytes;
            }
        }
    }
    waves
}
