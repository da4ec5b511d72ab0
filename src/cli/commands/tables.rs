//! `runpack tables`.

use std::path::PathBuf;

use runpack::model::description::{ColumnDescription, Description, TableDescription};
use runpack::model::{self, Column, ColumnData, Model, State, Table};
use runpack::{ErrorKind, Kernel};
use serde_json::{Value, json};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::open::Limits;
use crate::cli::{output, progress, table, terminal};
use crate::error::Absence;

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a project, a Power Pivot workbook or an .abf; or, without rows, a template or a .bim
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

const TABLES_HEADER: table::Header<'_> =
    &[("table", false), ("rows", true), ("columns", true), ("", false)];
const COLUMNS_HEADER: table::Header<'_> = &[
    ("column", false),
    ("type", false),
    ("encoding", false),
    ("bytes", true),
    ("in runs", true),
    ("", false),
];

enum Opened {
    Model(Model),
    /// A template, a `.bim` or a project without its cache, and the error that says which.
    Definition(Description, runpack::Error),
}

fn open(arguments: &Arguments, kernel: Kernel) -> Outcome<Opened> {
    let _spinner = progress::spinner("opening");
    arguments.limits.read(&arguments.model, kernel, |source, options| {
        let opened = match arguments.table {
            Some(_) => Model::read(source, options),
            None => model::outline(source, options),
        };
        match opened {
            Err(error) if error.absence() == Some(Absence::Rows) => {
                Ok(Opened::Definition(model::describe_source(source, options)?, error))
            }
            opened => opened.map(Opened::Model),
        }
    })
}

fn lines_of_model(model: &Model, table: Option<&str>) -> Outcome<Vec<Line>> {
    let Some(name) = table else { return Ok(model.tables().iter().map(table_line).collect()) };
    let table = model.table(name)?;
    let columns = table.columns()?;
    Ok(table.load_each(columns, None, |index, data| column_line(&columns[index], data)))
}

fn lines_of_definition(description: &Description, table: Option<&str>) -> Outcome<Vec<Line>> {
    let Some(name) = table else {
        return Ok(description.tables.iter().map(defined_table_line).collect());
    };
    let table = model::find_by_name("table", name, &description.tables, |table| &table.name)?;
    Ok(table.columns.iter().map(defined_column_line).collect())
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let path = &arguments.model;
    let name = arguments.table.as_deref();
    let (lines, errors) = match open(arguments, kernel)? {
        Opened::Model(model) => {
            terminal::notes_on(path, model.notices());
            (lines_of_model(&model, name)?, Vec::new())
        }
        Opened::Definition(description, no_rows) => {
            let lines = lines_of_definition(&description, name)?;
            terminal::notes_on(path, vec![no_rows.to_string().replace("no data model: ", "")]);
            terminal::notes_on(path, description.notices);
            (lines, description.errors)
        }
    };
    let header = if name.is_some() { COLUMNS_HEADER } else { TABLES_HEADER };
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
    Failure::report_all(
        lines.into_iter().filter_map(|line| line.damage).chain(errors).map(Failure::from),
    )
}

fn defined_table_line(table: &TableDescription) -> Line {
    let columns = table.columns.len();
    let remark = if table.hidden { "hidden, no rows" } else { "no rows" };
    Line {
        json: json!({ "name": table.name, "rows": null, "columns": columns, "hidden": table.hidden, "direct_query": null }),
        cells: vec![table.name.clone(), "-".into(), columns.to_string(), remark.into()],
        damage: None,
    }
}

fn defined_column_line(column: &ColumnDescription) -> Line {
    let column_type = column.column_type.map(|column_type| column_type.to_string());
    let mut cells = vec![column.name.clone(), column_type.clone().unwrap_or("-".into())];
    cells.extend(["-", "-", "-", "no rows"].map(String::from));
    Line {
        json: json!({ "name": column.name, "type": column_type, "encoding": null, "bytes": null, "run_share": null }),
        cells,
        damage: None,
    }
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
