//! `runpack tables`.

use std::path::PathBuf;

use rayon::prelude::*;
use runpack::Kernel;
use runpack::model::{Column, Table};
use serde_json::{Value, json};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::open::Limits;
use crate::cli::{output, terminal};

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a Power Pivot workbook or an .abf
    model: PathBuf,

    /// List this table's columns instead
    table: Option<String>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: Limits,
}

/// A table or a column, for both forms of output.
struct Line {
    json: Value,
    cells: Vec<String>,
    damage: Option<runpack::Error>,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let model = arguments.limits.open(&arguments.model, kernel)?;
    let (header, lines): (&[(&str, bool)], Vec<Line>) = match &arguments.table {
        None => (
            &[("table", false), ("rows", true), ("columns", true), ("", false)],
            model.tables().iter().map(table_line).collect(),
        ),
        Some(name) => {
            let table = model.table(name)?;
            let header = &[
                ("column", false),
                ("type", false),
                ("encoding", false),
                ("bytes", true),
                ("in runs", true),
            ];
            (header, table.columns()?.par_iter().map(|column| column_line(table, column)).collect())
        }
    };
    output::to_stdout(|sink| {
        if arguments.json {
            return Ok(writeln!(
                sink,
                "{:#}",
                Value::from_iter(lines.iter().map(|line| line.json.clone()))
            )?);
        }
        let cells: Vec<_> = lines.iter().map(|line| line.cells.clone()).collect();
        Ok(terminal::print_table(header, &cells, sink)?)
    })?;
    Failure::report_all(lines.into_iter().filter_map(|line| line.damage).map(Failure::from))
}

fn table_line(table: &Table) -> Line {
    let (name, is_hidden, is_direct_query) =
        (table.name(), table.is_hidden(), table.is_direct_query());
    let (rows, columns) = match table.rows().and_then(|rows| Ok((rows, table.columns()?.len()))) {
        Ok(size) => size,
        Err(error) => return damaged(name, error),
    };
    let notes = [(is_hidden, "hidden"), (is_direct_query, "DirectQuery")];
    let notes: Vec<&str> =
        notes.into_iter().filter_map(|(holds, note)| holds.then_some(note)).collect();
    Line {
        json: json!({ "name": name, "rows": rows, "columns": columns, "hidden": is_hidden, "direct_query": is_direct_query }),
        cells: vec![name.into(), rows.to_string(), columns.to_string(), notes.join(", ")],
        damage: None,
    }
}

fn column_line(table: &Table, column: &Column) -> Line {
    let describe = || {
        let (data, bytes) = (table.load(column)?, column.stored_bytes()?);
        let in_runs: usize =
            data.segments().map(|(_, segment)| segment.rows() - segment.packed_rows()).sum();
        let run_share = in_runs as f64 / data.rows().max(1) as f64;
        let (name, column_type, encoding) =
            (column.name(), column.column_type().to_string(), column.encoding()?.to_string());
        Ok(Line {
            json: json!({ "name": name, "type": column_type, "encoding": encoding, "bytes": bytes, "run_share": run_share }),
            cells: vec![
                name.into(),
                column_type,
                encoding,
                bytes.to_string(),
                format!("{:.0}%", 100.0 * run_share),
            ],
            damage: None,
        })
    };
    describe().unwrap_or_else(|error| damaged(column.name(), error))
}

fn damaged(name: &str, error: runpack::Error) -> Line {
    Line {
        json: json!({ "name": name, "error": error.to_string() }),
        cells: vec![name.into(), "damaged".into()],
        damage: Some(error),
    }
}
