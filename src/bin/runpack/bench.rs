//! `runpack bench`.

mod compute;
mod data;
mod measure;
mod others;
mod report;
mod xm;

use runpack::Kernel;

use crate::failure::Outcome;
use crate::output;
use measure::Bench;

#[derive(clap::Args)]
pub struct Arguments {
    /// Print JSON instead of bars
    #[arg(long)]
    json: bool,
}

/// Measures every level, or only the `forced` one.
pub fn run(arguments: &Arguments, forced: Option<Kernel>) -> Outcome {
    let kernels = forced.map_or_else(Kernel::available, |kernel| vec![kernel]);
    output::to_stdout(|sink| {
        let mut cases = Vec::new();
        let mut bench = Bench::new(kernels, |case| {
            if arguments.json {
                cases.push(case);
                return Ok(());
            }
            report::print_bars(&case, sink)
        });
        xm::built_in(&mut bench)?;
        compute::built_in(&mut bench)?;
        others::zero_rle(&mut bench)?;
        others::sparse(&mut bench)?;
        drop(bench);
        if arguments.json { report::print_json(&cases, sink) } else { report::print_footer(sink) }
    })
}
