//! The cases made of a user's own numbers.

use std::path::Path;

use runpack::xm::{self, Encoded, Encoder, Segment};

use super::conditions::{DataSummary, file_name};
use super::engine::{self, partial_case};
use super::figures::Case;
use super::measure::Bench;
use super::xm::SEGMENT;
use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::{input, integers};

/// A column of ids, encoded in segments as Power BI would.
pub struct UserData {
    file: String,
    ids: Vec<u32>,
    segments: Vec<Encoded>,
}

impl UserData {
    pub fn read(path: &Path, raw: bool) -> Outcome<Self> {
        let ids = integers::read_ids(&input::read(path)?, raw).in_file(path)?;
        if ids.is_empty() {
            return Err(Failure::input("there are no numbers to measure")).in_file(path);
        }
        let segments = ids.chunks(SEGMENT).map(xm::encode).collect::<runpack::Result<_>>()?;
        Ok(Self { file: file_name(path), ids, segments })
    }

    pub fn summary(&self) -> DataSummary {
        let values = self.ids.len();
        let bytes = self.segments.iter().map(|encoded| encoded.bytes().len()).sum();
        let bits_per_value = 8.0 * bytes as f64 / values as f64;
        DataSummary { file: self.file.clone(), values, bytes, bits_per_value }
    }

    /// Decoding takes the whole column, and the other cases its first segment.
    pub fn cases(&self, bench: &mut Bench<'_>) -> Outcome {
        let mut segments = Vec::new();
        for encoded in &self.segments {
            segments.push(Segment::parse(encoded.bytes(), encoded.layout())?);
        }
        super::xm::column(bench, Case::new("xm", "decode", self.ids.len(), 4), &segments)?;

        let first = &segments[0];
        let ids = &self.ids[..first.rows()];
        engine::cases(bench, first, None)?;

        let mut reordered = ids.to_vec();
        let median = *reordered.select_nth_unstable(ids.len() / 2).1;
        let case = partial_case("select_in, lower half", None, ids.len());
        bench.time_segment(case, first, vec![0; ids.len().div_ceil(8)], &|segment, bitmap| {
            segment.select_in(..=median, bitmap)
        })?;
        bench.time_segment(partial_case("sum", None, ids.len()), first, 0, &|segment, sum| {
            *sum = segment.sum();
            Ok(())
        })?;
        bench.time(
            Case { width: first.layout().width(), ..partial_case("encoding", None, ids.len()) },
            Vec::new(),
            |kernel| Encoder::new().with_kernel(kernel),
            |encoder, bytes| encoder.encode_into(ids, bytes).map(drop),
        )
    }
}
