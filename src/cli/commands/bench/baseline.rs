//! An earlier run, read from its JSON.

use std::path::Path;

use serde::Deserialize;

use super::conditions::{Conditions, DataSummary};
use super::figures::{Case, Change};
use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::input;

#[derive(Deserialize)]
pub struct Baseline {
    cpu: Option<String>,
    /// The first releases wrote no machine, and did not name the model either.
    machine: Option<BaselineMachine>,
    model: Option<String>,
    data: Option<DataSummary>,
    results: Vec<BaselineResult>,
}

#[derive(Deserialize)]
struct BaselineMachine {
    generation: Option<String>,
}

#[derive(Deserialize)]
struct BaselineResult {
    codec: String,
    case: String,
    kernel: String,
    threads: usize,
    values: Option<usize>,
    values_per_second: f64,
    /// The first releases wrote no spread.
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
    pub fn notices(&self, cases: &[Case], now: &Conditions) -> Vec<String> {
        let mut notices = Vec::new();
        if cases.iter().flat_map(|case| &case.timings).all(|timing| timing.baseline.is_none()) {
            notices.push("the baseline has none of these cases".into());
        }
        let generation = self.machine.as_ref().and_then(|machine| machine.generation.as_ref());
        if let Some(cpu) = self.cpu.as_ref().filter(|cpu| **cpu != now.cpu) {
            notices.push(format!("the baseline is from another CPU: {cpu}"));
        } else if let Some(generation) =
            generation.filter(|generation| Some(*generation) != now.machine.generation.as_ref())
        {
            notices.push(format!("the baseline is from another CPU of this name: {generation}"));
        }
        let identity = |data: &DataSummary| (data.file.clone(), data.values, data.bytes);
        let has_same_data = self.data.as_ref().map(identity) == now.data.as_ref().map(identity);
        if self.machine.is_some() && (self.model != now.model || !has_same_data) {
            let source = match (&self.model, &self.data) {
                (Some(model), _) => format!("the model {model}"),
                (None, Some(data)) => format!("{} values from {}", data.values, data.file),
                (None, None) => "synthetic".into(),
            };
            notices.push(format!("the baseline is of other data: {source}"));
        }
        notices
    }

    /// Gives each timing its ratio, if the same work was timed before.
    pub fn compare(&self, case: &mut Case) {
        for now in &mut case.timings {
            let is_same = |earlier: &&BaselineResult| {
                (&*earlier.codec, &earlier.case, &*earlier.kernel, earlier.threads)
                    == (case.codec, &case.name, now.method, now.threads)
                    && earlier.values.is_none_or(|values| values == case.values)
                    && earlier.values_per_second > 0.0
            };
            now.baseline = self.results.iter().find(is_same).map(|earlier| {
                let ratio = now.median / earlier.values_per_second;
                // A baseline without a spread is assumed to have had this run's.
                let slowest =
                    earlier.slowest.unwrap_or(now.slowest / ratio).min(earlier.values_per_second);
                let fastest =
                    earlier.fastest.unwrap_or(now.fastest / ratio).max(earlier.values_per_second);
                Change { ratio, is_beyond_spread: now.slowest > fastest || now.fastest < slowest }
            });
        }
    }
}
