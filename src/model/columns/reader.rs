//! A table as a stream of Arrow batches.

use std::collections::VecDeque;
use std::ops::Range;

use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use rayon::prelude::*;

use super::values::BufferPool;
use crate::error::{Error, Result, fault};
use crate::model::{ColumnData, Currency, Dates, Table, Text};
use crate::util::parallel::in_parallel;

/// How many cells are decoded ahead for each thread: enough to pay for waking it.
const CELLS_AHEAD: usize = 1 << 19;
const MAX_BATCHES_AHEAD: usize = 256;

/// What a [`TableReader`] reads.
///
/// ```
/// # let model = runpack::model::Model::open("examples/sample.pbix")?;
/// let mut options = runpack::model::ReadOptions::default();
/// options.columns = Some(vec!["amount".into()]);
/// options.batch_rows = 2048;
/// assert_eq!(model.table("Sales")?.reader_with(&options)?.count(), 3);
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The names of the columns to read, in the order wanted. `None` is all of them.
    pub columns: Option<Vec<String>>,
    /// The rows in each batch but the last. 16,384 by default.
    pub batch_rows: usize,
    /// Whether to [verify](ColumnData::verify) each column first. Off by default.
    pub verify: bool,
    /// How text is typed. As dictionary arrays by default.
    pub text: Text,
    /// The rows to read, of which those past the table's end are left out. `None` is all of them.
    pub rows: Option<Range<usize>>,
    /// How currency is typed. As exact decimals by default.
    pub currency: Currency,
    /// How dates and times are typed. As timestamps by default.
    pub dates: Dates,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            columns: None,
            batch_rows: 1 << 14,
            verify: false,
            text: Text::Dictionary,
            rows: None,
            currency: Currency::Decimal,
            dates: Dates::Timestamp,
        }
    }
}

/// A table's rows in order, decoded a few batches ahead in the current rayon pool.
///
/// All batches share each string column's dictionary. Damage gives an
/// [`ArrowError::ExternalError`] that holds an [`Error`], and ends the batches.
#[derive(Debug)]
pub struct TableReader {
    table: Table,
    schema: SchemaRef,
    columns: Vec<(ColumnData, BufferPool)>,
    batch_rows: usize,
    table_rows: usize,
    unread: Range<usize>,
    /// The rows that have been decoded, over all seeks.
    decoded_rows: usize,
    ready: VecDeque<Result<RecordBatch, ArrowError>>,
}

impl Table {
    /// Reads all columns with the default batch size.
    ///
    /// # Errors
    ///
    /// As [`reader_with`](Self::reader_with).
    pub fn reader(&self) -> Result<TableReader> {
        self.reader_with(&ReadOptions::default())
    }

    /// Reads the chosen columns. Their dictionaries are decoded now, and their rows as they are
    /// read. The exception is plain text for far fewer [rows](ReadOptions::rows) than a dictionary
    /// has entries: then only the entries that those rows use are decoded, along with the rows.
    ///
    /// # Errors
    ///
    /// If a chosen column does not exist or is damaged, or the batch size is 0.
    pub fn reader_with(&self, options: &ReadOptions) -> Result<TableReader> {
        TableReader::new(self, options)
    }
}

fn clamp_rows(end: usize, rows: Range<usize>) -> Range<usize> {
    rows.start.min(end)..rows.end.min(end)
}

/// How many batches are decoded together. One thread gains nothing from more than one.
fn batches_ahead(batch_rows: usize, columns: usize) -> usize {
    match rayon::current_num_threads() {
        1 => 1,
        threads => (CELLS_AHEAD * threads)
            .div_ceil(batch_rows.saturating_mul(columns.max(1)))
            .min(MAX_BATCHES_AHEAD),
    }
}

impl TableReader {
    fn new(table: &Table, options: &ReadOptions) -> Result<Self> {
        if options.batch_rows == 0 {
            return Err(fault!(InvalidArgument, "a batch needs at least one row"));
        }
        let columns = table.columns_named(options.columns.as_deref())?.into_iter();
        let columns = Vec::from_iter(
            columns.map(|column| column.with_types(options.currency, options.dates)),
        );
        let wanted = options.rows.clone().unwrap_or(0..usize::MAX);
        // Verifying needs the whole dictionary.
        let plain_rows = (options.text == Text::Plain && !options.verify && options.rows.is_some())
            .then(|| clamp_rows(table.rows().unwrap_or(0), wanted.clone()).len());
        let finish = |_, data: Result<ColumnData>| {
            let data = data?;
            if options.verify {
                data.verify()?;
            }
            data.with_text(options.text)
        };
        let loaded = table.load_each(&columns, plain_rows, finish);
        let loaded = loaded.into_iter().collect::<Result<Vec<_>>>()?;
        let table_rows = table.rows()?;
        let unread = clamp_rows(table_rows, wanted);
        let in_use = batches_ahead(options.batch_rows, columns.len()) + 1;
        let pool = || match unread.len().div_ceil(options.batch_rows) > in_use {
            true => BufferPool::with_capacity(in_use),
            false => BufferPool::default(),
        };
        Ok(Self {
            table: table.clone(),
            schema: table.schema_of(columns.iter().map(|column| column.field_with(options.text))),
            columns: loaded.into_iter().map(|data| (data, pool())).collect(),
            batch_rows: options.batch_rows,
            table_rows,
            unread,
            decoded_rows: 0,
            ready: VecDeque::new(),
        })
    }

    /// Continues with these rows, without decoding the dictionaries again. Rows past the table's
    /// end are left out.
    pub fn seek(&mut self, rows: Range<usize>) {
        self.ready = VecDeque::new();
        self.unread = clamp_rows(self.table_rows, rows);
    }

    /// The table's [notices](Table::notices) for the chosen columns.
    pub fn notices(&self) -> Vec<String> {
        self.table.notices(self.columns.iter().map(|(data, _)| data))
    }

    /// Roughly the memory that its [columns](ColumnData::memory_bytes) hold.
    pub fn memory_bytes(&self) -> usize {
        self.columns.iter().map(|(data, _)| data.memory_bytes()).sum()
    }

    /// After a seek, there may be too many rows for a dictionary to stay deferred. The rows so far
    /// count too, so that many small reads do not each decode their strings one by one.
    fn decode_dictionaries(&mut self) -> Result<()> {
        let rows = self.decoded_rows.saturating_add(self.unread.len());
        for (data, _) in &mut self.columns {
            if data.needs_dictionary_for(rows) {
                *data = data.with_dictionary()?.with_text(Text::Plain)?;
            }
        }
        Ok(())
    }

    fn read_ahead(&mut self) {
        if let Err(error) = self.decode_dictionaries() {
            return self.ready.push_back(Err(error.into()));
        }
        let count = batches_ahead(self.batch_rows, self.columns.len());
        let starts = self.unread.clone().step_by(self.batch_rows).take(count);
        let batches: Vec<_> = starts
            .map(|start| start..self.unread.end.min(start.saturating_add(self.batch_rows)))
            .collect();
        self.decoded_rows += batches.iter().map(Range::len).sum::<usize>();
        self.unread.start = batches.last().map_or(self.unread.end, |last| last.end);
        self.ready = batches.into_par_iter().map(|rows| self.read(rows)).collect();
    }

    fn read(&self, rows: Range<usize>) -> Result<RecordBatch, ArrowError> {
        let arrays =
            in_parallel(&self.columns, |(data, pool)| data.read_reusing(rows.clone(), pool))?;
        RecordBatch::try_new_with_options(
            self.schema.clone(),
            arrays,
            &RecordBatchOptions::new().with_row_count(Some(rows.len())),
        )
    }
}

impl Iterator for TableReader {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.read_ahead();
        }
        let batch = self.ready.pop_front()?;
        if batch.is_err() {
            self.ready = VecDeque::new();
            self.unread = 0..0;
        }
        Some(batch)
    }
}

impl RecordBatchReader for TableReader {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl From<Error> for ArrowError {
    fn from(error: Error) -> Self {
        Self::ExternalError(Box::new(error))
    }
}
