//! An earlier run, read from its JSON.

use std::path::Path;

use serde::Deserialize;

use super::figures::{Case, Change};
use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::input;

#[derive(Deserialize)]
pub struct Baseline {
    cpu: Option<String>,
    results: Vec<Earlier>,
}

#[derive(Deserialize)]
struct Earlier {
    codec: String,
    case: String,
    kernel: String,
    threads: usize,
    values: Option<usize>,
    values_per_second: f64,
    /// The first releases give no spread.
    slowest: Option<f64>,
    fastest: Option<f64>,
}

impl Baseline {
    pub fn read(path: &Path) -> Outcome<Self> {
        serde_json::from_str(&input::text(&input::read(path)?))
            .map_err(|error| {
                Failure::input(format_args!(
                    "this is not the JSON of `runpack bench --json`: {error}"
                ))
            })
            .in_file(path)
    }

    /// Why its ratios may mislead, or why there are none.
    pub fn notice(&self, cases: &[Case], cpu: &str) -> Option<String> {
        if cases.iter().flat_map(|case| &case.timings).all(|timing| timing.baseline.is_none()) {
            return Some("the baseline has none of these cases".into());
        }
        self.cpu
            .as_ref()
            .filter(|own| *own != cpu)
            .map(|own| format!("the baseline is from another CPU: {own}"))
    }

    /// Gives each timing its ratio, if the same work was timed before.
    pub fn compare(&self, case: &mut Case) {
        for now in &mut case.timings {
            let is_same = |own: &&Earlier| {
                (&*own.codec, &own.case, &*own.kernel, own.threads)
                    == (case.codec, &case.name, now.method, now.threads)
                    && own.values.is_none_or(|values| values == case.values)
                    && own.values_per_second > 0.0
            };
            now.baseline = self.results.iter().find(is_same).map(|earlier| {
                let ratio = now.median / earlier.values_per_second;
                // A run without a spread is taken to have had this one's.
                let slowest =
                    earlier.slowest.unwrap_or(now.slowest / ratio).min(earlier.values_per_second);
                let fastest =
                    earlier.fastest.unwrap_or(now.fastest / ratio).max(earlier.values_per_second);
                Change { ratio, is_beyond_spread: now.slowest > fastest || now.fastest < slowest }
            });
        }
    }
}
