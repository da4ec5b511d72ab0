//! `runpack bench`.

mod compute;
mod data;
mod measure;
mod model;
mod others;
mod report;
mod xm;

use std::path::PathBuf;

use runpack::Kernel;

use crate::cli::failure::Outcome;
use crate::cli::open::Limits;
use crate::cli::output;
use measure::Bench;

#[derive(clap::Args)]
pub struct Arguments {
    /// Measure this model's own segments instead of made-up data
    model: Option<PathBuf>,

    /// Print JSON instead of bars
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: Limits,
}

/// Measures every level, or only the `forced` one.
pub fn run(arguments: &Arguments, forced: Option<Kernel>) -> Outcome {
    let kernels = forced.map_or_else(Kernel::available, |kernel| vec![kernel]);
    let model = arguments
        .model
        .as_ref()
        .map(|path| arguments.limits.open(path, forced.unwrap_or_default()))
        .transpose()?;
    output::to_stdout(|sink| {
        let mut cases = Vec::new();
        let mut bench = Bench::new(kernels, |case| {
            if arguments.json {
                cases.push(case);
                return Ok(());
            }
            report::print_bars(&case, sink)
        });
        if let Some(model) = &model {
            model::segments(&mut bench, model)?;
        } else {
            xm::built_in(&mut bench)?;
            compute::built_in(&mut bench)?;
            others::zero_rle(&mut bench)?;
            others::sparse(&mut bench)?;
        }
        drop(bench);
        if arguments.json { report::print_json(&cases, sink) } else { report::print_footer(sink) }
    })
}
