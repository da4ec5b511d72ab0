//! `runpack describe`.

mod diagram;
mod prose;

use std::path::{Path, PathBuf};

use runpack::Kernel;
use runpack::model::description::Description;
use runpack::model::{self, Options};
use serde::Serialize;

use crate::cli::failure::{Failure, InFile, Outcome};
use crate::cli::open::Limits;
use crate::cli::{input, many, output, progress, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a template, a project, a Power Pivot workbook or an .abf. Several, or a folder to search, give JSON Lines
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Print the tables, their keys and their relationships as a Mermaid diagram
    #[arg(long, conflicts_with = "json")]
    diagram: bool,

    #[command(flatten)]
    limits: Limits,
}

/// One of the JSON Lines.
#[derive(Serialize)]
struct Line<'l> {
    path: &'l str,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(flatten)]
    description: Option<&'l Description>,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let options = arguments.limits.options(kernel);
    if !many::is_one_file(&arguments.models) && !arguments.diagram {
        return json_lines(&arguments.models, &options);
    }
    let [path] = &arguments.models[..] else {
        return Err(Failure::usage("--diagram takes one model"));
    };
    let spinner = progress::spinner("opening");
    let description = describe(path, &options)?;
    drop(spinner);
    output::to_stdout(|sink| {
        if arguments.json {
            serde_json::to_writer_pretty(&mut *sink, &description).map_err(std::io::Error::from)?;
            return Ok(writeln!(sink)?);
        }
        let text = if arguments.diagram {
            diagram::mermaid(&description)
        } else {
            prose::write(&description)
        };
        Ok(sink.write_all(text.as_bytes())?)
    })?;
    report_errors(description, path)
}

fn describe(path: &Path, options: &Options) -> Outcome<Description> {
    if path == "-" {
        model::describe_bytes(&input::read(path)?, options)
    } else {
        model::describe(path, options)
    }
    .in_file(path)
}

fn report_errors(description: Description, path: &Path) -> Outcome {
    Failure::report_all(
        description.errors.into_iter().map(|error| Failure::from(error).in_file(path)),
    )
}

fn json_lines(paths: &[PathBuf], options: &Options) -> Outcome {
    let (inputs, searched) = many::gather(paths);
    let described = many::for_each(
        &inputs,
        |number| describe(&inputs[number].path, options),
        |input, description| {
            if let Some(notice) =
                description.as_ref().err().and_then(|failure| input.skip_notice(failure))
            {
                terminal::notes([notice]);
                return Ok(());
            }
            let path = input.path.to_string_lossy();
            let error = description.as_ref().err().map(Failure::cause);
            let line = Line { path: &path, error, description: description.as_ref().ok() };
            output::to_stdout(|sink| {
                serde_json::to_writer(&mut *sink, &line).map_err(std::io::Error::from)?;
                Ok(writeln!(sink)?)
            })?;
            description.map_or_else(
                |failure| Failure::report_all([failure]),
                |description| report_errors(description, &input.path),
            )
        },
    );
    searched.and(described)
}
