//! A table as a stream of Arrow batches.

use std::collections::VecDeque;
use std::ops::Range;

use arrow_array::{RecordBatch, RecordBatchOptions, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use rayon::prelude::*;

use super::{Column, ColumnData, Table};
use crate::error::{Error, Result, fault};

/// Cells decoded ahead for each thread: enough to pay for waking it.
const CELLS_AHEAD: usize = 1 << 19;
const MOST_BATCHES_AHEAD: usize = 256;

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
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { columns: None, batch_rows: 1 << 14, verify: false }
    }
}

/// A table's rows in order, decoded a few batches ahead in the current rayon pool.
///
/// All batches share each string column's dictionary. Damage gives an
/// [`ArrowError::ExternalError`] that holds an [`Error`], and ends the batches.
#[derive(Debug)]
pub struct TableReader {
    schema: SchemaRef,
    columns: Vec<ColumnData>,
    batch_rows: usize,
    unread: Range<usize>,
    ready: VecDeque<Result<RecordBatch, ArrowError>>,
}

impl TableReader {
    pub(super) fn new(table: &Table, options: &ReadOptions) -> Result<Self> {
        if options.batch_rows == 0 {
            return Err(fault!(InvalidArgument, "a batch needs at least one row"));
        }
        let columns: Vec<Column> = match &options.columns {
            Some(names) => {
                names.iter().map(|name| table.column(name).cloned()).collect::<Result<_>>()?
            }
            None => table.columns()?.to_vec(),
        };
        let load = |column| {
            table.load(column).and_then(|data| {
                if options.verify { data.verify().map(|()| data) } else { Ok(data) }
            })
        };
        Ok(Self {
            schema: table.schema_of(&columns),
            columns: in_parallel(&columns, load)?,
            batch_rows: options.batch_rows,
            unread: 0..table.rows()?,
            ready: VecDeque::new(),
        })
    }

    fn read_ahead(&mut self) {
        let batch_cells = self.batch_rows.saturating_mul(self.columns.len().max(1));
        let count = (CELLS_AHEAD * rayon::current_num_threads())
            .div_ceil(batch_cells)
            .min(MOST_BATCHES_AHEAD);
        let starts = self.unread.clone().step_by(self.batch_rows).take(count);
        let batches: Vec<_> = starts
            .map(|start| start..self.unread.end.min(start.saturating_add(self.batch_rows)))
            .collect();
        self.unread.start = batches.last().map_or(self.unread.end, |last| last.end);
        self.ready = batches.into_par_iter().map(|rows| self.read(rows)).collect();
    }

    fn read(&self, rows: Range<usize>) -> Result<RecordBatch, ArrowError> {
        let arrays = in_parallel(&self.columns, |column| column.read(rows.clone()))?;
        RecordBatch::try_new_with_options(
            self.schema.clone(),
            arrays,
            &RecordBatchOptions::new().with_row_count(Some(rows.len())),
        )
    }
}

/// Of several errors, the first in order is returned, whichever thread meets its own first.
fn in_parallel<'i, I: Sync, O: Send>(
    items: &'i [I],
    work: impl Fn(&'i I) -> Result<O> + Sync + Send,
) -> Result<Vec<O>> {
    items.par_iter().map(work).collect::<Vec<_>>().into_iter().collect()
}

impl Iterator for TableReader {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.read_ahead();
        }
        let batch = self.ready.pop_front()?;
        if batch.is_err() {
            (self.ready, self.unread) = (VecDeque::new(), 0..0);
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
