//! A column whose files have been read.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;

use super::values::{BufferPool, Values};
use crate::error::{Result, fault};
use crate::model::image::backup::Fetched;
use crate::model::{Column, FIRST_ID, NULL_ID, SegmentInfo, Text};
use crate::util::alloc::try_with_capacity;
use crate::xm::{OwnedSegment, Segment, decode_column_into};

/// A column's checked segments and its decoded dictionary. See [`Column::load`].
///
/// ```
/// use runpack::model::{Model, NULL_ID};
///
/// let model = Model::open("examples/sample.pbix")?;
/// let discount = model.table("Sales")?.column("Discount")?.load()?;
/// let nulls: usize = discount.segments().map(|(_, segment)| segment.count_in(NULL_ID..=NULL_ID)).sum();
/// assert_eq!(nulls, discount.read(0..discount.rows())?.null_count());
/// # Ok::<(), runpack::Error>(())
/// ```
pub struct ColumnData {
    column: Column,
    segments: Arc<[(SegmentInfo, OwnedSegment)]>,
    values: Values,
}

impl Column {
    /// The lowest and the highest value, as an array of two, where the metadata alone gives them:
    /// for value-encoded numbers and dates that are not all null, and that rise with their ids.
    ///
    /// # Errors
    ///
    /// If the metadata is damaged.
    pub fn value_bounds(&self) -> Result<Option<ArrayRef>> {
        let Some(ids) = self.id_bounds()?.filter(|_| self.rises_with_ids()) else {
            return Ok(None);
        };
        let values = Values::load(self, &mut Fetched::default(), None);
        let bounds = values.and_then(|values| values.convert(&[*ids.start(), *ids.end()]));
        bounds.map(Some).map_err(|error| self.blame(error))
    }
}

impl ColumnData {
    pub(super) fn load(
        column: &Column,
        mut fetched: Fetched,
        plain_rows: Option<usize>,
    ) -> Result<Self> {
        column.check_part()?;
        let mut infos = column.segment_infos_from(&mut fetched)?;
        let mut segments = Vec::new();
        for (number, partition) in column.storage()?.partitions.iter().enumerate() {
            let partition_infos;
            (partition_infos, infos) =
                infos.split_at(infos.partition_point(|info| info.partition == number));
            let in_file = |error: crate::Error| {
                column.blame(error.within(format_args!("the data of partition {number}")))
            };
            let bytes = column.backup().unpack(partition.data, &mut fetched).map_err(in_file)?;
            let layouts = partition_infos.iter().map(|info| info.layout);
            let parsed = OwnedSegment::parse_all(bytes, layouts).map_err(in_file)?;
            segments.extend(partition_infos.iter().cloned().zip(parsed));
        }
        let values = Values::load(column, &mut fetched, plain_rows)
            .map_err(|error| column.blame(error.within("its dictionary")))?;
        Ok(Self { column: column.clone(), segments: segments.into(), values })
    }

    /// Whether its strings are still undecoded, because it was
    /// [loaded](crate::model::Table::load_each) for only a few rows. Each read then decodes just
    /// the entries that it needs, as plain text, and there is no [`dictionary`](Self::dictionary).
    pub fn is_deferred(&self) -> bool {
        self.values.deferred.is_some()
    }

    /// The same column as [`Column::load`] gives it. The segments are shared, and a
    /// [deferred](Self::is_deferred) dictionary is decoded without being read again.
    ///
    /// # Errors
    ///
    /// If the dictionary is damaged or passes a limit.
    pub fn with_dictionary(&self) -> Result<Self> {
        let values = match &self.values.deferred {
            Some(deferred) => Values::decode(&self.column, Some(deferred.stored())),
            None => Values::load(&self.column, &mut Fetched::default(), None),
        };
        Ok(Self {
            column: self.column.clone(),
            segments: self.segments.clone(),
            values: values.map_err(|error| self.column.blame(error.within("its dictionary")))?,
        })
    }

    /// Whether the dictionary is deferred, but should be decoded before this many rows are read.
    pub(crate) fn needs_dictionary_for(&self, rows: usize) -> bool {
        self.values.deferred.as_ref().is_some_and(|deferred| !deferred.suits(rows))
    }

    /// Roughly the memory that it holds in addition to its
    /// [model's](crate::model::Model::memory_bytes).
    pub fn memory_bytes(&self) -> usize {
        let storage = self.column.storage();
        let data =
            storage.iter().flat_map(|storage| &storage.partitions).map(|partition| partition.data);
        let stored_dictionary = self.column.dictionary_file().filter(|_| self.is_deferred());
        let files =
            data.chain(stored_dictionary).map(|file| self.column.backup().extra_bytes(file));
        files.sum::<u64>() as usize + self.values.memory_bytes()
    }

    /// Chooses how [`read`](Self::read) and [`values_of`](Self::values_of) type text. Plain text
    /// takes 16 more bytes for each dictionary entry.
    ///
    /// # Errors
    ///
    /// If memory runs out, or one value has 2 GiB or more.
    pub fn with_text(mut self, text: Text) -> Result<Self> {
        if self.is_deferred() && text != Text::Plain {
            self = self.with_dictionary()?;
        }
        self.values.set_text(text).map_err(|error| self.column.blame(error))?;
        Ok(self)
    }

    /// The column that this was loaded from.
    pub fn column(&self) -> &Column {
        &self.column
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.segments.last().map_or(0, |(last, _)| last.rows.end)
    }

    /// The raw segments in row order, each with its metadata.
    pub fn segments(&self) -> impl ExactSizeIterator<Item = (&SegmentInfo, Segment<'_>)> {
        self.segments.iter().map(|(info, owned)| (info, self.with_options(owned)))
    }

    /// The segments that hold `rows`, each [sliced](Segment::slice) to its share of them.
    ///
    /// # Errors
    ///
    /// If the rows pass the end of the column.
    pub fn slices(&self, rows: Range<usize>) -> Result<Vec<(&SegmentInfo, Segment<'_>)>> {
        if rows.start > rows.end || rows.end > self.rows() {
            return Err(self.column.blame(fault!(
                OutOfRange,
                "the rows {rows:?} were asked for, but it has {}",
                self.rows()
            )));
        }
        let from_first = &self.segments
            [self.segments.partition_point(|(info, _)| info.rows.end <= rows.start)..];
        let overlapping = from_first.iter().take_while(|(info, _)| info.rows.start < rows.end);
        let slices = overlapping.map(|(info, owned)| {
            let range = rows.start.saturating_sub(info.rows.start)
                ..rows.end.min(info.rows.end) - info.rows.start;
            Ok((info, self.with_options(owned).slice(range)?))
        });
        slices.collect()
    }

    /// The entries of the dictionary, of which the first has the id [`FIRST_ID`]. A value-encoded
    /// column of numbers has none. Entries may repeat, and some may be unused.
    pub fn dictionary(&self) -> Option<&ArrayRef> {
        self.values.entries.dictionary.as_ref()
    }

    /// The values of any ids, as an array of the column's [field](Column::field).
    ///
    /// # Errors
    ///
    /// If an id has no value, or one that the column's type cannot hold.
    pub fn values_of(&self, ids: &[u32]) -> Result<ArrayRef> {
        self.values.convert(ids).map_err(|error| self.column.blame(error))
    }

    /// The values of a range of rows, on the calling thread.
    ///
    /// # Errors
    ///
    /// As [`slices`](Self::slices) and [`values_of`](Self::values_of), or if memory runs out.
    pub fn read(&self, rows: Range<usize>) -> Result<ArrayRef> {
        self.read_reusing(rows, &BufferPool::default())
    }

    pub(super) fn read_reusing(&self, rows: Range<usize>, pool: &BufferPool) -> Result<ArrayRef> {
        let (infos, slices): (Vec<_>, Vec<_>) = self.slices(rows.clone())?.into_iter().unzip();
        match self.values.read(&slices, None, infos.iter().any(|info| info.has_nulls), pool) {
            Some(array) => Ok(array),
            None => self.values_of(&self.ids(rows)?),
        }
    }

    /// The values of the selected rows of one of the [`slices`](Self::slices).
    #[cfg(feature = "datafusion")]
    pub(crate) fn read_selected(
        &self,
        info: &SegmentInfo,
        slice: &Segment<'_>,
        selection: &arrow_buffer::BooleanBuffer,
    ) -> Result<ArrayRef> {
        let slices = std::slice::from_ref(slice);
        if let Some(array) =
            self.values.read(slices, Some(selection), info.has_nulls, &BufferPool::default())
        {
            return Ok(array);
        }
        let mut ids = vec![0; selection.count_set_bits()];
        slice.decode_selected_into(&selection.sliced(), &mut ids)?;
        self.values_of(&ids)
    }

    /// The number of rows whose date is NaN or infinite, and so is read as null.
    pub(super) fn rows_made_null(&self) -> usize {
        if self.values.entries.null_ids.is_empty() {
            return 0;
        }
        let null_ids = self.values.entries.null_ids.iter().copied().collect();
        self.segments().map(|(_, segment)| segment.count_in_set(&null_ids)).sum()
    }

    /// The ids of a range of rows, unchecked.
    pub(crate) fn ids(&self, rows: Range<usize>) -> Result<Vec<u32>> {
        let mut ids = try_with_capacity(rows.len())?;
        ids.resize(rows.len(), 0);
        let slices = Vec::from_iter(self.slices(rows)?.into_iter().map(|(_, slice)| slice));
        decode_column_into(&slices, &mut ids).map(|()| ids)
    }

    /// Checks each segment's ids against its stored lowest id, highest id and null flag, and that
    /// they stay within the dictionary. This decodes no segment.
    ///
    /// # Errors
    ///
    /// At the first segment that fails.
    pub fn verify(&self) -> Result<()> {
        self.segments().enumerate().try_for_each(|(number, (info, segment))| {
            self.verify_segment(info, &segment)
                .map_err(|error| self.column.blame(error.within(format_args!("segment {number}"))))
        })
    }

    fn verify_segment(&self, info: &SegmentInfo, segment: &Segment<'_>) -> Result<()> {
        let bounds = segment.min_max_from(FIRST_ID);
        let not_values = segment.count_in(..FIRST_ID);
        if not_values > 0 && segment.count_in(..NULL_ID) > 0 {
            return Err(fault!(
                Corrupt,
                "a row holds an id below {NULL_ID}, which is neither null nor a value"
            ));
        }
        if let Some((lowest, highest)) = bounds {
            self.values.convert(&[lowest, highest])?;
            let unfit = &self.values.entries.unfit;
            if let Some(&id) = unfit
                .iter()
                .find(|&&id| (lowest..=highest).contains(&id) && segment.count_in(id..=id) > 0)
            {
                self.values.convert(&[id])?;
            }
        }
        let found = bounds.map(|(lowest, highest)| lowest..=highest);
        if found != info.ids {
            let format_ids = |ids: &Option<_>| {
                ids.as_ref().map_or("none".into(), |ids| format!("{ids:?}").replace("..=", " to "))
            };
            let found = format_ids(&found);
            let stored = format_ids(&info.ids);
            return Err(fault!(
                Corrupt,
                "its ids are {found}, but its stored lowest and highest id say {stored}"
            ));
        }
        if (not_values > 0) != info.has_nulls && !info.rows.is_empty() {
            return Err(fault!(
                Corrupt,
                "it has {not_values} nulls, but its stored null flag is {}",
                info.has_nulls
            ));
        }
        Ok(())
    }

    fn with_options<'s>(&self, owned: &'s OwnedSegment) -> Segment<'s> {
        let options = &self.column.backup().options;
        owned.segment().with_kernel(options.kernel).with_row_limit(options.max_segment_rows)
    }
}

impl std::fmt::Debug for ColumnData {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ColumnData")
            .field("column", &self.column)
            .field("segments", &self.segments.len())
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use arrow_buffer::BooleanBuffer;

    use super::BufferPool;
    use crate::model::{Model, Text};
    use runpack_test_support::builder::{self, samples};

    /// If the direct path gave up, the fallback to `values_of` would hide it.
    #[test]
    fn valid_rows_of_every_type_are_read_directly() {
        let mut tables = [samples::every_type(), samples::segmented(1)];
        // A column with no values has no id that is known to be good.
        tables[0].columns.retain(|column| !column.name.starts_with("no "));
        let model = Model::from_bytes(&builder::model(&tables)).unwrap();
        for column in model.tables().iter().flat_map(|table| table.columns().unwrap()) {
            for text in [Text::Dictionary, Text::Plain] {
                let data = column.load().unwrap().with_text(text).unwrap();
                for (info, slice) in data.slices(0..data.rows()).unwrap() {
                    let thirds = BooleanBuffer::collect_bool(slice.rows(), |row| row % 3 == 0);
                    let ids = slice.decode().unwrap();
                    for (selection, step) in [(None, 1), (Some(&thirds), 3)] {
                        let slices = std::slice::from_ref(&slice);
                        let read = data.values.read(
                            slices,
                            selection,
                            info.has_nulls,
                            &BufferPool::default(),
                        );
                        let ids = Vec::from_iter(ids.iter().copied().step_by(step));
                        assert!(read == data.values_of(&ids).ok(), "{}", column.name());
                    }
                }
            }
        }
    }
}
