//! Printing the figures.

use serde_json::json;

use super::measure::{Case, Timing};
use crate::cli::failure::Outcome;
use crate::cli::terminal;
use runpack::export::Sink;

const BAR_CELLS: f64 = 24.0;

fn values_per_second(case: &Case, timing: &Timing) -> f64 {
    case.values as f64 / timing.seconds
}

fn gigabytes_per_second(case: &Case, timing: &Timing) -> f64 {
    values_per_second(case, timing) * case.value_bytes as f64 / 1e9
}

pub fn print_bars(case: &Case, sink: Sink<'_>) -> Outcome {
    let (title, size) = (
        format!("{}: {}", case.codec, terminal::escape(&case.name)),
        format!("({} values)", case.values),
    );
    writeln!(sink, "{title}{}{size}", if title.len() + size.len() < 80 { " " } else { "\n  " })?;
    let shortest = case.timings.iter().map(|timing| timing.seconds).fold(f64::INFINITY, f64::min);
    for timing in &case.timings {
        let cells = (BAR_CELLS * shortest / timing.seconds).round().max(1.0) as usize;
        writeln!(
            sink,
            "  {:<8} {:>3} {:<7} {:>7.2} G values/s {:>7.1} GB/s  {}",
            timing.method,
            timing.threads,
            if timing.threads == 1 { "thread" } else { "threads" },
            values_per_second(case, timing) / 1e9,
            gigabytes_per_second(case, timing),
            if timing.method == "fill" { "░" } else { "█" }.repeat(cells),
        )?;
    }
    writeln!(sink)?;
    Ok(sink.flush()?)
}

/// The processor's name, as the system gives it.
fn cpu() -> String {
    let on_linux = || {
        let info = std::fs::read_to_string("/proc/cpuinfo").ok()?;
        Some(
            info.lines().find(|line| line.starts_with("model name"))?.split_once(':')?.1.to_owned(),
        )
    };
    let on_macos = || {
        let mut sysctl = std::process::Command::new("/usr/sbin/sysctl");
        let said = cfg!(target_os = "macos")
            .then(|| sysctl.args(["-n", "machdep.cpu.brand_string"]).output())?;
        String::from_utf8(said.ok()?.stdout).ok()
    };
    let name = on_linux().or_else(on_macos).or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok());
    name.as_deref().unwrap_or(std::env::consts::ARCH).trim().into()
}

pub fn print_footer(sink: Sink<'_>) -> Outcome {
    writeln!(sink, "CPU: {:.75}", terminal::escape(&cpu()))?;
    writeln!(
        sink,
        "Every kernel's output matched the scalar reference. GB/s counts decoded bytes."
    )?;
    writeln!(
        sink,
        "`fill` only stores a constant to the same buffer, the fastest way that we have."
    )?;
    writeln!(sink, "Bars compare rows within one group.")?;
    if cfg!(debug_assertions) {
        writeln!(sink, "This is a debug build: use --release for figures that mean something.")?;
    }
    Ok(())
}

pub fn print_json(cases: &[Case], sink: Sink<'_>) -> Outcome {
    let row = |case: &Case, timing: &Timing| {
        json!({
            "codec": case.codec,
            "case": case.name,
            "values": case.values,
            "kernel": timing.method,
            "threads": timing.threads,
            "values_per_second": values_per_second(case, timing),
            "gigabytes_per_second": gigabytes_per_second(case, timing),
        })
    };
    let results: Vec<_> = cases
        .iter()
        .flat_map(|case| case.timings.iter().map(move |timing| row(case, timing)))
        .collect();
    Ok(writeln!(
        sink,
        "{:#}",
        json!({ "version": env!("CARGO_PKG_VERSION"), "cpu": cpu(), "results": results })
    )?)
}
