//! The one error type of the crate.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

/// Names in messages are truncated to this many characters. Otherwise one very long name, repeated
/// in many errors, could take a lot of memory.
const MAX_QUOTED_CHARACTERS: usize = 200;

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input ends before the data that it announces.
    Truncated,
    /// The input breaks a rule of its format.
    Corrupt,
    /// The input decodes, but a conforming writer would not produce it. Only strict checks say so.
    Nonconforming,
    /// The input uses a variant of its format that is not implemented.
    Unsupported,
    /// An output slice has the wrong length.
    OutputLength,
    /// A row, an id or a value lies outside what the call can address or hold.
    OutOfRange,
    /// Any other mistake in the arguments.
    InvalidArgument,
    /// The work would pass an adjustable limit, or memory runs out.
    LimitExceeded,
    /// The file is protected by a password or by rights management.
    Protected,
    /// The file holds no data model. The message says what it is instead.
    NoModel,
    /// No table or column has the name, or several do.
    NotFound,
    /// The operating system reported a failure.
    Io,
    /// The caller asked for the work to stop.
    Interrupted,
}

/// A failure, with a description of its cause and, where it has one, its location in the input.
///
/// Match on [`kind`](Self::kind) and the accessors. The wording of the message may change.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    cause: String,
    offset: Option<usize>,
    entry: Option<usize>,
    row: Option<usize>,
    path: Option<Arc<Path>>,
    table: Option<Arc<str>>,
    column: Option<Arc<str>>,
    io_kind: Option<io::ErrorKind>,
    os_code: Option<i32>,
    remedy: Option<Remedy>,
    absence: Option<Absence>,
}

/// What the caller can do about an error. Each interface has its own words for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remedy {
    /// Raise the limit of this name.
    Raise(&'static str),
    /// Allow a file to be replaced.
    #[cfg(feature = "export")]
    Force,
}

/// Why a file holds no model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "model"), allow(dead_code))]
pub(crate) enum Absence {
    /// It is a report whose model lives on a server.
    Remote,
    /// It is a valid file of a kind that has no rows.
    Rows,
    /// It is a project whose reference to its model leads nowhere.
    BrokenLink,
    /// It is not a Power BI or Excel file.
    Foreign,
}

/// Displays a name in quotes, truncated if it is long.
pub(crate) struct Quoted<'n>(pub(crate) &'n str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.char_indices().nth(MAX_QUOTED_CHARACTERS) {
            Some((end, _)) => write!(f, "\"{}…\"", &self.0[..end]),
            None => write!(f, "\"{}\"", self.0),
        }
    }
}

/// Builds an [`Error`] from a kind and a format string.
macro_rules! fault {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format_args!($($message)+))
    };
}
pub(crate) use fault;

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, cause: fmt::Arguments<'_>) -> Self {
        Self(Box::new(Details {
            kind,
            cause: cause.to_string(),
            offset: None,
            entry: None,
            row: None,
            path: None,
            table: None,
            column: None,
            io_kind: None,
            os_code: None,
            remedy: None,
            absence: None,
        }))
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The byte offset in the input at which the fault lies.
    pub fn offset(&self) -> Option<usize> {
        self.0.offset
    }

    /// The entry of a hybrid segment that is at fault, counted from 0.
    pub fn entry(&self) -> Option<usize> {
        self.0.entry
    }

    /// The row that is at fault, counted from 0.
    pub fn row(&self) -> Option<usize> {
        self.0.row
    }

    /// The file or folder that is at fault, where the call works on several.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The table of a model that is at fault.
    pub fn table(&self) -> Option<&str> {
        self.0.table.as_deref()
    }

    /// The column of a model that is at fault.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    /// The option that raises the limit which was passed, such as `max_image_bytes`.
    pub fn limit(&self) -> Option<&'static str> {
        if let Some(Remedy::Raise(option)) = self.0.remedy { Some(option) } else { None }
    }

    pub(crate) fn raised_by(self, option: &'static str) -> Self {
        self.with_remedy(Remedy::Raise(option))
    }

    pub(crate) fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.0.remedy = Some(remedy);
        self
    }

    #[cfg(feature = "cli")]
    pub(crate) fn remedy(&self) -> Option<Remedy> {
        self.0.remedy
    }

    /// What the operating system reported, if the kind is [`Io`](ErrorKind::Io).
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind
    }

    /// The operating system's error number, if the failure came from there.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.0.os_code
    }

    /// Whether the same call could succeed later: it failed on I/O, ran out of memory or was
    /// interrupted. Such an error says nothing about the input, so it must not be cached.
    pub fn is_transient(&self) -> bool {
        match self.kind() {
            ErrorKind::Io | ErrorKind::Interrupted => true,
            ErrorKind::LimitExceeded => self.limit().is_none(),
            _ => false,
        }
    }

    pub(crate) fn at_offset(mut self, offset: usize) -> Self {
        self.0.offset = Some(offset);
        self
    }

    /// Turns an offset relative to a part of the input into one relative to the whole input.
    pub(crate) fn shifted(mut self, part_start: usize) -> Self {
        self.0.offset = self.0.offset.map(|offset| offset + part_start);
        self
    }

    pub(crate) fn at_entry(mut self, entry: usize) -> Self {
        self.0.entry = Some(entry);
        self
    }

    pub(crate) fn at_row(mut self, row: usize) -> Self {
        self.0.row = Some(row);
        self
    }

    /// Prefixes the cause with the name of the part that failed.
    pub(crate) fn within(mut self, part: impl fmt::Display) -> Self {
        self.0.cause = format!("{part}: {}", self.0.cause);
        self
    }
}

#[cfg(feature = "model")]
impl Error {
    /// Whether the model is at fault, so that a host which skips bad models may skip it: it is
    /// damaged, protected or unsupported, holds no rows, or lacks the table or column. An I/O
    /// error, a limit and a mistake in the call never count.
    pub fn is_bad_model(&self) -> bool {
        use ErrorKind::{Corrupt, NoModel, NotFound, Protected, Truncated, Unsupported};
        matches!(self.kind(), Corrupt | NoModel | NotFound | Protected | Truncated | Unsupported)
    }

    pub(crate) fn no_model(absence: Absence, what: impl fmt::Display) -> Self {
        let mut error = fault!(NoModel, "no data model: {what}");
        error.0.absence = Some(absence);
        error
    }

    pub(crate) fn remote_model() -> Self {
        Self::no_model(
            Absence::Remote,
            "this is a report on a remote model, whose rows live on a server",
        )
    }

    pub(crate) fn absence(&self) -> Option<Absence> {
        self.0.absence
    }

    pub(crate) fn at_path(mut self, path: &Path) -> Self {
        self.0.path = Some(path.into());
        self
    }

    pub(crate) fn in_table(mut self, table: &Arc<str>) -> Self {
        self.0.table = Some(table.clone());
        self
    }

    pub(crate) fn in_column(mut self, column: &Arc<str>) -> Self {
        self.0.column = Some(column.clone());
        self
    }
}

impl Error {
    /// The message, without the hint about how to remedy it.
    pub(crate) fn message(&self) -> impl fmt::Display {
        Message(self)
    }
}

struct Message<'e>(&'e Error);

impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(error) = self;
        if let Some(path) = error.path() {
            write!(f, "{}: ", path.display())?;
        }
        match (error.table().map(Quoted), error.column().map(Quoted)) {
            (Some(table), Some(column)) => write!(f, "table {table}, column {column}: ")?,
            (Some(table), None) => write!(f, "table {table}: ")?,
            (None, _) => {}
        }
        f.write_str(&error.0.cause)?;
        let locations =
            [("row", error.0.row), ("entry", error.0.entry), ("byte offset", error.0.offset)];
        let locations: Vec<String> = locations
            .into_iter()
            .filter_map(|(name, position)| Some(format!("{name} {}", position?)))
            .collect();
        if locations.is_empty() { Ok(()) } else { write!(f, " (at {})", locations.join(", ")) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.message())?;
        self.limit().map_or(Ok(()), |option| write!(f, "; the option {option} raises it"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        let mut error = fault!(Io, "{cause}");
        error.0.io_kind = Some(cause.kind());
        error.0.os_code = cause.raw_os_error();
        error
    }
}

/// The [`Error`] stays inside, where [`io::Error::downcast`] finds it.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = error.io_kind().unwrap_or(match error.kind() {
            ErrorKind::Truncated => io::ErrorKind::UnexpectedEof,
            ErrorKind::Unsupported => io::ErrorKind::Unsupported,
            ErrorKind::OutputLength | ErrorKind::OutOfRange | ErrorKind::InvalidArgument => {
                io::ErrorKind::InvalidInput
            }
            ErrorKind::NotFound => io::ErrorKind::NotFound,
            // `io::ErrorKind::Interrupted` would make a reader retry.
            ErrorKind::Io | ErrorKind::LimitExceeded | ErrorKind::Interrupted => {
                io::ErrorKind::Other
            }
            _ => io::ErrorKind::InvalidData,
        });
        Self::new(kind, error)
    }
}

/// Fails if `amount` passes `limit`, or what this machine can address.
#[cfg(feature = "model")]
#[inline]
pub(crate) fn check_limit(what: &str, amount: u64, limit: u64) -> Result<usize> {
    let limit = limit.min(isize::MAX as u64);
    if amount > limit {
        return Err(fault!(LimitExceeded, "{what}, {amount}, passes the limit of {limit}"));
    }
    Ok(amount as usize)
}

/// Fails unless an output slice has exactly the length that the call fills.
#[inline]
pub(crate) fn check_output_length(needed: usize, given: usize) -> Result<()> {
    if needed == given {
        return Ok(());
    }
    Err(fault!(OutputLength, "the output has length {given}, but the result has length {needed}"))
}
