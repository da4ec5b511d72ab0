//! Encoded pages, compressed and joined into a column chunk with its statistics and page index.

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, PageType, Type};
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{
    ColumnChunkMetaData, LevelHistogram, OffsetIndexBuilder, PageEncodingStats,
};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::bounds::{Bounds, statistics};
use super::index::{IndexedPage, column_index};
use crate::error::{Result, fault};
use crate::export::foreign::IntoRunpackResult;

/// What a data page holds.
#[derive(Default)]
pub(super) struct PageStats {
    pub(super) rows: usize,
    pub(super) nulls: usize,
    pub(super) nans: usize,
    /// The bytes of all its text.
    pub(super) text_bytes: u64,
    /// Of the values that are neither null nor NaN.
    pub(super) bounds: Option<Bounds>,
}

impl PageStats {
    fn histogram(&self) -> Option<LevelHistogram> {
        Some(vec![self.nulls as i64, (self.rows - self.nulls) as i64].into())
    }
}

pub(super) struct FinishedChunk {
    pub(super) bytes: Bytes,
    pub(super) summary: ColumnCloseResult,
}

pub(super) struct ChunkBuilder<'c> {
    column: &'c ColumnDescPtr,
    has_dictionary: bool,
    sink: TrackedWrite<Vec<u8>>,
    snappy: snap::raw::Encoder,
    uncompressed_bytes: usize,
    pages: Vec<(PageWriteSpec, PageStats)>,
}

impl<'c> ChunkBuilder<'c> {
    /// For pages of plain values.
    pub(super) fn new(column: &'c ColumnDescPtr) -> Self {
        Self {
            column,
            has_dictionary: false,
            sink: TrackedWrite::new(Vec::new()),
            snappy: snap::raw::Encoder::new(),
            uncompressed_bytes: 0,
            pages: Vec::new(),
        }
    }

    /// For pages of indices into a dictionary of `count` sorted `entries`, given in plain encoding.
    pub(super) fn with_dictionary(
        column: &'c ColumnDescPtr,
        entries: &[u8],
        count: usize,
    ) -> Result<Self> {
        let mut builder = Self { has_dictionary: true, ..Self::new(column) };
        builder.write(entries, |buf| Page::DictionaryPage {
            buf,
            num_values: count as u32,
            encoding: Encoding::PLAIN,
            is_sorted: true,
        })?;
        Ok(builder)
    }

    fn encoding(&self) -> Encoding {
        if self.has_dictionary { Encoding::RLE_DICTIONARY } else { Encoding::PLAIN }
    }

    /// `levels` say which rows are null, and `values` are the parts that follow them.
    pub(super) fn add_page(
        &mut self,
        levels: &[u8],
        values: [&[u8]; 2],
        content: PageStats,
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
        let written = SerializedPageWriter::new(&mut self.sink).write_page(page).into_runpack()?;
        self.uncompressed_bytes += written.uncompressed_size;
        Ok(written)
    }

    fn text_bytes(&self, content: &PageStats) -> Option<i64> {
        (self.column.physical_type() == Type::BYTE_ARRAY).then_some(content.text_bytes as i64)
    }

    pub(super) fn finish(self) -> Result<FinishedChunk> {
        let mut index = Vec::new();
        let mut offsets = OffsetIndexBuilder::new();
        let mut all = PageStats::default();
        let is_real = self.column.physical_type() == Type::DOUBLE;
        for (written, content) in &self.pages {
            index.push(IndexedPage {
                is_null: content.nulls == content.rows,
                bounds: content.bounds.clone(),
                nulls: content.nulls as i64,
                nans: is_real.then_some(content.nans as i64),
                histograms: [None, content.histogram()],
            });
            offsets.append_offset_and_size(written.offset as i64, written.compressed_size as i32);
            offsets.append_row_count(content.rows as i64);
            offsets.append_unencoded_byte_array_data_bytes(self.text_bytes(content));
            all.rows += content.rows;
            all.nulls += content.nulls;
            all.nans += content.nans;
            all.text_bytes += content.text_bytes;
        }
        let bounds =
            Bounds::of_all(index.iter().filter_map(|page| page.bounds.as_ref()), self.column);
        let nans = is_real.then_some(all.nans as u64);

        let pages = |page_type, encoding, count: usize| PageEncodingStats {
            page_type,
            encoding,
            count: count as i32,
        };
        let page_counts = self
            .has_dictionary
            .then(|| pages(PageType::DICTIONARY_PAGE, Encoding::PLAIN, 1))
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
            .set_dictionary_page_offset(self.has_dictionary.then_some(0))
            .set_data_page_offset(self.pages.first().map_or(0, |(first, _)| first.offset as i64))
            .set_statistics(statistics(bounds.as_ref(), Some(all.nulls as u64), nans, self.column))
            .set_unencoded_byte_array_data_bytes(self.text_bytes(&all))
            .set_definition_level_histogram(all.histogram());
        let summary = ColumnCloseResult {
            bytes_written: len as u64,
            rows_written: all.rows as u64,
            metadata: metadata.build().into_runpack()?,
            bloom_filter: None,
            column_index: column_index(&index, self.column)?,
            offset_index: Some(offsets.build()),
        };
        Ok(FinishedChunk { bytes: self.sink.into_inner().into_runpack()?.into(), summary })
    }
}
