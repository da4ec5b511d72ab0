//! `runpack head`.

use std::path::PathBuf;

use runpack::Kernel;
use runpack::export::{self, formatter};
use runpack::model::arrow_array::{RecordBatch, RecordBatchReader};
use runpack::model::{ReadOptions, Text};

use crate::cli::columns::ColumnChoice;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::open::Limits;
use crate::cli::table::{Table, cut_end};
use crate::cli::{output, terminal};

/// The widths to which cells are cut, one after another, until all columns fit. The last still holds
/// any number or timestamp.
const CELL_WIDTHS: [usize; 3] = [60, 40, 24];

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a project, a Power Pivot workbook or an .abf
    model: PathBuf,

    /// The table to show
    table: String,

    /// How many rows to show
    #[arg(short = 'n', long, value_name = "ROWS", default_value_t = 10)]
    rows: usize,

    #[command(flatten)]
    choice: ColumnChoice,

    #[command(flatten)]
    limits: Limits,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let model = arguments.limits.open(&arguments.model, kernel)?;
    let table = model.table(&arguments.table)?;
    let choice = export::Options {
        columns: arguments.choice.included(table)?,
        exclude: arguments.choice.excluded(&[table]).all_known()?,
        ..export::Options::default()
    };
    let names = Vec::from_iter(
        export::chosen_columns(table, &choice)?.iter().map(|column| column.name().to_owned()),
    );
    if names.is_empty() {
        return Err(Failure::input(format_args!(
            "table \"{}\" has no column to show",
            table.name()
        )));
    }

    let options = ReadOptions {
        columns: Some(names.clone()),
        rows: Some(0..arguments.rows),
        text: Text::Plain,
        ..ReadOptions::default()
    };
    let reader = table.reader_with(&options)?;
    terminal::notes(reader.notices());
    let schema = reader.schema();
    let mut rows = Vec::new();
    for batch in reader {
        append_rows(&batch?, &mut rows)?;
    }

    let header =
        schema.fields().iter().map(|field| (field.name().as_str(), field.data_type().is_numeric()));
    let mut shown = Table::new(&Vec::from_iter(header), &rows);
    let total = table.rows()?;
    let mut remarks = Vec::from_iter(
        (rows.len() < total).then(|| format!("{} of {total} rows; -n shows more", rows.len())),
    );
    if let Some(width) = terminal::columns() {
        remarks.extend(fit(&mut shown, &names, width));
        remarks = remarks.iter().map(|remark| cut_end(&terminal::escape(remark), width)).collect();
    }
    output::to_stdout(|sink| {
        shown.print(sink)?;
        Ok(remarks.iter().try_for_each(|remark| writeln!(sink, "{remark}"))?)
    })
}

fn append_rows(batch: &RecordBatch, rows: &mut Vec<Vec<String>>) -> runpack::Result<()> {
    let first = rows.len();
    rows.resize(first + batch.num_rows(), Vec::new());
    for (array, field) in batch.columns().iter().zip(batch.schema_ref().fields()) {
        let format = formatter(array)?;
        for (index, row) in rows[first..].iter_mut().enumerate() {
            let mut text = if array.is_null(index) { b"NULL".into() } else { Vec::new() };
            let in_column =
                |error: runpack::Error| error.within(format_args!("column \"{}\"", field.name()));
            format(index, &mut text).map_err(in_column)?;
            row.push(String::from_utf8_lossy(&text).into());
        }
    }
    Ok(())
}

/// Cuts long cells, and then drops the last columns, until the table fits. Returns what to say of that.
fn fit(table: &mut Table, names: &[String], width: usize) -> Vec<String> {
    let mut first_cut_column = None;
    for cell_width in CELL_WIDTHS {
        if !table.fits(Some(width)) {
            first_cut_column = table.cut_cells(cell_width.min(width)).or(first_cut_column);
        }
    }
    let kept = table.drop_columns_beyond(width);
    let mut remarks = Vec::new();
    if kept < names.len() {
        remarks.push(format!("{kept} of {} columns; --columns chooses others", names.len()));
        remarks.push(format!("left out: {}", names[kept..].join(", ")));
    }
    if first_cut_column.is_some_and(|column| column < kept) {
        remarks.push("long text is cut at …; a pipe gets all of it".into());
    }
    remarks
}
