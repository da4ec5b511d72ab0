//! `runpack sizes`.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use runpack::Kernel;
use runpack::export::Sink;
use runpack::model::{self, Sizes};

use crate::cli::failure::Outcome;
use crate::cli::open::Limits;
use crate::cli::terminal::{count, print_table};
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
    let read =
        |path: &Path| arguments.limits.read(path, kernel, model::outline).map(|own| own.sizes());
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
        ("tables", true),
        ("largest column", false),
        ("its size", true),
        ("share", true),
    ];
    let lines = Vec::from_iter(lines.into_iter().map(|(_, cells)| cells));
    if !lines.is_empty() {
        output::to_stdout(|sink| Ok(print_table(&header, &lines, sink)?))?;
    }
    outcome
}

fn summary(path: &Path, sizes: &Sizes) -> Vec<String> {
    let mut cells =
        vec![path.display().to_string(), readable(sizes.bytes), sizes.tables.len().to_string()];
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
    // Less than a hundredth is no reason why a file is big.
    let others = sizes.other.iter().filter(|own| own.bytes >= sizes.file_bytes / 100);
    let lines = others.map(|own| vec![readable(own.bytes), of_file(own.bytes), own.name.clone()]);
    let lines = Vec::from_iter(lines);
    if !lines.is_empty() {
        print_table(&[("size", true), ("share", true), ("other member", false)], &lines, sink)?;
    }
    Ok(())
}

fn write_model(sizes: &Sizes, sink: Sink<'_>) -> Outcome {
    let total = readable(sizes.bytes);
    let tables = count(sizes.tables.len(), "table");
    let image = readable(sizes.image_bytes);
    writeln!(sink, "{total} in {tables}; held whole, it takes {image} of runpack's memory\n")?;
    let mut lines = Vec::new();
    let mut line = |name: String, counts: [Option<u64>; 2], parts: Option<[u64; 3]>, bytes: u64| {
        let counts = counts.map(|number| number.map(grouped).unwrap_or_default());
        let parts = parts.map(|parts| parts.map(readable)).unwrap_or_default();
        let share = [readable(bytes), percent(bytes, sizes), bar(share(bytes, sizes))];
        lines.push([&[name][..], &counts, &parts, &share].concat());
    };
    for table in &sizes.tables {
        line(table.name.clone(), [table.rows.map(|rows| rows as u64), None], None, table.bytes);
        for own in &table.columns {
            line(
                format!("  {}", own.name),
                [None, own.distinct],
                Some([own.data, own.dictionary, own.hierarchy]),
                own.bytes(),
            );
        }
        let others = [
            ("relationships", table.relationships),
            ("hierarchies", table.hierarchies),
            ("row number", table.row_number),
        ];
        for (name, bytes) in others.into_iter().filter(|(_, bytes)| *bytes > 0) {
            line(format!("  ({name})"), [None; 2], None, bytes);
        }
    }
    let figures = ["rows", "distinct", "data", "dictionary", "hierarchy", "total", "share"]
        .map(|name| (name, true));
    let header = [&[("table and column", false)][..], &figures, &[("", false)]].concat();
    print_table(&header, &lines, sink)?;
    write_file(sizes, sink)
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

/// Such as `512 B` or `1.2 MB`.
fn readable(bytes: u64) -> String {
    let mut amount = bytes as f64;
    for unit in ["B", "kB", "MB", "GB"] {
        if amount < 999.95 {
            return format!("{amount:.*} {unit}", usize::from(unit != "B"));
        }
        amount /= 1000.0;
    }
    format!("{amount:.1} TB")
}

/// With commas between the thousands.
fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
