//! The one error type of the crate.

use std::{fmt, io};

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
    /// The work would pass an adjustable limit, or the memory is not there.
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

/// A failure, with its cause in words and its place in the input where it has one.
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
    table: Option<String>,
    column: Option<String>,
    io_kind: Option<io::ErrorKind>,
    limit: Option<&'static str>,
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
            table: None,
            column: None,
            io_kind: None,
            limit: None,
        }))
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The byte of the input at which the fault lies.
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
        self.0.limit
    }

    pub(crate) fn raised_by(mut self, option: &'static str) -> Self {
        self.0.limit = Some(option);
        self
    }

    /// What the operating system reported, if the kind is [`Io`](ErrorKind::Io).
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind
    }

    #[cfg(feature = "model")]
    pub(crate) fn in_table(mut self, table: &str) -> Self {
        self.0.table = Some(table.into());
        self
    }

    #[cfg(feature = "model")]
    pub(crate) fn in_column(mut self, column: &str) -> Self {
        self.0.column = Some(column.into());
        self
    }

    pub(crate) fn at_offset(mut self, offset: usize) -> Self {
        self.0.offset = Some(offset);
        self
    }

    /// Makes an offset within a part of the input into one within the whole.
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

    /// Names the part of a larger whole that the failure belongs to.
    pub(crate) fn within(mut self, part: impl fmt::Display) -> Self {
        self.0.cause = format!("{part}: {}", self.0.cause);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.table(), self.column()) {
            (Some(table), Some(column)) => write!(f, "table \"{table}\", column \"{column}\": ")?,
            (Some(table), None) => write!(f, "table \"{table}\": ")?,
            (None, _) => {}
        }
        f.write_str(&self.0.cause)?;
        let places = [("row", self.0.row), ("entry", self.0.entry), ("byte offset", self.0.offset)];
        let places: Vec<String> = places
            .into_iter()
            .filter_map(|(name, place)| Some(format!("{name} {}", place?)))
            .collect();
        if !places.is_empty() {
            write!(f, " (at {})", places.join(", "))?;
        }
        self.0.limit.map_or(Ok(()), |option| write!(f, "; the option {option} raises it"))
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
            // Readers try again after `Interrupted`.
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

/// An empty `Vec` with room for `len` items, or an error where an allocation would abort.
pub(crate) fn try_with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut vec = Vec::new();
    try_reserve(&mut vec, len)?;
    Ok(vec)
}

/// Makes room for `more` items, or gives an error where an allocation would abort.
#[inline]
pub(crate) fn try_reserve<T>(vec: &mut Vec<T>, more: usize) -> Result<()> {
    vec.try_reserve(more).map_err(|_| {
        let bytes = vec.len().saturating_add(more).saturating_mul(size_of::<T>());
        fault!(LimitExceeded, "not enough memory for {bytes} bytes")
    })
}
