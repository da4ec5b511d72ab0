//! What was measured, and what follows from it.

use runpack::Kernel;

/// In place of a level: storing a constant to as many bytes, which no decoder can beat.
pub const FILL: &str = "fill";

/// A run is noisy if the middle one of its spreads is wider than this.
const NOISY_SPREAD: f64 = 0.08;

/// One piece of work, timed in several ways.
pub struct Case {
    pub codec: &'static str,
    pub name: String,
    pub width: Option<u32>,
    /// The values that one pass handles, and their size once decoded.
    pub values: usize,
    pub value_bytes: usize,
    /// Its weight in the summary: in a model, the rows that it stands for.
    pub rows: Option<usize>,
    /// Whether it writes all its values out, and so can be held against a fill.
    pub is_decoding: bool,
    pub is_parallel: bool,
    pub is_in_sweep: bool,
    pub timings: Vec<Timing>,
}

/// Speeds are in values a second.
pub struct Timing {
    /// A kernel level, or [`FILL`].
    pub method: &'static str,
    pub threads: usize,
    pub median: f64,
    pub slowest: f64,
    pub fastest: f64,
    pub baseline: Option<Change>,
}

#[derive(Clone, Copy)]
pub struct Change {
    pub ratio: f64,
    pub is_beyond_spread: bool,
}

impl Case {
    pub fn new(
        codec: &'static str,
        name: impl Into<String>,
        values: usize,
        value_bytes: usize,
    ) -> Self {
        Self {
            codec,
            name: name.into(),
            width: None,
            values,
            value_bytes,
            rows: None,
            is_decoding: true,
            is_parallel: false,
            is_in_sweep: false,
            timings: Vec::new(),
        }
    }

    /// On one thread.
    pub fn timing(&self, method: &str) -> Option<&Timing> {
        self.timings.iter().find(|timing| (timing.method, timing.threads) == (method, 1))
    }

    /// What it is summed up with.
    pub fn group(&self) -> String {
        format!("{}{}", self.codec, if self.is_decoding { "" } else { ", other" })
    }
}

impl Timing {
    /// Half the distance from the slowest sample to the fastest, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.fastest - self.slowest) / 2.0 / self.median
    }
}

/// The middle spread, if that is wide.
pub fn noise(cases: &[Case]) -> Option<f64> {
    let mut spreads =
        Vec::from_iter(cases.iter().flat_map(|case| &case.timings).map(Timing::spread));
    spreads.sort_by(f64::total_cmp);
    spreads.get(spreads.len() / 2).copied().filter(|&middle| middle > NOISY_SPREAD)
}

/// The best level of one group of cases, on one thread.
#[derive(serde::Serialize)]
pub struct Summary {
    pub group: String,
    pub kernel: &'static str,
    pub values_per_second: f64,
    pub gigabytes_per_second: f64,
    pub against_scalar: Option<f64>,
    pub against_fill: Option<f64>,
}

pub fn summaries(cases: &[Case], kernels: &[Kernel]) -> Vec<Summary> {
    let mut groups = Vec::new();
    for group in cases.iter().map(Case::group) {
        groups.extend((!groups.contains(&group)).then_some(group));
    }
    let summary = |group: String| {
        let own = Vec::from_iter(cases.iter().filter(|case| case.group() == group));
        let speed = |method: &str| mean(&own, |case| Some(case.timing(method)?.median));
        let levels =
            kernels.iter().filter_map(|kernel| Some((kernel.name(), speed(kernel.name())?)));
        let (kernel, best) = levels.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let bytes = mean(&own, |case| Some(case.timing(kernel)?.median * case.value_bytes as f64))?;
        let [against_scalar, against_fill] =
            [Kernel::SCALAR.name(), FILL].map(|other| Some(best / speed(other)?));
        Some(Summary {
            group,
            kernel,
            values_per_second: best,
            gigabytes_per_second: bytes / 1e9,
            against_scalar,
            against_fill,
        })
    };
    groups.into_iter().filter_map(summary).collect()
}

/// For a model, all its rows over the time that they take. Else the geometric mean.
fn mean(cases: &[&Case], speed: impl Fn(&Case) -> Option<f64>) -> Option<f64> {
    let speeds = cases.iter().map(|case| speed(case)).collect::<Option<Vec<_>>>()?;
    Some(
        match cases.iter().map(|case| case.rows.map(|rows| rows as f64)).collect::<Option<Vec<_>>>()
        {
            Some(rows) => {
                rows.iter().sum::<f64>()
                    / rows.iter().zip(speeds).map(|(rows, speed)| rows / speed).sum::<f64>()
            }
            None => {
                (speeds.iter().map(|speed| speed.ln()).sum::<f64>() / speeds.len() as f64).exp()
            }
        },
    )
}
