//! `runpack describe`.

mod diagram;
mod prose;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use runpack::export::Sink;
use runpack::model::description::{Description, Relationship, TableDescription};
use runpack::{Kernel, model};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::open::Limits;
use crate::cli::terminal::count;
use crate::cli::{reports, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a template, a project, a .bim, a Power Pivot workbook or an .abf. Several, or a folder to search, give JSON Lines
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

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let read = |path: &Path| arguments.limits.read(path, kernel, model::describe_source);
    let as_text = |description: &Description, sink: Sink<'_>| {
        let shown = Shown::new(description);
        let text = match arguments.diagram {
            true => diagram::mermaid(&shown),
            false => prose::write(description, &shown, terminal::columns()),
        };
        if arguments.diagram {
            terminal::notes(shown.folded.map(|folded| format!("not shown: {folded}")));
            terminal::notes(diagram::size_notice(&text));
        }
        Ok(sink.write_all(text.as_bytes())?)
    };
    match (reports::only(&arguments.models), &arguments.models[..], arguments.diagram) {
        (Some(path), ..) => reports::of_one(path, read, (!arguments.json).then_some(as_text)),
        (_, [path], true) => reports::of_one(path, read, Some(as_text)),
        (_, _, true) => Err(Failure::usage("--diagram takes one model")),
        (_, paths, false) => reports::of_each(paths, read, reports::print_line),
    }
}

/// What is shown to a person: all but the automatic date tables and their relationships.
struct Shown<'d> {
    tables: Vec<&'d TableDescription>,
    relationships: Vec<&'d Relationship>,
    /// A summary of what is left out.
    folded: Option<String>,
}

impl<'d> Shown<'d> {
    fn new(description: &'d Description) -> Self {
        let (dates, tables): (Vec<_>, Vec<_>) =
            description.tables.iter().partition(|table| table.auto_date);
        let names: HashSet<_> = dates.iter().map(|table| &table.name).collect();
        let (to_dates, relationships): (Vec<_>, Vec<_>) = description
            .relationships
            .iter()
            .partition(|link| names.contains(&link.from_table) || names.contains(&link.to_table));
        let words =
            [count(dates.len(), "automatic date table"), count(to_dates.len(), "relationship")];
        Self { tables, relationships, folded: (!dates.is_empty()).then(|| words.join(", with ")) }
    }
}
