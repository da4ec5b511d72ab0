//! Timing.

use std::hint::black_box;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use runpack::Kernel;
use runpack::xm::{Layout, Segment};

use super::figures::{Case, FILL, Timing};
use crate::cli::failure::{Failure, Outcome};

/// This is far less than a scheduler's time slice, so most samples are not preempted even on a busy
/// machine.
const SAMPLE_TIME: Duration = Duration::from_micros(250);

/// How many samples each method gets. It is the most, unless those would exceed [`CASE_TIME`].
const SAMPLES: RangeInclusive<usize> = 9..=91;
const CASE_TIME: Duration = Duration::from_millis(200);

/// The ids that one task fills.
const FILL_TASK: usize = 1 << 18;

/// Runs one pass of the method with the given index.
type Pass<'p> = &'p mut (dyn FnMut(usize) -> runpack::Result<()> + Send);

/// Runs one pass over a segment, into an output of type `O`.
pub type SegmentCall<'c, O> = &'c (dyn Fn(&Segment<'_>, &mut O) -> runpack::Result<()> + Sync);

/// The levels and the cases to measure, and the callback for each finished case.
pub struct Bench<'a> {
    pub kernels: Vec<Kernel>,
    pub filters: &'a [String],
    /// Whether the cases are reported without being timed.
    pub is_listing: bool,
    pub report: &'a mut dyn FnMut(Case) -> Outcome,
}

impl Bench<'_> {
    pub fn wants(&self, case: &Case) -> bool {
        let names = [&case.name, &case.title].map(|name| name.to_lowercase());
        let fits = |text: &String| {
            case.codec == text || names.iter().any(|name| name.contains(&text.to_lowercase()))
        };
        self.filters.is_empty() || self.filters.iter().any(fits)
    }

    /// Times `pass` at each level, on the input that `at_level` makes for that level. It writes
    /// over a copy of `blank`, and the result must equal the scalar level's.
    pub fn time<I: Sync, O: Clone + PartialEq + Send>(
        &mut self,
        mut case: Case,
        blank: O,
        at_level: impl Fn(Kernel) -> I,
        pass: impl Fn(&I, &mut O) -> runpack::Result<()> + Sync,
    ) -> Outcome {
        if !self.wants(&case) {
            return Ok(());
        }
        if self.is_listing {
            return (self.report)(case);
        }
        let inputs = Vec::from_iter(self.kernels.iter().copied().map(&at_level));
        let mut reference = blank.clone();
        let mut out = blank.clone();
        pass(&at_level(Kernel::SCALAR), &mut reference)?;
        for pool in pools(case.is_parallel)? {
            for (kernel, input) in self.kernels.iter().zip(&inputs) {
                out.clone_from(&blank);
                in_pool(&pool, &mut |_| pass(input, &mut out))?;
                if out != reference {
                    // A figure for a wrong answer is worthless, so this ends the run.
                    return Err(Failure::input(format_args!(
                        "the {kernel} kernel disagrees with the reference on {}",
                        case.name
                    )));
                }
            }
            race(&mut case, &self.kernels, &pool, &mut |level| {
                pass(black_box(&inputs[level]), black_box(&mut out))
            })?;
        }
        (self.report)(case)
    }

    /// [`time`](Self::time) for a call on one segment.
    pub fn time_segment<O: Clone + PartialEq + Send>(
        &mut self,
        case: Case,
        segment: &Segment<'_>,
        blank: O,
        call: SegmentCall<'_, O>,
    ) -> Outcome {
        let case = Case { width: segment.layout().width(), ..case };
        self.time(case, blank, |kernel| segment.clone().with_kernel(kernel), call)
    }
}

fn in_pool(pool: &rayon::ThreadPool, pass: Pass<'_>) -> runpack::Result<()> {
    pool.install(|| pass(0))
}

/// Adds a timing for each level, and for the faster of two fills.
fn race(case: &mut Case, kernels: &[Kernel], pool: &rayon::ThreadPool, pass: Pass<'_>) -> Outcome {
    let len = (case.values * case.value_bytes).div_ceil(4);
    let threads = pool.current_num_threads();
    let mut storage = vec![0; if case.is_decoding { len + 16 } else { 0 }];
    let skip = storage.as_ptr().align_offset(64).min(storage.len());
    let ids = storage.get_mut(skip..skip + len).unwrap_or_default();
    let widest = Kernel::available().pop().unwrap_or_default();
    // Beyond the cache, non-temporal stores are faster. Decoding a single run is nothing but those.
    let run = [7_u32.to_le_bytes(), (len as u32).to_le_bytes()].concat();
    let run = Segment::from_parts(&run, &[], Layout::packed(len, 1, 0)?)?.with_kernel(widest);
    let mut any = |method: usize| match method.checked_sub(kernels.len()) {
        None => pass(method),
        Some(0) => {
            match threads {
                1 => fill(ids, widest),
                _ => ids.par_chunks_mut(FILL_TASK).for_each(|part| fill(part, widest)),
            }
            Ok(())
        }
        Some(_) => run.par_decode_into(black_box(ids)),
    };
    let method_count = kernels.len() + if case.is_decoding { 2 } else { 0 };
    let samples = pool.install(|| sample(method_count, &mut any))?;
    let methods = kernels.iter().map(|kernel| kernel.name()).chain([FILL; 2]);
    let timing = |(method, seconds): (_, Vec<f64>)| {
        let speeds = seconds.iter().map(|seconds| case.values as f64 / seconds);
        Timing::of_samples(method, threads, speeds.collect())
    };
    let mut timings = Vec::from_iter(methods.zip(samples).map(timing));
    let fills = timings.split_off(kernels.len());
    case.timings.extend(
        timings.into_iter().chain(fills.into_iter().max_by(|a, b| a.median.total_cmp(&b.median))),
    );
    Ok(())
}

/// For each method, the seconds that a pass took. The methods take turns, so that drift
/// affects them alike.
fn sample(method_count: usize, pass: Pass<'_>) -> runpack::Result<Vec<Vec<f64>>> {
    let mut run = |method: usize, passes: u32| {
        let start = Instant::now();
        (0..passes).try_for_each(|_| pass(method))?;
        Ok::<_, runpack::Error>((start.elapsed().as_secs_f64() / f64::from(passes)).max(1e-9))
    };
    let mut counts = Vec::new();
    let mut round_seconds = 0.0;
    for method in 0..method_count {
        let seconds = run(method, 1)?.min(run(method, 1)?);
        let passes = (SAMPLE_TIME.as_secs_f64() / seconds).clamp(1.0, 1e5) as u32;
        round_seconds += seconds * f64::from(passes + passes / 4 + 1);
        counts.push(passes);
    }
    let affordable = (CASE_TIME.as_secs_f64() / round_seconds) as usize;
    let mut samples = vec![Vec::new(); method_count];
    for _ in 0..affordable.clamp(*SAMPLES.start(), *SAMPLES.end()) {
        for (method, (&passes, seconds)) in counts.iter().zip(&mut samples).enumerate() {
            // Warm up, since the previous method has left the cache and the vector units in another
            // state.
            run(method, passes / 4 + 1)?;
            seconds.push(run(method, passes)?);
        }
    }
    Ok(samples)
}

/// Plain stores, with the widest vectors that the kernels use.
fn fill(ids: &mut [u32], widest: Kernel) {
    let id = black_box(7);
    widest.vectorize_wide(
        #[inline(always)]
        || ids.fill(id),
    );
    black_box(ids);
}

/// Pools of 1 thread, of the powers of four below the machine's count, and of that count.
fn pools(is_parallel: bool) -> Outcome<Vec<rayon::ThreadPool>> {
    let max_threads = if is_parallel { rayon::current_num_threads() } else { 1 };
    let counts = std::iter::successors(Some(1), |count| Some(count * 4))
        .take_while(|&count| count < max_threads)
        .chain([max_threads]);
    counts
        .map(|count| {
            rayon::ThreadPoolBuilder::new().num_threads(count).build().map_err(Failure::input)
        })
        .collect()
}
