//! Limits, and other choices made when a model is opened.

use crate::Kernel;
use crate::error::{Result, check_limit, fault};

/// How a model is opened and read. Each limit is checked before memory is allocated for it.
///
/// ```
/// let mut options = runpack::model::Options::default();
/// options.max_image_bytes = 64 << 30;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The largest decompressed image, or file within it. 16 GiB by default.
    pub max_image_bytes: u64,
    /// The most bytes of an image that are held in memory. A larger image goes to an unlinked
    /// temporary file that is memory-mapped, unless it is read [lazily](Self::lazy). 1 GiB by
    /// default.
    pub max_in_memory_bytes: u64,
    /// The largest XML document. 256 MiB by default.
    pub max_xml_bytes: u64,
    /// The deepest nesting of XML elements. 128 by default.
    pub max_xml_depth: usize,
    /// The largest dictionary, both stored and decoded. One byte short of 2 GiB by default.
    ///
    /// If the limit is raised, a text or binary column that could need 64-bit offsets has them in
    /// Arrow.
    pub max_dictionary_bytes: u64,
    /// The most rows in one segment. 2^27 by default.
    pub max_segment_rows: usize,
    /// The most rows in one table. 2^34 by default.
    pub max_table_rows: u64,
    /// The largest part of a description, such as a template's JSON or the Power Query text, once it
    /// is inflated or parsed. 256 MiB by default.
    pub max_description_bytes: u64,
    /// The kernel level for all decoding.
    pub kernel: Kernel,
    /// Whether a large model keeps its file open, and decompresses a column when that is read. Off
    /// by default.
    ///
    /// If the file changes while it is open, a read gives either the old rows or an
    /// [`Io`](crate::ErrorKind::Io) error. A model that is opened from bytes keeps a copy of them.
    /// A model that is deflated in its zip is always decompressed whole.
    pub lazy: bool,
    /// With [`lazy`](Self::lazy), an image up to this size and within
    /// [`max_in_memory_bytes`](Self::max_in_memory_bytes) is still decompressed whole, which is
    /// quicker if most of it is read. 24 MiB by default.
    pub lazy_above_bytes: u64,
    /// The least distance, in bytes of the image, between the checkpoints from which a lazy model
    /// resumes decompression. Closer ones make small reads quicker, and each takes up to 4 MiB.
    /// There are never more than 34. 32 MiB by default.
    pub min_checkpoint_spacing: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_image_bytes: 16 << 30,
            max_in_memory_bytes: 1 << 30,
            max_xml_bytes: 256 << 20,
            max_xml_depth: 128,
            max_dictionary_bytes: i32::MAX as u64,
            max_segment_rows: crate::xm::DEFAULT_ROW_LIMIT,
            max_table_rows: 1 << 34,
            max_description_bytes: 256 << 20,
            kernel: Kernel::current(),
            lazy: false,
            lazy_above_bytes: 24 << 20,
            min_checkpoint_spacing: 32 << 20,
        }
    }
}

/// Defines a method that checks an amount against one option. Its error names that option.
macro_rules! check {
    ($name:ident, $option:ident, $what:literal) => {
        #[inline]
        pub(super) fn $name(&self, amount: u64) -> Result<usize> {
            check_limit($what, amount, self.$option as u64)
                .map_err(|error| error.raised_by(stringify!($option)))
        }
    };
}

impl Options {
    /// The names that [`set_limit`](Self::set_limit) takes.
    pub const LIMITS: &[&str] = &[
        "max_image_bytes",
        "max_in_memory_bytes",
        "max_xml_bytes",
        "max_xml_depth",
        "max_dictionary_bytes",
        "max_segment_rows",
        "max_table_rows",
        "max_description_bytes",
    ];

    /// Sets a limit by the name of its field, which is also how [errors name it](crate::Error::limit).
    ///
    /// # Errors
    ///
    /// If no limit has that name.
    pub fn set_limit(&mut self, name: &str, value: u64) -> Result<()> {
        let count = usize::try_from(value).unwrap_or(usize::MAX);
        match name {
            "max_image_bytes" => self.max_image_bytes = value,
            "max_in_memory_bytes" => self.max_in_memory_bytes = value,
            "max_xml_bytes" => self.max_xml_bytes = value,
            "max_xml_depth" => self.max_xml_depth = count,
            "max_dictionary_bytes" => self.max_dictionary_bytes = value,
            "max_segment_rows" => self.max_segment_rows = count,
            "max_table_rows" => self.max_table_rows = value,
            "max_description_bytes" => self.max_description_bytes = value,
            _ => {
                return Err(fault!(
                    InvalidArgument,
                    "there is no limit {name:?}, only {}",
                    Self::LIMITS.join(", ")
                ));
            }
        }
        Ok(())
    }

    check!(check_image, max_image_bytes, "the image size in bytes");
    check!(check_xml, max_xml_bytes, "the XML size in bytes");
    check!(check_xml_depth, max_xml_depth, "the XML depth");
    check!(check_dictionary, max_dictionary_bytes, "the dictionary size in bytes");
    check!(check_segment_rows, max_segment_rows, "the segment rows");
    check!(check_description, max_description_bytes, "the description's size in bytes");
    check!(check_table_rows, max_table_rows, "the table's rows");
}

/// How text and binary columns are typed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Text {
    /// `Int32` keys into a dictionary.
    #[default]
    Dictionary,
    /// Ordinary strings. In memory they are `Utf8View` and `BinaryView` arrays, which point into the
    /// dictionary's bytes.
    Plain,
}

/// How currency, which the model calls a fixed decimal number, is typed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Currency {
    /// `Decimal128(19, 4)`, which is exact.
    #[default]
    Decimal,
    /// The nearest `f64`, with which pandas and Polars can compute.
    Float,
}

/// How dates and times are typed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dates {
    /// All are timestamps. A time without a date lies on 1899-12-30.
    #[default]
    Timestamp,
    /// `Date32` or `Time32` where the model declares that and no value would change, and otherwise
    /// timestamps.
    Typed,
}

/// Implements `FromStr` for an enum with two values.
macro_rules! from_str {
    ($type:ident, $what:literal, $first:literal => $default:ident, $second:literal => $other:ident) => {
        impl std::str::FromStr for $type {
            type Err = crate::Error;

            fn from_str(word: &str) -> Result<Self> {
                match word {
                    $first => Ok(Self::$default),
                    $second => Ok(Self::$other),
                    _ => Err(fault!(
                        InvalidArgument,
                        "{} is {:?} or {:?}, not {word:?}",
                        $what,
                        $first,
                        $second
                    )),
                }
            }
        }
    };
}
from_str!(Currency, "currency", "decimal" => Decimal, "float" => Float);
from_str!(Dates, "dates", "timestamp" => Timestamp, "typed" => Typed);
