//! Encoded pages, compressed and joined into a column chunk with its statistics and page index.

use bytes::Bytes;
use parquet::basic::{BoundaryOrder, Compression, Encoding, PageType, Type};
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{
    ColumnChunkMetaData, ColumnIndexBuilder, LevelHistogram, OffsetIndexBuilder, PageEncodingStats,
};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::bounds::{Bounds, statistics};
use super::plain::Plain;
use crate::error::{Result, fault};
use crate::export::foreign::Ours;

/// What a data page holds.
#[derive(Clone, Copy, Default)]
pub(super) struct Content {
    pub(super) rows: usize,
    pub(super) nulls: usize,
    /// The lowest and the highest place in the sorted dictionary, which for booleans is the value.
    pub(super) places: Option<(u32, u32)>,
    /// The bytes of all its text.
    pub(super) text_bytes: u64,
}

impl Content {
    pub(super) fn widen(&mut self, (lowest, highest): (u32, u32)) {
        self.places = Some(
            self.places
                .map_or((lowest, highest), |(low, high)| (low.min(lowest), high.max(highest))),
        );
    }

    fn histogram(&self) -> Option<LevelHistogram> {
        Some(vec![self.nulls as i64, (self.rows - self.nulls) as i64].into())
    }
}

pub(super) struct Finished {
    pub(super) bytes: Bytes,
    pub(super) summary: ColumnCloseResult,
}

pub(super) struct Builder<'c> {
    column: &'c ColumnDescPtr,
    /// Booleans have none.
    dictionary: Option<&'c Plain>,
    sink: TrackedWrite<Vec<u8>>,
    snappy: snap::raw::Encoder,
    uncompressed_bytes: usize,
    pages: Vec<(PageWriteSpec, Content)>,
}

impl<'c> Builder<'c> {
    pub(super) fn new(column: &'c ColumnDescPtr, dictionary: Option<&'c Plain>) -> Result<Self> {
        let (sink, snappy) = (TrackedWrite::new(Vec::new()), snap::raw::Encoder::new());
        let mut builder =
            Self { column, dictionary, sink, snappy, uncompressed_bytes: 0, pages: Vec::new() };
        if let Some(dictionary) = dictionary {
            builder.write(&dictionary.bytes, |buf| Page::DictionaryPage {
                buf,
                num_values: dictionary.lengths.len() as u32,
                encoding: Encoding::PLAIN,
                is_sorted: true,
            })?;
        }
        Ok(builder)
    }

    fn encoding(&self) -> Encoding {
        self.dictionary.map_or(Encoding::PLAIN, |_| Encoding::RLE_DICTIONARY)
    }

    /// `levels` say which rows are null, and `values` are the parts that follow them.
    pub(super) fn add_page(
        &mut self,
        levels: &[u8],
        values: [&[u8]; 2],
        content: Content,
    ) -> Result<()> {
        let bytes = [&(levels.len() as u32).to_le_bytes(), levels, values[0], values[1]].concat();
        let encoding = self.encoding();
        let written = self.write(&bytes, |buf| Page::DataPage {
            buf,
            num_values: content.rows as u32,
            encoding,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        })?;
        self.pages.push((written, content));
        Ok(())
    }

    fn write(&mut self, bytes: &[u8], page: impl FnOnce(Bytes) -> Page) -> Result<PageWriteSpec> {
        let compressed =
            self.snappy.compress_vec(bytes).map_err(|error| fault!(LimitExceeded, "{error}"))?;
        let page = CompressedPage::new(page(compressed.into()), bytes.len());
        let written = SerializedPageWriter::new(&mut self.sink).write_page(page).ours()?;
        self.uncompressed_bytes += written.uncompressed_size;
        Ok(written)
    }

    fn bounds(&self, content: &Content) -> Option<Bounds> {
        content.places.map(|(lowest, highest)| match self.dictionary {
            Some(values) => Bounds::new(values.value(lowest), values.value(highest), self.column),
            None => Bounds::new(&[lowest as u8], &[highest as u8], self.column),
        })
    }

    fn text_bytes(&self, content: &Content) -> Option<i64> {
        (self.column.physical_type() == Type::BYTE_ARRAY).then_some(content.text_bytes as i64)
    }

    fn boundary_order(&self) -> BoundaryOrder {
        let places = || self.pages.iter().filter_map(|(_, content)| content.places);
        if places().is_sorted_by(|a, b| a.0 <= b.0 && a.1 <= b.1) {
            BoundaryOrder::ASCENDING
        } else if places().is_sorted_by(|a, b| a.0 >= b.0 && a.1 >= b.1) {
            BoundaryOrder::DESCENDING
        } else {
            BoundaryOrder::UNORDERED
        }
    }

    pub(super) fn finish(self) -> Result<Finished> {
        let (mut columns, mut offsets, mut all) = (
            ColumnIndexBuilder::new(self.column.physical_type()),
            OffsetIndexBuilder::new(),
            Content::default(),
        );
        let nans = (self.column.physical_type() == Type::DOUBLE).then_some(0);
        for (written, content) in &self.pages {
            let (min, max) =
                self.bounds(content).map(|bounds| (bounds.min, bounds.max)).unwrap_or_default();
            columns.append(content.places.is_none(), min, max, content.nulls as i64, nans);
            columns.append_histograms(&None, &content.histogram());
            offsets.append_offset_and_size(written.offset as i64, written.compressed_size as i32);
            offsets.append_row_count(content.rows as i64);
            offsets.append_unencoded_byte_array_data_bytes(self.text_bytes(content));
            (all.rows, all.nulls) = (all.rows + content.rows, all.nulls + content.nulls);
            all.text_bytes += content.text_bytes;
            content.places.into_iter().for_each(|places| all.widen(places));
        }
        columns.set_boundary_order(self.boundary_order());

        let pages = |page_type, encoding, count: usize| PageEncodingStats {
            page_type,
            encoding,
            count: count as i32,
        };
        let page_counts = self
            .dictionary
            .map(|_| pages(PageType::DICTIONARY_PAGE, Encoding::PLAIN, 1))
            .into_iter()
            .chain([pages(PageType::DATA_PAGE, self.encoding(), self.pages.len())]);
        let len = self.sink.bytes_written();
        let metadata = ColumnChunkMetaData::builder(self.column.clone())
            .set_compression(Compression::SNAPPY)
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, self.encoding()])
            .set_page_encoding_stats(page_counts.collect())
            .set_total_compressed_size(len as i64)
            .set_total_uncompressed_size(self.uncompressed_bytes as i64)
            .set_num_values(all.rows as i64)
            .set_dictionary_page_offset(self.dictionary.map(|_| 0))
            .set_data_page_offset(self.pages.first().map_or(0, |(first, _)| first.offset as i64))
            .set_statistics(statistics(self.bounds(&all).as_ref(), all.nulls as u64, self.column))
            .set_unencoded_byte_array_data_bytes(self.text_bytes(&all))
            .set_definition_level_histogram(all.histogram());
        let summary = ColumnCloseResult {
            bytes_written: len as u64,
            rows_written: all.rows as u64,
            metadata: metadata.build().ours()?,
            bloom_filter: None,
            column_index: Some(columns.build().ours()?),
            offset_index: Some(offsets.build()),
        };
        Ok(Finished { bytes: self.sink.into_inner().ours()?.into(), summary })
    }
}
