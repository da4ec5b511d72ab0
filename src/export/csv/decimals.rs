//! How many decimals the seconds of a column's times need. If any time has a fraction, all are
//! written with one, because pandas leaves a mixed column as text.

use std::io::{BufReader, BufWriter, Seek};

use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{DataType, Schema};

use crate::error::Result;
use crate::export::foreign::IntoRunpackResult;
use crate::export::format::times::{per_second, ticks};
use crate::export::source::{Batches, split_rows};
use crate::model::{ColumnData, ColumnType};

/// Batches beyond this size are spooled to a temporary file.
const SPOOL_BYTES: usize = 32 << 20;

fn of_array(array: &ArrayRef) -> usize {
    let (DataType::Timestamp(unit, _) | DataType::Time32(unit)) = *array.data_type() else {
        return 0;
    };
    let max_decimals = per_second(unit).ilog10();
    let ticks = ticks(array);
    let is_enough = |decimals: &u32| {
        let step = 10_i64.pow(max_decimals - decimals);
        ticks.iter().enumerate().all(|(row, ticks)| ticks % step == 0 || array.is_null(row))
    };
    (0..max_decimals).step_by(3).find(is_enough).unwrap_or(max_decimals) as usize
}

pub(super) fn of_column(data: &ColumnData) -> Result<usize> {
    if !matches!(data.column().column_type(), ColumnType::DateTime | ColumnType::Time)
        || data.dictionary().map(of_array) == Some(0)
    {
        return Ok(0);
    }
    let mut each = split_rows(0..data.rows(), 1 << 14)
        .map(|rows| data.read(rows).map(|array| of_array(&array)));
    each.find(|decimals| *decimals != Ok(0)).unwrap_or(Ok(0))
}

type Replay<'b> = Box<dyn Iterator<Item = Result<RecordBatch>> + 'b>;

/// The decimals of each column, and an iterator that replays the batches. Even the last batch can
/// change the result, so all are buffered if there is a column of times.
pub(super) fn of_batches<'b>(
    schema: &Schema,
    batches: Batches<'b>,
) -> Result<(Vec<usize>, Replay<'b>)> {
    let mut decimals = vec![0; schema.fields().len()];
    if !schema
        .fields()
        .iter()
        .any(|field| matches!(field.data_type(), DataType::Timestamp(..) | DataType::Time32(_)))
    {
        return Ok((decimals, Box::new(batches)));
    }
    let mut spool = tempfile::spooled_tempfile(SPOOL_BYTES);
    let mut writer = StreamWriter::try_new(BufWriter::new(&mut spool), schema).into_runpack()?;
    for batch in batches {
        let batch = batch?;
        for (max_decimals, array) in decimals.iter_mut().zip(batch.columns()) {
            *max_decimals = of_array(array).max(*max_decimals);
        }
        writer.write(&batch).into_runpack()?;
    }
    writer
        .into_inner()
        .into_runpack()?
        .into_inner()
        .map_err(std::io::IntoInnerError::into_error)?
        .rewind()?;
    Ok((
        decimals,
        Box::new(
            StreamReader::try_new(BufReader::new(spool), None)
                .into_runpack()?
                .map(IntoRunpackResult::into_runpack),
        ),
    ))
}
