//! A column as the catalog describes it.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use arrow_schema::{DataType, Field, TimeUnit};
use once_cell::race::{OnceBool, OnceBox};

use crate::error::{Error, Quoted, Result};
use crate::model::catalog::{ColumnEntry, SegmentEntry, Segments, Storage, ValueSource, idfmeta};
use crate::model::image::backup::{Backup, Fetched, FileId};
use crate::model::{FIRST_ID, State, Text};
use crate::xm::Layout;

/// A stored byte holds at most eight symbols, each of at most three bytes of UTF-8.
const MAX_TEXT_PER_BYTE: u64 = 24;

/// The type of a column's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColumnType {
    /// `Int64` in Arrow.
    Int64,
    /// `Float64`.
    Double,
    /// `Decimal128(19, 4)`.
    Decimal,
    /// `Timestamp(Millisecond)`, with no zone.
    DateTime,
    /// `Boolean`.
    Boolean,
    /// A dictionary of `Utf8`, with `Int32` keys.
    String,
    /// A dictionary of `Binary`, with `Int32` keys.
    Binary,
    /// `Date32`. Only [`Dates::Typed`](crate::model::Dates::Typed) gives it.
    Date,
    /// `Time32(Millisecond)`. Only [`Dates::Typed`](crate::model::Dates::Typed) gives it.
    Time,
}

/// Whether a date-time column holds only dates or only times, according to the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Part {
    /// The day alone.
    Date,
    /// The time of day alone.
    Time,
}

impl Part {
    pub(in crate::model) fn of_annotation(name: &str, value: &str) -> Option<Self> {
        match (name, value) {
            ("UnderlyingDateTimeDataType", "Date") => Some(Self::Date),
            ("UnderlyingDateTimeDataType", "Time") => Some(Self::Time),
            _ => None,
        }
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How a column's ids stand for its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// An id is an index into an unsorted dictionary.
    Hash,
    /// An id is the value, offset and scaled. A higher id never has a lower number. Nor does it
    /// have an earlier date, unless both dates lie before 1899-12-30.
    Value,
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// What the metadata says about one segment. [`verify`](crate::model::ColumnData::verify) checks
/// the ids against it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SegmentInfo {
    /// The rows of the table that it holds.
    pub rows: Range<usize>,
    /// Its partition, counted in row order.
    pub partition: usize,
    /// How its bytes are read.
    pub layout: Layout,
    /// Its lowest and highest id other than null; `None` if it has none.
    pub ids: Option<RangeInclusive<u32>>,
    /// Whether any row is null.
    pub has_nulls: bool,
}

/// A column of a [`Table`](crate::model::Table).
#[derive(Clone)]
pub struct Column(Arc<ColumnInner>, ColumnType);

struct ColumnInner {
    backup: Arc<Backup>,
    table: Arc<str>,
    entry: ColumnEntry,
    segments: OnceBox<Result<Vec<SegmentInfo>>>,
    fits_part: OnceBool,
}

impl Column {
    pub(in crate::model) fn new(
        entry: ColumnEntry,
        table: &Arc<str>,
        backup: &Arc<Backup>,
    ) -> Self {
        let column_type = entry.column_type;
        let (segments, fits_part) = Default::default();
        let backup = backup.clone();
        let table = table.clone();
        Self(Arc::new(ColumnInner { backup, table, entry, segments, fits_part }), column_type)
    }

    pub(super) fn read_as(&self, column_type: ColumnType) -> Self {
        Self(self.0.clone(), column_type)
    }

    /// The type in the model, whatever it is read as.
    pub(super) fn stored_type(&self) -> ColumnType {
        self.0.entry.column_type
    }

    /// The cached answer to whether every value survives conversion to its [`part`](Self::part).
    pub(super) fn fits_part(&self) -> &OnceBool {
        &self.0.fits_part
    }

    /// Whether the model marks it as a date or a time alone. Its values need not agree.
    pub fn part(&self) -> Option<Part> {
        self.stated_part().ok().flatten()
    }

    /// An error if the model's annotations are damaged.
    pub(super) fn stated_part(&self) -> Result<Option<Part>> {
        self.0.entry.part.clone()
    }

    /// The name, exactly as stored. It is untrusted text.
    pub fn name(&self) -> &str {
        &self.0.entry.name
    }

    /// The type of the values.
    pub fn column_type(&self) -> ColumnType {
        self.1
    }

    /// Whether its values were calculated. If not, its rows are null.
    pub fn state(&self) -> State {
        self.0.entry.state
    }

    /// Whether it is value-encoded, and no higher id among its rows has a lower value.
    pub(crate) fn rises_with_ids(&self) -> bool {
        let Ok(&Storage { source: ValueSource::Scaled(scale), .. }) = self.storage() else {
            return false;
        };
        let Ok(ids) = self.id_bounds() else { return false };
        match self.column_type() {
            ColumnType::Int64 | ColumnType::Double | ColumnType::Decimal => true,
            // Within a day before 1899-12-30, the time counts forward as the number falls.
            ColumnType::DateTime | ColumnType::Date | ColumnType::Time => {
                scale.factor().is_some()
                    || ids.is_none_or(|ids| scale.base >= -i64::from(*ids.start()))
            }
            _ => false,
        }
    }

    /// Whether it is value-encoded, and no id between two with a value stands for a fraction that
    /// its type cannot hold. Whole numbers and currency then rise in equal steps.
    #[cfg(feature = "datafusion")]
    pub(crate) fn has_value_for_each_id(&self) -> bool {
        let Ok(&Storage { source: ValueSource::Scaled(scale), .. }) = self.storage() else {
            return false;
        };
        scale.factor().is_some()
            || !matches!(self.column_type(), ColumnType::Int64 | ColumnType::Decimal)
    }

    /// A sentence about the column, for a person.
    pub(in crate::model) fn remark(&self, what: impl fmt::Display) -> String {
        format!("table {}, column {} {what}", Quoted(&self.0.table), Quoted(self.name()))
    }

    /// The Arrow field. It is always nullable.
    pub fn field(&self) -> Field {
        self.field_with(Text::Dictionary)
    }

    /// The Arrow field, with a choice of how text is typed.
    pub fn field_with(&self, text: Text) -> Field {
        let dictionary_of = |entries, large_entries| {
            let max_bytes = self.dictionary_bytes().saturating_mul(MAX_TEXT_PER_BYTE);
            let is_large =
                max_bytes.min(self.0.backup.options.max_dictionary_bytes) > i32::MAX as u64;
            DataType::Dictionary(
                Box::new(DataType::Int32),
                Box::new(if is_large { large_entries } else { entries }),
            )
        };
        let data_type = match self.column_type() {
            ColumnType::Int64 => DataType::Int64,
            ColumnType::Double => DataType::Float64,
            ColumnType::Decimal => DataType::Decimal128(19, 4),
            ColumnType::DateTime => DataType::Timestamp(TimeUnit::Millisecond, None),
            ColumnType::Date => DataType::Date32,
            ColumnType::Time => DataType::Time32(TimeUnit::Millisecond),
            ColumnType::Boolean => DataType::Boolean,
            ColumnType::String if text == Text::Plain => DataType::Utf8View,
            ColumnType::Binary if text == Text::Plain => DataType::BinaryView,
            ColumnType::String => dictionary_of(DataType::Utf8, DataType::LargeUtf8),
            ColumnType::Binary => dictionary_of(DataType::Binary, DataType::LargeBinary),
        };
        Field::new(self.name(), data_type, true)
    }

    /// How ids stand for values.
    ///
    /// # Errors
    ///
    /// If the catalog's entries for the column are damaged.
    pub fn encoding(&self) -> Result<Encoding> {
        Ok(match self.storage()?.source {
            ValueSource::Dictionary { .. } => Encoding::Hash,
            ValueSource::Scaled(_) => Encoding::Value,
        })
    }

    /// The size of its segments and its dictionary, without the model's XPress compression.
    ///
    /// # Errors
    ///
    /// If the catalog's entries for the column are damaged.
    pub fn stored_bytes(&self) -> Result<u64> {
        let data =
            self.storage()?.partitions.iter().map(|partition| self.0.backup.len(partition.data));
        Ok(data.fold(self.dictionary_bytes(), u64::saturating_add))
    }

    /// The metadata of all segments, in row order. This decodes no rows.
    ///
    /// # Errors
    ///
    /// If the metadata is damaged, or a segment passes the row limit.
    pub fn segment_infos(&self) -> Result<&[SegmentInfo]> {
        self.segment_infos_from(&mut Fetched::default())
    }

    /// Whether [`segment_infos`](Self::segment_infos) has nothing to decompress.
    #[cfg(feature = "datafusion")]
    pub(crate) fn has_cached_metadata(&self) -> bool {
        self.backup().is_whole() || self.0.segments.get().is_some()
    }

    pub(super) fn segment_infos_from(&self, fetched: &mut Fetched) -> Result<&[SegmentInfo]> {
        let known = match self.0.segments.get() {
            Some(known) => known,
            None => match self.read_segment_infos(fetched).map_err(|error| self.blame(error)) {
                Err(error) if error.is_transient() => return Err(error),
                read => self.0.segments.get_or_init(|| Box::new(read)),
            },
        };
        known.as_deref().map_err(Error::clone)
    }

    /// The number of rows that the metadata gives.
    ///
    /// # Errors
    ///
    /// As [`segment_infos`](Self::segment_infos).
    pub fn rows(&self) -> Result<usize> {
        if let Some(rows) = self.0.entry.stated_rows {
            return self.backup().options.check_table_rows(rows).map_err(|error| self.blame(error));
        }
        Ok(self.segment_infos()?.last().map_or(0, |last| last.rows.end))
    }

    /// The lowest and the highest id other than null that the metadata gives, if there is any.
    ///
    /// # Errors
    ///
    /// As [`segment_infos`](Self::segment_infos).
    pub fn id_bounds(&self) -> Result<Option<RangeInclusive<u32>>> {
        let each = self.segment_infos()?.iter().filter_map(|info| info.ids.clone());
        Ok(each.reduce(|all, ids| *all.start().min(ids.start())..=*all.end().max(ids.end())))
    }

    pub(crate) fn dictionary_bytes(&self) -> u64 {
        self.dictionary_file().map_or(0, |file| self.0.backup.len(file))
    }

    pub(super) fn dictionary_file(&self) -> Option<FileId> {
        match self.0.entry.storage {
            Ok(Storage { source: ValueSource::Dictionary { file, .. }, .. }) => file,
            _ => None,
        }
    }

    fn read_segment_infos(&self, fetched: &mut Fetched) -> Result<Vec<SegmentInfo>> {
        let backup = &self.0.backup;
        let mut infos = Vec::new();
        let mut end = 0_usize;
        for (partition, stored) in self.storage()?.partitions.iter().enumerate() {
            let segments = match &stored.segments {
                Segments::Listed(segments) => segments.clone(),
                Segments::InFile(file) => backup
                    .unpack(*file, fetched)
                    .and_then(|bytes| idfmeta::parse(&bytes))
                    .map_err(|error| error.within("its segment metadata"))?,
            };
            for SegmentEntry { layout, lowest_id, highest_id, has_nulls } in segments {
                backup.options.check_segment_rows(layout.rows() as u64)?;
                let total = (end as u64).saturating_add(layout.rows() as u64);
                let rows = end..backup.options.check_table_rows(total)?;
                let ids =
                    (highest_id >= FIRST_ID && !rows.is_empty()).then_some(lowest_id..=highest_id);
                end = rows.end;
                infos.push(SegmentInfo { rows, partition, layout, ids, has_nulls });
            }
        }
        Ok(infos)
    }

    pub(in crate::model) fn storage(&self) -> Result<&Storage> {
        self.0.entry.storage.as_ref().map_err(|error| self.blame(error.clone()))
    }

    pub(in crate::model) fn backup(&self) -> &Backup {
        &self.0.backup
    }

    /// Adds the table's and the column's name to an error.
    pub(crate) fn blame(&self, error: Error) -> Error {
        error.in_table(&self.0.table).in_column(&self.0.entry.name)
    }
}

impl fmt::Debug for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Column")
            .field("name", &self.name())
            .field("type", &self.column_type())
            .finish()
    }
}
