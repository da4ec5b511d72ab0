//! `runpack tables`.

use std::path::PathBuf;

use runpack::model::{Column, ColumnData, State, Table};
use runpack::{ErrorKind, Kernel};
use serde_json::{Value, json};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::open::Limits;
use crate::cli::{output, table};

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a project, a Power Pivot workbook or an .abf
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
    let (header, lines): (table::Header<'_>, Vec<Line>) = match &arguments.table {
        None => (
            &[("table", false), ("rows", true), ("columns", true), ("", false)],
            Vec::from_iter(
                arguments.limits.outline(&arguments.model, kernel)?.tables().iter().map(table_line),
            ),
        ),
        Some(name) => {
            let model = arguments.limits.open(&arguments.model, kernel)?;
            let table = model.table(name)?;
            let header = &[
                ("column", false),
                ("type", false),
                ("encoding", false),
                ("bytes", true),
                ("in runs", true),
                ("", false),
            ];
            let columns = table.columns()?;
            (
                header,
                table.load_each(columns, None, |index, data| column_line(&columns[index], data)),
            )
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
        Ok(table::Table::new(header, &cells).print(sink)?)
    })?;
    Failure::report_all(lines.into_iter().filter_map(|line| line.damage).map(Failure::from))
}

fn table_line(table: &Table) -> Line {
    let name = table.name();
    let is_hidden = table.is_hidden();
    let is_direct_query = table.is_direct_query();
    let (rows, columns) = match table.rows().and_then(|rows| Ok((rows, table.columns()?.len()))) {
        Ok(size) => size,
        Err(error) => return unreadable(name, error),
    };
    let line = Line {
        json: json!({ "name": name, "rows": rows, "columns": columns, "hidden": is_hidden, "direct_query": is_direct_query }),
        cells: vec![name.into(), rows.to_string(), columns.to_string()],
        damage: None,
    };
    line.with_remarks(is_hidden.then_some("hidden"), table.state())
}

impl Line {
    fn with_remarks(mut self, other: Option<&str>, state: State) -> Self {
        let mut remarks = Vec::from_iter(other.map(String::from));
        if state != State::Ready {
            self.json["state"] = state.name().into();
            remarks.push(state.to_string());
        }
        self.cells.push(remarks.join(", "));
        self
    }
}

fn column_line(column: &Column, data: runpack::Result<ColumnData>) -> Line {
    let describe = || {
        let data = data?;
        let bytes = column.stored_bytes()?;
        let in_runs: usize =
            data.segments().map(|(_, segment)| segment.rows() - segment.packed_rows()).sum();
        let run_share = in_runs as f64 / data.rows().max(1) as f64;
        let name = column.name();
        let column_type = column.column_type().to_string();
        let encoding = column.encoding()?.to_string();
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
        }.with_remarks(None, column.state()))
    };
    describe().unwrap_or_else(|error| unreadable(column.name(), error))
}

fn unreadable(name: &str, error: runpack::Error) -> Line {
    let why = match error.kind() {
        ErrorKind::LimitExceeded => "over a limit",
        ErrorKind::Unsupported => "unsupported",
        _ => "damaged",
    };
    Line {
        json: json!({ "name": name, "error": Failure::from(error.clone()).cause() }),
        cells: vec![name.into(), why.into()],
        damage: Some(error),
    }
}
