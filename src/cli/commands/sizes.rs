//! `runpack sizes`.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use runpack::Kernel;
use runpack::export::Sink;
use runpack::model::{self, Sizes, TableSizes};

use crate::cli::failure::Outcome;
use crate::cli::open::Limits;
use crate::cli::table::Table;
use crate::cli::terminal::{columns, count};
use crate::cli::{output, reports};

const BAR_CELLS: usize = 10;

#[derive(clap::Args)]
pub struct Arguments {
    /// A .pbix, a project, a Power Pivot workbook or an .abf. Several, or a folder to search, get a line each
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,

    /// Print JSON, or JSON Lines for several models
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: Limits,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Outcome {
    let read = |path: &Path| {
        arguments.limits.read(path, kernel, model::outline).map(|model| model.sizes())
    };
    if let Some(path) = reports::only(&arguments.models) {
        return reports::of_one(path, read, (!arguments.json).then_some(write_model));
    }
    if arguments.json {
        return reports::of_each(&arguments.models, read, reports::print_line);
    }
    let mut lines = Vec::new();
    let outcome = reports::of_each(&arguments.models, read, |path, sizes| {
        lines.extend(sizes.map(|sizes| (sizes.bytes, summary(path, sizes))));
        Ok(())
    });
    lines.sort_by_cached_key(|(bytes, _)| Reverse(*bytes));
    let header = [
        ("model", false),
        ("size", true),
        ("on disk", true),
        ("tables", true),
        ("largest column", false),
        ("its size", true),
        ("share", true),
    ];
    let lines = Vec::from_iter(lines.into_iter().map(|(_, cells)| cells));
    if !lines.is_empty() {
        output::to_stdout(|sink| Ok(Table::new(&header, &lines).fitted(columns()).print(sink)?))?;
    }
    outcome
}

fn summary(path: &Path, sizes: &Sizes) -> Vec<String> {
    let mut cells = vec![
        path.display().to_string(),
        readable(sizes.bytes),
        readable(sizes.file_bytes),
        sizes.tables.len().to_string(),
    ];
    let firsts = sizes.tables.iter().filter_map(|table| Some((table, table.columns.first()?)));
    if let Some((table, column)) = firsts.min_by_key(|(_, column)| Reverse(column.bytes())) {
        cells.extend([
            format!("{}[{}]", table.name, column.name),
            readable(column.bytes()),
            percent(column.bytes(), sizes),
        ]);
    }
    cells
}

fn write_file(sizes: &Sizes, sink: Sink<'_>) -> Outcome {
    let of_file =
        |bytes: u64| format!("{:.1}%", 100.0 * bytes as f64 / sizes.file_bytes.max(1) as f64);
    let file = readable(sizes.file_bytes);
    let model = readable(sizes.model_bytes);
    writeln!(
        sink,
        "\nThe file has {file}, of which the compressed model is {model} ({})",
        of_file(sizes.model_bytes)
    )?;
    // A member below 1% does not explain why a file is big.
    let others = sizes.other.iter().filter(|member| member.bytes >= sizes.file_bytes / 100);
    let lines = others
        .map(|member| vec![readable(member.bytes), of_file(member.bytes), member.name.clone()]);
    let lines = Vec::from_iter(lines);
    if !lines.is_empty() {
        let header = [("size", true), ("share", true), ("other member", false)];
        Table::new(&header, &lines).fitted(columns()).print(sink)?;
    }
    Ok(())
}

fn write_model(sizes: &Sizes, sink: Sink<'_>) -> Outcome {
    let total = readable(sizes.bytes);
    let tables = count(sizes.tables.len(), "table");
    let image = readable(sizes.image_bytes);
    writeln!(sink, "{total} in {tables}; held whole, it takes {image} of runpack's memory\n")?;
    let lines = Vec::from_iter(sizes.tables.iter().flat_map(lines_of));
    let mut table = wide_table(&lines, sizes);
    if !table.fits(columns()) {
        table = narrow_table(&lines, sizes).fitted(columns());
    }
    table.print(sink)?;
    let automatic = Vec::from_iter(sizes.tables.iter().filter(|table| table.auto_date));
    if !automatic.is_empty() {
        let tables = count(automatic.len(), "automatic date table");
        let bytes = automatic.iter().map(|table| table.bytes).fold(0, u64::saturating_add);
        writeln!(sink, "\n{} ({}) is in {tables}", readable(bytes), percent(bytes, sizes))?;
    }
    write_file(sizes, sink)
}

/// A table, a column, or another part of a table.
#[derive(Default)]
struct Line {
    name: String,
    rows: Option<u64>,
    distinct: Option<u64>,
    /// A column's data, dictionary and hierarchy.
    parts: Option<[u64; 3]>,
    bytes: u64,
}

fn lines_of(table: &TableSizes) -> Vec<Line> {
    let rows = table.rows.map(|rows| rows as u64);
    let mut lines =
        vec![Line { name: table.name.clone(), rows, bytes: table.bytes, ..Line::default() }];
    lines.extend(table.columns.iter().map(|column| Line {
        name: format!("  {}", column.name),
        rows: None,
        distinct: column.distinct,
        parts: Some([column.data, column.dictionary, column.hierarchy]),
        bytes: column.bytes(),
    }));
    let others = [
        ("relationships", table.relationships),
        ("hierarchies", table.hierarchies),
        ("row number", table.row_number),
    ];
    for (name, bytes) in others.into_iter().filter(|(_, bytes)| *bytes > 0) {
        lines.push(Line { name: format!("  ({name})"), bytes, ..Line::default() });
    }
    lines
}

fn wide_table(lines: &[Line], sizes: &Sizes) -> Table {
    let figures = ["rows", "distinct", "data", "dictionary", "hierarchy", "total", "share"];
    let mut header = vec![("table and column", false)];
    header.extend(figures.map(|name| (name, true)));
    header.push(("", false));
    let cells = |line: &Line| {
        let mut cells = vec![line.name.clone()];
        cells
            .extend([line.rows, line.distinct].map(|count| count.map(grouped).unwrap_or_default()));
        cells.extend(line.parts.map(|parts| parts.map(readable)).unwrap_or_default());
        cells.extend([
            readable(line.bytes),
            percent(line.bytes, sizes),
            bar(share(line.bytes, sizes)),
        ]);
        cells
    };
    Table::new(&header, &Vec::from_iter(lines.iter().map(cells)))
}

/// It has fewer digits, one column for both counts, and no bars.
fn narrow_table(lines: &[Line], sizes: &Sizes) -> Table {
    let figures = ["rows/dist.", "data", "dict.", "hier.", "total", "share"];
    let mut header = vec![("table and column", false)];
    header.extend(figures.map(|name| (name, true)));
    let cells = |line: &Line| {
        let count = line.rows.or(line.distinct).map(grouped).unwrap_or_default();
        let mut cells = vec![line.name.clone(), count];
        cells.extend(line.parts.map(|parts| parts.map(rounded)).unwrap_or_default());
        cells.extend([rounded(line.bytes), percent(line.bytes, sizes)]);
        cells
    };
    Table::new(&header, &Vec::from_iter(lines.iter().map(cells)))
}

fn share(bytes: u64, sizes: &Sizes) -> f64 {
    bytes as f64 / sizes.bytes.max(1) as f64
}

fn percent(bytes: u64, sizes: &Sizes) -> String {
    format!("{:.1}%", 100.0 * share(bytes, sizes))
}

fn bar(share: f64) -> String {
    let eighths = (share * 8.0 * BAR_CELLS as f64).round() as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

/// Such as `512 B` or `12.3 MB`.
fn readable(bytes: u64) -> String {
    let (amount, unit) = in_unit(bytes, 999.95);
    let decimals = usize::from(unit != "B");
    format!("{amount:.decimals$} {unit}")
}

/// Such as `1.2 MB` or `12 MB`.
fn rounded(bytes: u64) -> String {
    let (amount, unit) = in_unit(bytes, 999.5);
    let decimals = usize::from(unit != "B" && amount < 9.95);
    format!("{amount:.decimals$} {unit}")
}

/// The amount in the first unit that brings it below `limit`. From `limit` on, it would be rounded
/// to 1000.
fn in_unit(bytes: u64, limit: f64) -> (f64, &'static str) {
    let mut amount = bytes as f64;
    for unit in ["B", "kB", "MB", "GB"] {
        if amount < limit {
            return (amount, unit);
        }
        amount /= 1000.0;
    }
    (amount, "TB")
}

/// With commas between the thousands.
fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
