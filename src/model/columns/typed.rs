//! Types to compute with: currency as floats, and dates and times apart.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMillisecondType;

use super::column::{Column, ColumnType, Part};
use crate::error::Result;
use crate::model::number::{days_of, time_of};
use crate::model::{Currency, Dates};

const BATCH_ROWS: usize = 1 << 16;

impl Column {
    /// The same column, read with these types. All else about it stays, and so does a type that an
    /// earlier call chose.
    ///
    /// [`Dates::Typed`] looks at the values of a column that the model marks as a date or a time, to see
    /// that none would change. That is done once, and a damaged column keeps its type.
    pub fn with_types(&self, currency: Currency, dates: Dates) -> Self {
        let fitting = |part| match self.fits_part().get() {
            Some(known) => *known,
            // Not within `get_or_init`, where a thread that waits for others could come back.
            None => fits(self, part).is_ok_and(|fits| *self.fits_part().get_or_init(|| fits)),
        };
        self.read_as(match (self.column_type(), self.part().filter(|_| dates == Dates::Typed)) {
            (ColumnType::Decimal, _) if currency == Currency::Float => ColumnType::Double,
            (ColumnType::DateTime, Some(Part::Date)) if fitting(Part::Date) => ColumnType::Date,
            (ColumnType::DateTime, Some(Part::Time)) if fitting(Part::Time) => ColumnType::Time,
            (own, _) => own,
        })
    }
}

fn fits(column: &Column, part: Part) -> Result<bool> {
    let all_fit = |times: &ArrayRef| {
        times.as_primitive::<TimestampMillisecondType>().iter().flatten().all(|time| match part {
            Part::Date => days_of(time).is_some(),
            Part::Time => time_of(time).is_some(),
        })
    };
    let data = column.load()?;
    if data.dictionary().is_some_and(all_fit) {
        return Ok(true);
    }
    // An entry that no row uses does not count, and a run needs only one look.
    let mut buffer = vec![0; BATCH_ROWS];
    for (_, segment) in data.segments() {
        let (lowest, highest) = segment.min_max().unwrap_or_default();
        if let few @ ..BATCH_ROWS = (highest - lowest) as usize
            && few < segment.rows()
            && data.values_of(&Vec::from_iter(lowest..=highest)).is_ok_and(|times| all_fit(&times))
        {
            continue;
        }
        let mut cursor = segment.cursor();
        while let Some(span) = cursor.read_span(&mut buffer)? {
            if !all_fit(&data.values_of(span.ids_without_runs())?) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
