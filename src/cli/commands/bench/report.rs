//! Printing the figures, for a person within 80 columns, or as JSON.

use runpack::export::Sink;
use serde_json::{Value, json};

use super::chart::billions;
use super::conditions::Conditions;
use super::figures::{Case, Loss, Summary, Timing, noise};
use crate::cli::failure::Outcome;

const NAME_COLUMNS: usize = 25;
const FIGURE_COLUMNS: usize = 11;
const BAR_CELLS: f64 = 10.0;

fn print_row(label: &str, cells: impl Iterator<Item = String>, sink: Sink<'_>) -> Outcome {
    let cells = String::from_iter(cells.map(|cell| format!("{cell:>FIGURE_COLUMNS$}")));
    Ok(writeln!(sink, "{label:NAME_COLUMNS$}{cells}")?)
}

/// Each case's codec and title, or as JSON its codec and name.
pub fn print_list(cases: &[Case], as_json: bool, sink: Sink<'_>) -> Outcome {
    if as_json {
        let named = |case: &Case| json!({ "codec": case.codec, "case": case.name });
        return Ok(writeln!(sink, "{:#}", Value::from_iter(cases.iter().map(named)))?);
    }
    for case in cases {
        writeln!(sink, "{:<12}{}", case.codec, case.title)?;
    }
    Ok(())
}

pub fn print_start(conditions: &Conditions, has_baseline: bool, sink: Sink<'_>) -> Outcome {
    writeln!(sink, "{}\n", conditions.lines().join("\n"))?;
    writeln!(
        sink,
        "Billions a second: the median, ± the range of the middle two thirds of samples."
    )?;
    writeln!(sink, "`fill` is a memset of the same output, which is the limit for a decoder.")?;
    if has_baseline {
        writeln!(sink, "Against the baseline, * marks a change that is beyond the spread.")?;
    }
    Ok(())
}

pub fn print_case(case: &Case, previous: Option<&Case>, sink: Sink<'_>) -> Outcome {
    for timings in case.timings.chunk_by(|a, b| a.threads == b.threads) {
        let threads = timings[0].threads;
        if threads == 1 && previous.is_none_or(|previous| previous.group() != case.group()) {
            writeln!(sink)?;
            let heading = format!("{}, in {}", case.group(), case.unit());
            print_row(&heading, timings.iter().map(|timing| timing.method.into()), sink)?;
        }
        let label = if threads == 1 {
            format!("  {}", case.title)
        } else {
            format!("    on {threads} threads")
        };
        let figure = |timing: &Timing| {
            format!("{} ±{:.0}%", billions(timing.median), (100.0 * timing.spread()).min(99.0))
        };
        print_row(&label, timings.iter().map(figure), sink)?;
        if timings.iter().any(|timing| timing.baseline.is_some()) {
            let ratio = |timing: &Timing| {
                timing.baseline.map_or("-".into(), |change| {
                    format!(
                        "{}{:.2}×",
                        if change.is_beyond_spread { "*" } else { "" },
                        change.ratio
                    )
                })
            };
            print_row("    against the baseline", timings.iter().map(ratio), sink)?;
        }
    }
    Ok(sink.flush()?)
}

pub fn noise_notice(cases: &[Case]) -> Option<String> {
    noise(cases).map(|spread| {
        format!("This run is noisy: half its figures spread by ±{:.0}% or more.", 100.0 * spread)
    })
}

pub fn print_end(
    cases: &[Case],
    summaries: &[Summary],
    losses: &[Loss],
    conditions: &Conditions,
    sink: Sink<'_>,
) -> Outcome {
    writeln!(sink, "\nEvery level's output matched the scalar reference.")?;
    if let Some(notice) = noise_notice(cases) {
        writeln!(sink, "{notice}")?;
    }
    let how = if conditions.model.is_some() {
        "the model's total, weighted by rows"
    } else {
        "as geometric means"
    };
    writeln!(sink, "\nSummary of the best level on one thread, {how}")?;
    let highest = summaries.iter().map(|summary| summary.gigabytes_per_second).fold(0.0, f64::max);
    for summary in summaries {
        let scalar =
            summary.against_scalar.map(|ratio| format!("{ratio:.1}× scalar")).unwrap_or_default();
        let fill =
            summary.against_fill.map(|ratio| format!("{ratio:.2} of the fill")).unwrap_or_default();
        let bar = "█"
            .repeat((BAR_CELLS * summary.gigabytes_per_second / highest).round().max(1.0) as usize);
        let Summary { group, kernel, gigabytes_per_second, .. } = summary;
        writeln!(
            sink,
            "  {group:<11}  {kernel:<8} {scalar:>13} {fill:>18} {gigabytes_per_second:>6.1} GB/s  {bar}"
        )?;
    }
    if cases.iter().any(|case| !case.is_decoding) {
        writeln!(sink, "For \"xm, other\", a row counts as the 4 bytes of its id.")?;
    }
    for Loss { group, default, faster, ratio } in losses {
        writeln!(
            sink,
            "\nAt {group}, the default level {default} has {ratio:.2} of the speed of {faster},"
        )?;
        writeln!(sink, "which is beyond the spread. RUNPACK_KERNEL={faster} forces that level.")?;
    }
    Ok(())
}

pub fn print_json(
    cases: &[Case],
    summaries: &[Summary],
    losses: &[Loss],
    conditions: &Conditions,
    sink: Sink<'_>,
) -> Outcome {
    let result = |case: &Case, timing: &Timing| {
        let mut result = json!({
            "codec": case.codec,
            "case": case.name,
            "width": case.width,
            "values": case.values,
            "kernel": timing.method,
            "threads": timing.threads,
            "values_per_second": timing.median,
            "slowest": timing.slowest,
            "fastest": timing.fastest,
            "gigabytes_per_second": timing.median * case.value_bytes as f64 / 1e9,
        });
        if let Some(change) = timing.baseline {
            result["baseline"] =
                json!({ "ratio": change.ratio, "beyond_spread": change.is_beyond_spread });
        }
        result
    };
    let mut report = json!(conditions);
    report["results"] = Value::from_iter(
        cases.iter().flat_map(|case| case.timings.iter().map(move |timing| result(case, timing))),
    );
    report["summary"] = json!(summaries);
    report["default_loses"] = json!(losses);
    report["noisy"] = json!(noise(cases).is_some());
    Ok(writeln!(sink, "{report:#}")?)
}
