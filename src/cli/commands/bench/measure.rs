//! Timing.

use std::hint::black_box;
use std::time::{Duration, Instant};

use runpack::Kernel;

use crate::cli::failure::{Failure, Outcome};

const SAMPLE_TIME: Duration = Duration::from_millis(8);
const SAMPLES: usize = 9;

/// One piece of work, timed in several ways.
pub struct Case {
    pub codec: &'static str,
    pub name: String,
    /// The values that one pass handles, and their size once decoded.
    pub values: usize,
    pub value_bytes: usize,
    pub timings: Vec<Timing>,
}

pub struct Timing {
    /// A kernel level, or `fill`.
    pub method: &'static str,
    pub threads: usize,
    pub seconds: f64,
}

impl Case {
    pub fn new(
        codec: &'static str,
        name: impl Into<String>,
        values: usize,
        value_bytes: usize,
    ) -> Self {
        Self { codec, name: name.into(), values, value_bytes, timings: Vec::new() }
    }

    /// Records the median time of `pass`. Of two tries at one method, the better is kept.
    pub fn time<T>(
        &mut self,
        method: &'static str,
        threads: usize,
        mut pass: impl FnMut() -> runpack::Result<T>,
    ) -> Outcome {
        let mut run = |passes: u32| -> Outcome<Duration> {
            let start = Instant::now();
            for _ in 0..passes {
                black_box(pass()?);
            }
            Ok(start.elapsed() / passes)
        };
        let passes = (SAMPLE_TIME.as_nanos() / run(2)?.as_nanos().max(1)).clamp(1, 100_000) as u32;
        let mut samples = (0..SAMPLES).map(|_| run(passes)).collect::<Outcome<Vec<_>>>()?;
        samples.sort();
        let earlier = self.timings.pop_if(|last| (last.method, last.threads) == (method, threads));
        let seconds = samples[SAMPLES / 2].as_secs_f64().max(1e-9);
        let seconds = earlier.map_or(seconds, |earlier| earlier.seconds.min(seconds));
        self.timings.push(Timing { method, threads, seconds });
        Ok(())
    }

    /// A figure for a wrong answer is worthless, so this ends the run.
    pub fn check<T: PartialEq>(&self, kernel: Kernel, found: T, reference: T) -> Outcome {
        if found == reference {
            return Ok(());
        }
        Err(Failure::input(format_args!(
            "the {kernel} kernel disagrees with the reference on {}",
            self.name
        )))
    }
}

/// The levels to measure, and who gets each finished case.
pub struct Bench<'a> {
    pub kernels: Vec<Kernel>,
    report: Box<dyn FnMut(Case) -> Outcome + 'a>,
}

impl<'a> Bench<'a> {
    pub fn new(kernels: Vec<Kernel>, report: impl FnMut(Case) -> Outcome + 'a) -> Self {
        Self { kernels, report: Box::new(report) }
    }

    pub fn finish(&mut self, case: Case) -> Outcome {
        (self.report)(case)
    }
}

/// Pools of 1 thread, of the powers of four below the machine's count, and of that count.
pub fn pools() -> Outcome<Vec<rayon::ThreadPool>> {
    let most = rayon::current_num_threads();
    let counts = std::iter::successors(Some(1), |count| Some(count * 4))
        .take_while(|&count| count < most)
        .chain([most]);
    counts
        .map(|count| {
            rayon::ThreadPoolBuilder::new().num_threads(count).build().map_err(Failure::input)
        })
        .collect()
}
