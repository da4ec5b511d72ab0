//! `runpack bench`.

mod baseline;
mod chart;
mod conditions;
mod data;
mod engine;
mod figures;
mod measure;
mod model;
mod others;
mod plot;
mod report;
mod user_data;
mod xm;

use std::path::{Path, PathBuf};

use runpack::Kernel;
use runpack::model::Model;

use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::open::Limits;
use crate::cli::{output, progress, terminal};
use baseline::Baseline;
use conditions::Conditions;
use figures::Case;
use measure::Bench;
use user_data::UserData;

#[derive(clap::Args)]
pub struct Arguments {
    /// Measure this model's own segments, stream and dictionaries instead of synthetic data
    model: Option<PathBuf>,

    /// Measure these numbers instead: ids, one a line, as `encode xm` reads them; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "model")]
    data: Option<PathBuf>,

    /// Read --data as little-endian u32 instead of text
    #[arg(long, requires = "data")]
    raw: bool,

    /// Print the names of the cases, and time nothing
    #[arg(long, conflicts_with_all = ["baseline", "plot"])]
    list: bool,

    /// Run only the cases whose name holds this text, such as sweep or lookup, or those of this codec; may be repeated
    #[arg(long, value_name = "TEXT")]
    case: Vec<String>,

    /// Show each figure's ratio to an earlier run's JSON
    #[arg(long, value_name = "OLD.json")]
    baseline: Option<PathBuf>,

    /// Also draw the figures
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Replace the plot's file if it exists
    #[arg(long, requires = "plot")]
    force: bool,

    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: Limits,
}

/// Measures every level, or only the `forced` one.
pub fn run(arguments: &Arguments, forced: Option<Kernel>) -> Outcome {
    let kernels = forced.map_or_else(Kernel::available, |kernel| vec![kernel]);
    let baseline = arguments.baseline.as_deref().map(Baseline::read).transpose()?;
    let read_data = |path| UserData::read(path, arguments.raw);
    let data = arguments.data.as_deref().map(read_data).transpose()?;
    let plan = Plan { arguments, kernels: &kernels, data: data.as_ref() };
    if arguments.list {
        return list(&plan);
    }
    let mut conditions = Conditions::now(arguments.model.as_deref());
    conditions.data = data.as_ref().map(UserData::summary);
    let measure = || measure_and_print(&plan, baseline.as_ref(), &conditions);
    let Some(path) = &arguments.plot else { return measure().map(drop) };
    if plot::is_other_picture(path) {
        return Err(Failure::usage("--plot draws only SVG; give a name that ends in .svg"));
    }
    // Create the file first, so that a bad path fails before the long run.
    let mut failure = None;
    let written = output::to_file(path, arguments.force, |sink| match measure() {
        Ok(cases) => Ok(sink.write_all(plot::svg(&cases, &kernels, &conditions).as_bytes())?),
        Err(cause) => {
            failure = Some(cause);
            Err(Failure::Reported)
        }
    });
    failure.map_or(written, Err)
}

/// What to measure.
struct Plan<'a> {
    arguments: &'a Arguments,
    kernels: &'a [Kernel],
    data: Option<&'a UserData>,
}

impl Plan<'_> {
    /// Calls `report` with each case that the filters want. Fails if there is none.
    fn run(&self, report: &mut dyn FnMut(Case) -> Outcome) -> Outcome {
        let arguments = self.arguments;
        let mut has_cases = false;
        let bench = &mut Bench {
            kernels: self.kernels.into(),
            filters: &arguments.case,
            is_listing: arguments.list,
            report: &mut |case| {
                has_cases = true;
                report(case)
            },
        };
        match (&arguments.model, self.data) {
            (Some(path), _) => of_model(bench, path, &arguments.limits)?,
            (None, Some(data)) => data.cases(bench)?,
            (None, None) => [xm::built_in, others::zero_rle, others::sparse]
                .iter()
                .try_for_each(|cases| cases(bench))?,
        }
        if !has_cases {
            return Err(Failure::usage("no case has that in its name; --list shows them all"));
        }
        Ok(())
    }
}

fn list(plan: &Plan<'_>) -> Outcome {
    let mut cases = Vec::new();
    plan.run(&mut |case| {
        cases.push(case);
        Ok(())
    })?;
    output::to_stdout(|sink| report::print_list(&cases, plan.arguments.json, sink))
}

fn measure_and_print(
    plan: &Plan<'_>,
    baseline: Option<&Baseline>,
    conditions: &Conditions,
) -> Outcome<Vec<Case>> {
    let Plan { arguments, kernels, .. } = *plan;
    let mut cases = Vec::new();
    output::to_stdout(|sink| {
        plan.run(&mut |mut case| {
            baseline.inspect(|baseline| baseline.compare(&mut case));
            if !arguments.json {
                if cases.is_empty() {
                    report::print_start(conditions, baseline.is_some(), sink)?;
                }
                report::print_case(&case, cases.last(), sink)?;
            }
            cases.push(case);
            Ok(())
        })?;
        if let Some(baseline) = baseline {
            terminal::notes(baseline.notices(&cases, conditions));
        }
        let print = if arguments.json { report::print_json } else { report::print_end };
        let levels = Vec::from_iter(kernels.iter().map(|kernel| kernel.name()));
        let losses = figures::losses(&cases, &levels);
        print(&cases, &figures::summaries(&cases, kernels), &losses, conditions, sink)
    })?;
    Ok(cases)
}

fn of_model(bench: &mut Bench<'_>, path: &Path, limits: &Limits) -> Outcome {
    let kernel = bench.kernels[bench.kernels.len() - 1];
    let spinner = progress::spinner("opening");
    // A pipe can be read only once, so the source is kept for the stream.
    let (model, source, options) = limits.read(path, kernel, |source, options| {
        Ok((Model::read(source, options)?, source.clone(), options.clone()))
    })?;
    drop(spinner);
    terminal::notes_on(path, model.notices());
    model::segments(bench, &model)?;
    model::stream(bench, || runpack::model::stream(&source, &options).in_file(path))?;
    model::dictionaries(bench, &model)
}
