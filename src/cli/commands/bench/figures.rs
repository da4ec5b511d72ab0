//! What was measured, and what follows from it.

use runpack::Kernel;

/// The name of a method that is not a level: a `memset` of the output, which no decoder can beat.
pub const FILL: &str = "fill";

/// A run is noisy if its median spread is wider than this.
const NOISY_SPREAD: f64 = 0.08;

/// One workload, timed with several methods.
pub struct Case {
    pub codec: &'static str,
    /// In the JSON, where it must stay as it was released.
    pub name: String,
    /// In the table and the chart.
    pub title: String,
    pub width: Option<u32>,
    /// The values that one pass handles, and their size once decoded.
    pub values: usize,
    pub value_bytes: usize,
    /// Its weight in the summary. For a model, that is the rows that it stands for.
    pub rows: Option<usize>,
    /// Whether it writes all its values out, and so can be compared with a fill.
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
        let name = name.into();
        Self {
            codec,
            title: name.clone(),
            name,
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

    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// What its values are.
    pub fn unit(&self) -> &'static str {
        match self.codec {
            "xm" => "rows",
            "sparse" => "writes",
            _ => "bytes",
        }
    }

    /// On one thread.
    pub fn timing(&self, method: &str) -> Option<&Timing> {
        self.timings.iter().find(|timing| (timing.method, timing.threads) == (method, 1))
    }

    /// The group in which it is summarised.
    pub fn group(&self) -> String {
        format!("{}{}", self.codec, if self.is_decoding { "" } else { ", other" })
    }
}

impl Timing {
    /// The slowest sixth of the samples is left out, since those may have been preempted. So is the
    /// fastest sixth.
    pub fn of_samples(method: &'static str, threads: usize, mut speeds: Vec<f64>) -> Self {
        speeds.sort_by(f64::total_cmp);
        let left_out = speeds.len() / 6;
        Self {
            method,
            threads,
            median: speeds[speeds.len() / 2],
            slowest: speeds[left_out],
            fastest: speeds[speeds.len() - 1 - left_out],
            baseline: None,
        }
    }

    /// Half the distance from the slowest sample to the fastest, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.fastest - self.slowest) / 2.0 / self.median
    }
}

/// The median spread, if the run is noisy.
pub fn noise(cases: &[Case]) -> Option<f64> {
    let mut spreads =
        Vec::from_iter(cases.iter().flat_map(|case| &case.timings).map(Timing::spread));
    spreads.sort_by(f64::total_cmp);
    spreads.get(spreads.len() / 2).copied().filter(|&middle| middle > NOISY_SPREAD)
}

/// A group of cases in which the default level is slower than a lower one, beyond the spread.
#[derive(Debug, PartialEq, serde::Serialize)]
pub struct Loss {
    pub group: String,
    pub default: &'static str,
    pub faster: &'static str,
    /// The default's speed over the other's.
    pub ratio: f64,
}

/// `kernels` are the levels that were timed, of which the last is the default.
pub fn losses(cases: &[Case], kernels: &[&'static str]) -> Vec<Loss> {
    let Some((&default, lower)) = kernels.split_last() else { return Vec::new() };
    let loss = |(group, group_cases): (String, Vec<&Case>)| {
        let speed = |method: &str, of: fn(&Timing) -> f64| {
            mean(&group_cases, |case| case.timing(method).map(of))
        };
        let others =
            lower.iter().filter_map(|&other| Some((other, speed(other, |timing| timing.slowest)?)));
        let (faster, at_worst) = others.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let ratio =
            speed(default, |timing| timing.median)? / speed(faster, |timing| timing.median)?;
        (speed(default, |timing| timing.fastest)? < at_worst).then_some(Loss {
            group,
            default,
            faster,
            ratio,
        })
    };
    groups(cases).into_iter().filter_map(loss).collect()
}

/// Each group's name and cases, in the order of their first cases.
fn groups(cases: &[Case]) -> Vec<(String, Vec<&Case>)> {
    let mut groups: Vec<(String, Vec<&Case>)> = Vec::new();
    for case in cases {
        match groups.iter_mut().find(|(name, _)| *name == case.group()) {
            Some((_, group_cases)) => group_cases.push(case),
            None => groups.push((case.group(), vec![case])),
        }
    }
    groups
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
    let summary = |(group, group_cases): (String, Vec<&Case>)| {
        let speed = |method: &str| mean(&group_cases, |case| Some(case.timing(method)?.median));
        let levels =
            kernels.iter().filter_map(|kernel| Some((kernel.name(), speed(kernel.name())?)));
        let (kernel, best) = levels.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let bytes =
            mean(&group_cases, |case| Some(case.timing(kernel)?.median * case.value_bytes as f64))?;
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
    groups(cases).into_iter().filter_map(summary).collect()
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

#[cfg(test)]
mod tests {
    use super::super::conditions::Conditions;
    use super::super::{plot, report};
    use super::{Case, Loss, Timing, losses, noise};

    /// Each level with its median, and samples that lie `spread` of it to either side.
    fn case(codec: &'static str, medians: [f64; 3], spread: f64) -> Case {
        let timing = |(method, median): (&'static str, f64)| Timing {
            method,
            threads: 1,
            median,
            slowest: median * (1.0 - spread),
            fastest: median * (1.0 + spread),
            baseline: None,
        };
        let timings = LEVELS.into_iter().zip(medians).map(timing).collect();
        Case { timings, ..Case::new(codec, "a case", 1, 4) }
    }

    const LEVELS: [&str; 3] = ["scalar", "avx2", "avx512"];

    #[test]
    fn only_a_loss_beyond_the_spread_is_reported() {
        let cases = [
            case("wins", [1.0, 8.0, 10.0], 0.01),
            case("within the spread", [1.0, 10.0, 9.0], 0.06),
            case("loses", [1.0, 10.0, 8.0], 0.06),
        ];
        let [Loss { group, default, faster, ratio }] = &losses(&cases, &LEVELS)[..] else {
            panic!()
        };
        assert_eq!((&group[..], *default, *faster), ("loses", "avx512", "avx2"));
        assert!((ratio - 0.8).abs() < 1e-9);
        assert_eq!(losses(&cases, &["avx512"]), []);
    }

    #[test]
    fn preempted_samples_move_neither_the_median_nor_the_spread() {
        let speeds = [9.0, 0.01, 10.0, 11.0, 10.0, 0.02, 10.0, 11.0, 10.0, 11.0, 10.0, 9.0];
        let timing = Timing::of_samples("scalar", 1, speeds.into());
        assert_eq!((timing.median, timing.spread()), (10.0, 0.1));
    }

    #[test]
    fn a_run_is_noisy_if_half_its_figures_are() {
        let [steady, shaky] =
            [0.02, 0.25].map(|spread| move || case("xm", [1.0, 2.0, 4.0], spread));
        assert_eq!(noise(&[steady(), steady(), shaky()]), None);
        assert_eq!(noise(&[steady(), shaky(), shaky()]), Some(0.25));
    }

    #[test]
    fn the_report_and_the_chart_say_that_a_run_is_noisy() {
        let conditions = Conditions::now(None);
        for (spread, is_noisy) in [(0.02, false), (0.25, true)] {
            let cases = [case("xm", [1.0, 2.0, 4.0], spread)];
            let mut text = Vec::new();
            assert!(report::print_end(&cases, &[], &[], &conditions, &mut text).is_ok());
            let mut json = Vec::new();
            assert!(report::print_json(&cases, &[], &[], &conditions, &mut json).is_ok());
            let notice = "This run is noisy: half its figures spread by ±25% or more.";
            assert_eq!(str::from_utf8(&text).unwrap().contains(notice), is_noisy);
            assert_eq!(plot::svg(&cases, &[], &conditions).contains(notice), is_noisy);
            assert!(str::from_utf8(&json).unwrap().contains(&format!("\"noisy\": {is_noisy}")));
        }
    }
}
