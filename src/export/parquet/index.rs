//! The column index, which has each page's bounds.

use parquet::basic::{BoundaryOrder, SortOrder};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{ColumnIndexBuilder, LevelHistogram};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::schema::types::ColumnDescriptor;

use super::bounds::{Bounds, compare, is_real, statistics};
use crate::error::Result;
use crate::export::foreign::IntoRunpackResult;

pub(super) struct IndexedPage {
    pub(super) is_null: bool,
    pub(super) bounds: Option<Bounds>,
    pub(super) nulls: i64,
    pub(super) nans: Option<i64>,
    /// Of the repetition levels and of the definition levels.
    pub(super) histograms: [Option<LevelHistogram>; 2],
}

/// `None` if a page holds only NaN, which an index cannot express.
pub(super) fn column_index(
    pages: &[IndexedPage],
    column: &ColumnDescriptor,
) -> Result<Option<ColumnIndexMetaData>> {
    if pages.iter().any(|page| !page.is_null && page.bounds.is_none()) {
        return Ok(None);
    }
    let mut index = ColumnIndexBuilder::new(column.physical_type());
    for page in pages {
        let (min, max) =
            page.bounds.clone().map(|bounds| (bounds.min, bounds.max)).unwrap_or_default();
        index.append(page.is_null, min, max, page.nulls, page.nans);
        index.append_histograms(&page.histograms[0], &page.histograms[1]);
    }
    // Truncating text can change the order, so the order is that of the stored bounds.
    let rises = |a: &Bounds, b: &Bounds| {
        compare(&a.min, &b.min, column).is_le() && compare(&a.max, &b.max, column).is_le()
    };
    let bounds = || pages.iter().filter_map(|page| page.bounds.as_ref());
    index.set_boundary_order(if bounds().is_sorted_by(|a, b| rises(a, b)) {
        BoundaryOrder::ASCENDING
    } else if bounds().is_sorted_by(|a, b| rises(b, a)) {
        BoundaryOrder::DESCENDING
    } else {
        BoundaryOrder::UNORDERED
    });
    index.build().map(Some).into_runpack()
}

/// Makes a chunk that the `parquet` crate wrote follow the same rules. That crate bounds floats by
/// their total order, and determines the order of text before truncating it.
pub(super) fn normalize(chunk: &mut ColumnCloseResult) -> Result<()> {
    let column = chunk.metadata.column_descr_ptr();
    if let Some(written) = chunk.metadata.statistics().filter(|_| is_real(&column)) {
        let bounds = written.min_bytes_opt().zip(written.max_bytes_opt());
        let bounds = bounds.and_then(|(min, max)| Bounds::stored(min, max, [true; 2], &column));
        let mended =
            statistics(bounds.as_ref(), written.null_count_opt(), written.nan_count_opt(), &column);
        chunk.metadata =
            chunk.metadata.clone().into_builder().set_statistics(mended).build().into_runpack()?;
    }
    let Some(index) = &chunk.column_index else { return Ok(()) };
    let mut pages = Vec::new();
    for page in 0..index.num_pages() as usize {
        let stored = |min: &[u8], max: &[u8]| Bounds::stored(min, max, [false; 2], &column);
        macro_rules! of_reals {
            ($reals:ident) => {
                ($reals.min_value(page).zip($reals.max_value(page)))
                    .and_then(|(min, max)| stored(&min.to_le_bytes(), &max.to_le_bytes()))
            };
        }
        let bounds = match index {
            ColumnIndexMetaData::FLOAT(reals) => of_reals!(reals),
            ColumnIndexMetaData::DOUBLE(reals) => of_reals!(reals),
            ColumnIndexMetaData::BYTE_ARRAY(bytes)
            | ColumnIndexMetaData::FIXED_LEN_BYTE_ARRAY(bytes)
                if is_real(&column) || column.sort_order() == SortOrder::UNSIGNED =>
            {
                bytes
                    .min_value(page)
                    .zip(bytes.max_value(page))
                    .and_then(|(min, max)| stored(min, max))
            }
            _ => return Ok(()),
        };
        let histograms =
            [index.repetition_level_histogram(page), index.definition_level_histogram(page)];
        pages.push(IndexedPage {
            is_null: index.is_null_page(page),
            bounds,
            nulls: index.null_count(page).unwrap_or(0),
            nans: index.nan_count(page),
            histograms: histograms.map(|counts| counts.map(|counts| counts.to_vec().into())),
        });
    }
    chunk.column_index = column_index(&pages, &column)?;
    Ok(())
}
