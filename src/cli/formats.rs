//! The options that `export` and `sql` share: which format, and how it is written.

use std::io::IsTerminal;
use std::path::Path;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use runpack::export::{Format, Options, Report};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::terminal;

pub fn parser() -> impl TypedValueParser<Value = Format> {
    let formats = [
        PossibleValue::new("parquet").help("Parquet, compressed with Snappy"),
        PossibleValue::new("arrow").help("An Arrow IPC file"),
        PossibleValue::new("csv")
            .help("UTF-8 text; a null is an empty field, and an empty string is \"\""),
        PossibleValue::new("xlsx").help("An Excel workbook, which opens rightly in any locale"),
    ];
    PossibleValuesParser::new(formats).try_map(|name| name.parse::<Format>())
}

#[derive(clap::Args)]
pub struct Csv {
    /// In CSV, leave text that a spreadsheet would run as a formula as it is
    #[arg(long)]
    exact: bool,

    /// In CSV, what separates the cells: one sign, or tab
    #[arg(long, value_name = "SIGN", default_value = ",", value_parser = delimiter)]
    delimiter: u8,

    /// In CSV, write numbers as 1,5 and not as 1.5; needs another --delimiter
    #[arg(long)]
    decimal_comma: bool,

    /// In CSV, start with a byte-order mark, by which Excel knows UTF-8
    #[arg(long)]
    bom: bool,
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[character] => Ok(character),
        _ => Err("expected one ASCII sign, such as ';', or the word tab"),
    }
}

impl Csv {
    fn is_set(&self) -> bool {
        self.bom || self.decimal_comma || self.delimiter != b','
    }

    pub fn options(&self, format: Format) -> Outcome<Options> {
        let mut options = Options::new(format);
        options.exact = self.exact;
        options.delimiter = self.delimiter;
        options.bom = self.bom;
        options.decimal_comma = self.decimal_comma;
        if format != Format::Csv && self.is_set() {
            return Err(Failure::usage(
                "--decimal-comma, --delimiter and --bom are for CSV; add --format csv",
            ));
        }
        options.check().map_err(Failure::usage)?;
        Ok(options)
    }
}

pub fn has_xlsx_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx"))
}

pub fn for_file(chosen: Option<Format>, path: &Path) -> Outcome<Format> {
    match (chosen, Format::of_path(path)) {
        (Some(chosen), Some(implied)) if chosen != implied => Err(Failure::usage(format_args!(
            "--format {} does not match the extension of {}",
            chosen.extension(),
            path.display()
        ))),
        (None, _) if has_xlsx_extension(path) => {
            terminal::notes([format_args!(
                "{} is written as Parquet; for a workbook, add --format xlsx",
                path.display()
            )]);
            Ok(Format::Parquet)
        }
        (chosen, implied) => Ok(chosen.or(implied).unwrap_or_default()),
    }
}

pub fn for_stdout(chosen: Option<Format>) -> Outcome<Format> {
    match chosen {
        _ if !std::io::stdout().is_terminal() => Ok(chosen.unwrap_or_default()),
        None | Some(Format::Csv) => Ok(Format::Csv),
        Some(_) => Err(Failure::usage("this format is not for a terminal; give -o a file")),
    }
}

/// A report's notices. They refer to the rows as `subject`.
pub fn notices(mut report: Report, subject: &str) -> Vec<String> {
    if report.guarded_cells > 0 {
        report.notices.push(format!(
            "{subject}: {} that a spreadsheet would run as a formula got a leading apostrophe; --exact turns that off",
            terminal::count(report.guarded_cells, "cell")
        ));
    }
    report.notices
}
