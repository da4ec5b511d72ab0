//! The cases made of a model's own segments.

use std::collections::BTreeMap;

use runpack::model::Model;
use runpack::xm::Segment;

use super::measure::Bench;
use crate::cli::failure::{Failure, Outcome};

/// The most rows of one case, which keeps the run short and its two buffers small.
const MOST_ROWS: usize = 1 << 24;

/// A case for each width.
pub fn segments(bench: &mut Bench<'_>, model: &Model) -> Outcome {
    let mut columns = Vec::new();
    for table in model.tables() {
        for column in table.columns()? {
            columns.push(table.load(column)?);
        }
    }
    let mut by_width = BTreeMap::<_, (usize, Vec<Segment<'_>>)>::new();
    for (_, segment) in columns
        .iter()
        .flat_map(|column| column.segments())
        .filter(|(_, segment)| segment.rows() > 0)
    {
        let (rows, segments) = by_width.entry(segment.layout().width()).or_default();
        if *rows < MOST_ROWS {
            segments.push(segment.slice(..segment.rows().min(MOST_ROWS - *rows))?);
        }
        *rows += segment.rows();
    }
    if by_width.is_empty() {
        return Err(Failure::input("the model holds no rows to measure"));
    }
    for (width, (rows, segments)) in by_width {
        let packing = width.map_or("sequence".into(), |width| format!("width {width}"));
        let sample =
            if rows > MOST_ROWS { format!(", a sample of {rows} rows") } else { String::new() };
        super::xm::column(
            bench,
            &format!(
                "{packing}, {}{sample}",
                crate::cli::terminal::count(segments.len(), "segment")
            ),
            &segments,
        )?;
    }
    Ok(())
}
