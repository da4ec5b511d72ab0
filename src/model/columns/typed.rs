//! The optional column types: currency as floats, and separate dates and times.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMillisecondType;

use super::column::{Column, ColumnType, Part};
use crate::error::{Result, fault};
use crate::model::number::{days_of, time_of};
use crate::model::{Currency, Dates};

const BATCH_ROWS: usize = 1 << 16;

impl Column {
    /// The same column, read with these types. Everything else stays as it is, including a type
    /// that an earlier call chose.
    ///
    /// With [`Dates::Typed`], the values of a column that the model marks as a date or a time are
    /// checked, to see that none would change. That is done once, and a damaged column keeps its
    /// type. If the annotations themselves are damaged, no date column can be read with this
    /// option.
    ///
    /// If the check fails with a [transient](crate::Error::is_transient) error, the column gets the
    /// type that the model marks. Loading it, or asking for its table's schema, then repeats the
    /// check, and fails unless that passes.
    pub fn with_types(&self, currency: Currency, dates: Dates) -> Self {
        let fitting = |part| self.fits(part).unwrap_or_else(|error| error.is_transient());
        let part = if dates == Dates::Typed { self.stated_part() } else { Ok(None) };
        self.read_as(match (self.column_type(), part) {
            (ColumnType::Decimal, _) if currency == Currency::Float => ColumnType::Double,
            (ColumnType::DateTime, Ok(Some(Part::Date))) if fitting(Part::Date) => ColumnType::Date,
            (ColumnType::DateTime, Ok(Some(Part::Time))) if fitting(Part::Time) => ColumnType::Time,
            (ColumnType::DateTime, Err(_)) => ColumnType::Date,
            (unchanged, _) => unchanged,
        })
    }

    /// Whether every value survives conversion to `part`, which is the one that the model marks.
    fn fits(&self, part: Part) -> Result<bool> {
        let stored = self.read_as(self.stored_type());
        self.fits_part().get_or_try_init(|| all_values_fit(&stored, part))
    }

    fn is_date_or_time(&self) -> bool {
        matches!(self.column_type(), ColumnType::Date | ColumnType::Time)
    }

    /// Fails if it is read as a date or a time, and the annotations that would decide that are
    /// damaged, or as [`check_fit`](Self::check_fit).
    pub(super) fn check_part(&self) -> Result<()> {
        if self.is_date_or_time()
            && let Err(error) = self.stated_part()
        {
            return Err(self.blame(error.within("its type under typed dates is not known")));
        }
        self.check_fit()
    }

    /// Fails if it is read as a date or a time only because its values could not be checked, and
    /// they still cannot be or do not fit.
    pub(super) fn check_fit(&self) -> Result<()> {
        if self.is_date_or_time()
            && let Some(part) = self.part()
            && !self.fits(part)?
        {
            let cause =
                "its type under typed dates was chosen while it could not be read; try again";
            return Err(self.blame(fault!(Io, "{cause}")));
        }
        Ok(())
    }

    /// A notice, if typed dates have left it a timestamp although the model marks it otherwise.
    #[cfg(feature = "export")]
    pub(crate) fn untyped_notice(&self) -> Option<String> {
        let marked = match self.part().filter(|_| self.column_type() == ColumnType::DateTime)? {
            Part::Date => "a date, but has times of day",
            Part::Time => "a time, but has days",
        };
        Some(self.remark(format_args!(
            "is marked as {marked}, so it stays a timestamp under the option dates=typed, and its type may differ from other models'"
        )))
    }
}

fn all_values_fit(column: &Column, part: Part) -> Result<bool> {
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
    // An entry that no row uses does not count, so check the rows. A run needs only one check.
    let mut buffer = vec![0; BATCH_ROWS];
    for (_, segment) in data.segments() {
        let (lowest, highest) = segment.min_max().unwrap_or_default();
        if let span @ ..BATCH_ROWS = (highest - lowest) as usize
            && span < segment.rows()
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
