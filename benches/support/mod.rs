//! What the benchmarks share: timing through criterion, and ratios between the sides.
#![allow(dead_code, unused_imports, reason = "each benchmark uses a part")]

pub mod c_library;
#[path = "../../src/cli/commands/bench/chart.rs"]
pub mod chart;
#[path = "../../src/cli/commands/bench/data.rs"]
pub mod data;
pub mod peers;

use std::collections::BTreeMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};
use runpack::Kernel;
pub use runpack_test_support::corpus;

/// Runs criterion benchmarks, and keeps each one's median for the ratios.
pub struct Race {
    criterion: Criterion,
    /// Values a second by group, then case, then side.
    speeds: BTreeMap<String, BTreeMap<String, BTreeMap<String, f64>>>,
}

impl Race {
    /// Runs `round` as often as `RUNPACK_ROUNDS` says, and keeps each side's best median. On a shared
    /// machine, a neighbour can slow one side for seconds.
    pub fn run(mut round: impl FnMut(&mut Self)) -> Self {
        if cfg!(target_arch = "x86_64") && "avx512".parse::<Kernel>().is_err() {
            eprintln!("this CPU cannot run the avx512 level, so it is left out");
        }
        let criterion = Criterion::default()
            .sample_size(20)
            .nresamples(1001)
            .warm_up_time(Duration::from_millis(15))
            .measurement_time(Duration::from_millis(60))
            .configure_from_args();
        let mut race = Self { criterion, speeds: BTreeMap::new() };
        let rounds = std::env::var("RUNPACK_ROUNDS")
            .map_or(1, |rounds| rounds.parse().expect("a number of rounds"));
        (0..rounds).for_each(|_| round(&mut race));
        race
    }

    /// Whether a group's input is worth making. A filter such as `real/` leaves the others out.
    pub fn wants(&self, group: &str) -> bool {
        std::env::args()
            .skip(1)
            .filter(|argument| argument.contains('/'))
            .all(|filter| filter.contains(group))
    }

    /// Times `pass`, which handles `values` values. Returns whether the filter let it run.
    pub fn time<T>(&mut self, name: [&str; 3], values: usize, mut pass: impl FnMut() -> T) -> bool {
        self.time_passes(name, values, |passes| {
            let start = Instant::now();
            for _ in 0..passes {
                black_box(pass());
            }
            start.elapsed()
        })
    }

    /// Like `time`, for a side that keeps its own clock.
    pub fn time_passes(
        &mut self,
        [group, case, side]: [&str; 3],
        values: usize,
        mut run: impl FnMut(u64) -> Duration,
    ) -> bool {
        let mut samples = Vec::new();
        let mut criterion_group = self.criterion.benchmark_group(group);
        criterion_group
            .sampling_mode(SamplingMode::Flat)
            .throughput(Throughput::Elements(values as u64));
        criterion_group.bench_function(format!("{case}/{side}"), |bencher| {
            bencher.iter_custom(|passes| {
                let elapsed = run(passes);
                samples.push(passes as f64 * values as f64 / elapsed.as_secs_f64());
                elapsed
            });
        });
        criterion_group.finish();
        // The earlier calls were the warm-up.
        let mut samples = samples.split_off(samples.len().saturating_sub(20));
        samples.sort_by(f64::total_cmp);
        let Some(&median) = samples.get(samples.len() / 2) else { return false };
        let sides = self.speeds.entry(group.into()).or_default().entry(case.into()).or_default();
        let best = sides.entry(side.into()).or_default();
        *best = best.max(median);
        true
    }

    /// Times a `pass` that writes `out`, and checks that it leaves `expected` there.
    pub fn time_into<T: Copy + Default + PartialEq>(
        &mut self,
        name: [&str; 3],
        out: &mut [T],
        expected: &[T],
        mut pass: impl FnMut(&mut [T]),
    ) {
        out.fill(T::default());
        if self.time(name, expected.len(), || pass(black_box(out))) {
            assert!(out[..expected.len()] == *expected, "{name:?} gave a wrong result");
        }
    }

    /// The values a second of one side, for each case that it ran.
    pub fn speeds(&self, group: &str, side: &str) -> Vec<(&str, f64)> {
        let cases = self.speeds.get(group).into_iter().flatten();
        cases.filter_map(|(case, sides)| Some((case.as_str(), *sides.get(side)?))).collect()
    }

    /// Prints how many times as fast `ours` is as each of `others`: by case, and the geometric mean.
    pub fn compare(&self, group: &str, ours: &str, others: &[&str]) {
        let Some(cases) = self.speeds.get(group) else { return };
        println!("\n| {group}: {ours} | G values/s | × {} |", others.join(" | × "));
        println!("|---|{}", "---:|".repeat(others.len() + 1));
        let mut rows = Vec::new();
        for (case, sides) in cases {
            let Some(&speed) = sides.get(ours) else { continue };
            let ratios = others
                .iter()
                .map(|other| sides.get(*other).map_or(f64::NAN, |other| speed / other));
            rows.push((case.as_str(), [speed / 1e9].into_iter().chain(ratios).collect::<Vec<_>>()));
        }
        let mean = |column: usize| {
            (rows.iter().map(|row| row.1[column].ln()).sum::<f64>() / rows.len() as f64).exp()
        };
        let means = ("geometric mean", (0..=others.len()).map(mean).collect());
        for (case, figures) in rows.iter().chain([&means]) {
            let figures: Vec<String> =
                figures.iter().map(|figure| format!("{figure:.2}")).collect();
            println!("| {case} | {} |", figures.join(" | "));
        }
    }
}

/// `len` items of `storage`, aligned to 64 bytes as Arrow's buffers are. A chance misalignment
/// would slow the peers and not us.
pub fn aligned<T: Copy + Default>(storage: &mut Vec<T>, len: usize) -> &mut [T] {
    storage.resize(len + 64, T::default());
    let skip = storage.as_ptr().align_offset(64);
    &mut storage[skip..skip + len]
}

/// The store limit: a constant, written with the widest plain stores.
pub fn fill(out: &mut [u32]) {
    let id = black_box(7);
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || out.fill(id),
    );
}

/// The level that a program gets, as `runpack`, and `avx2` beside it if that is another.
pub fn our_sides() -> Vec<(&'static str, Kernel)> {
    let avx2 = "avx2".parse().ok().filter(|&avx2| avx2 != Kernel::current());
    [("runpack", Kernel::current())].into_iter().chain(avx2.map(|avx2| ("avx2", avx2))).collect()
}
