//! An export's options, and its report.

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result, fault};
use crate::model::{Currency, Dates, Text};

/// A file format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Parquet, compressed with Snappy.
    #[default]
    Parquet,
    /// An Arrow IPC file.
    Arrow,
    /// UTF-8 text, in which a null is an empty field and an empty string is `""`.
    Csv,
    /// An Excel workbook with typed cells. What Excel cannot hold becomes text, with a notice.
    ///
    /// The rows pass through a temporary file. The crate that writes them panics if that fails, and
    /// the panic is caught and returned as an error. So the first such export installs a panic hook,
    /// which hides those panics and passes all others on.
    #[cfg(feature = "xlsx")]
    Xlsx,
}

impl Format {
    const ALL: &[Self] = &[
        Self::Parquet,
        Self::Arrow,
        Self::Csv,
        #[cfg(feature = "xlsx")]
        Self::Xlsx,
    ];

    /// The extension of its files, which is also the name that [`str::parse`] accepts.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Parquet => "parquet",
            Self::Arrow => "arrow",
            Self::Csv => "csv",
            #[cfg(feature = "xlsx")]
            Self::Xlsx => "xlsx",
        }
    }

    /// The format that a path's extension names, in any letter case. An `.xlsx` names none, since it
    /// may be a model itself: that format has to be asked for.
    pub fn of_path(path: &Path) -> Option<Self> {
        let format = path.extension()?.to_str()?.parse().ok()?;
        [Self::Parquet, Self::Arrow, Self::Csv].contains(&format).then_some(format)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let mut formats = Self::ALL.iter().copied();
        formats.find(|format| format.extension().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names = Vec::from_iter(Self::ALL.iter().map(|format| format.extension()));
            fault!(InvalidArgument, "there is no format {name:?}, only {}", names.join(", "))
        })
    }
}

/// How a table is written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The file format.
    pub format: Format,
    /// The names of the columns to write, in the order wanted. `None` is all of them.
    pub columns: Option<Vec<String>>,
    /// The names of columns to leave out of whichever table has them. Letter case is ignored, unless
    /// the table has a column of exactly that name.
    pub exclude: Vec<String>,
    /// How text is typed in Parquet and Arrow. Plain by default, which is `Utf8` and `Binary` in a file.
    pub text: Text,
    /// How a table's currency is typed. As exact decimals by default.
    pub currency: Currency,
    /// How a table's dates and times are typed. As timestamps by default.
    pub dates: Dates,
    /// In CSV, whether text that a spreadsheet would run as a formula is left as it is. By default
    /// it gets a leading apostrophe.
    pub exact: bool,
    /// What separates the cells of a CSV: a tab, a space, or ASCII punctuation other than a quote.
    /// A comma by default.
    pub delimiter: u8,
    /// Whether numbers in a CSV have a decimal comma. That needs another delimiter. Off by default.
    pub decimal_comma: bool,
    /// Whether a CSV starts with a byte-order mark, by which Excel knows UTF-8. Off by default.
    pub bom: bool,
    /// Whether [`to_folder`](super::to_folder) replaces files that exist. Off by default.
    pub force: bool,
    /// A callback that is told of the rows as they are written.
    pub progress: Option<Progress>,
}

impl Options {
    /// The defaults for a format.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            columns: None,
            exclude: Vec::new(),
            text: Text::Plain,
            currency: Currency::Decimal,
            dates: Dates::Timestamp,
            exact: false,
            delimiter: b',',
            decimal_comma: false,
            bom: false,
            force: false,
            progress: None,
        }
    }

    /// Checks what the types cannot. Every export does this first.
    ///
    /// # Errors
    ///
    /// If the delimiter is not one that CSV can have, or is the decimal comma too.
    pub fn check(&self) -> Result<()> {
        match self.delimiter {
            b',' if self.decimal_comma => Err(fault!(
                InvalidArgument,
                "with a decimal comma, a comma cannot separate the cells; choose another delimiter, such as ';'"
            )),
            b'\t' | b' ' => Ok(()),
            character if character.is_ascii_punctuation() && !b"\"'".contains(&character) => Ok(()),
            other => Err(fault!(
                InvalidArgument,
                "\"{}\" cannot separate the cells of a CSV",
                other.escape_ascii()
            )),
        }
    }

    pub(super) fn advance(&self, rows: usize) -> Result<()> {
        match self.progress.as_ref().map(|progress| progress.0(rows)) {
            Some(ControlFlow::Break(())) => Err(fault!(Interrupted, "the export was stopped")),
            _ => Ok(()),
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(Format::default())
    }
}

/// Watches an export, and can stop it.
#[derive(Clone)]
pub struct Progress(Arc<dyn Fn(usize) -> ControlFlow<()> + Send + Sync>);

impl Progress {
    /// `on_rows` gets the number of rows since its last call, on the thread that called the export.
    /// `Break` ends the export with [`Interrupted`](crate::ErrorKind::Interrupted).
    pub fn new(on_rows: impl Fn(usize) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Arc::new(on_rows))
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

/// What the user should know about a file that was written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Sentences for a person, which quote names from the model. Their wording may change.
    pub notices: Vec<String>,
    /// The cells of a CSV that got a leading apostrophe.
    pub guarded_cells: usize,
}
