//! Option structs that can grow.

use std::ffi::c_char;

use runpack::model::{Currency, Dates, Options, ReadOptions, Text};

use crate::error::{Result, invalid};
use crate::kernel;
use crate::pointers::{handle, input, text};

/// Text is Utf8View, and binary BinaryView.
pub const RUNPACK_TEXT_PLAIN: u32 = 0;
/// Text is a dictionary with int32 keys, which all batches share. It may hold unused and repeated entries.
pub const RUNPACK_TEXT_DICTIONARY: u32 = 1;

/// Currency is Decimal128(19, 4).
pub const RUNPACK_CURRENCY_DECIMAL: u32 = 0;
/// Currency is the nearest double.
pub const RUNPACK_CURRENCY_FLOAT: u32 = 1;

/// All dates and times are timestamps.
pub const RUNPACK_DATES_TIMESTAMP: u32 = 0;
/// They are Date32 or Time32 where the model says so and no value would change.
pub const RUNPACK_DATES_TYPED: u32 = 1;

/// How a model is opened, and under which limits. A zero is the default that the manual gives.
#[repr(C)]
#[derive(Default)]
pub struct runpack_open_options {
    /// sizeof(runpack_open_options)
    pub size: usize,
    /// The largest decompressed model.
    pub max_image_bytes: u64,
    /// A larger one goes to a temporary file, unless it is lazy.
    pub max_in_memory_bytes: u64,
    /// The largest XML document.
    pub max_xml_bytes: u64,
    /// The deepest nesting of XML elements.
    pub max_xml_depth: u64,
    /// The largest dictionary.
    pub max_dictionary_bytes: u64,
    /// The most rows in one segment.
    pub max_segment_rows: u64,
    /// The most rows in one table.
    pub max_table_rows: u64,
    /// The largest part of a description.
    pub max_description_bytes: u64,
    /// With 1, a large model keeps its file open, and decompresses a column when that is read. If the
    /// file changes meanwhile, a read gives the old rows or RUNPACK_IO.
    pub lazy: u64,
}

/// What is read of a table. All zeros but the size read all of it.
#[repr(C)]
#[derive(Default)]
pub struct runpack_read_options {
    /// sizeof(runpack_read_options)
    pub size: usize,
    /// The names of the columns, in the order wanted; or NULL for all.
    pub columns: *const *const c_char,
    /// How many names there are.
    pub column_count: usize,
    /// The first row. Rows past the table's end are left out.
    pub first_row: usize,
    /// The most rows to read, or 0 for all from there on.
    pub row_count: usize,
    /// The rows in each batch but the last, or 0 for 16384.
    pub batch_rows: usize,
    /// RUNPACK_TEXT_PLAIN or RUNPACK_TEXT_DICTIONARY.
    pub text: u32,
    /// Must be 0.
    pub reserved: u32,
    /// Reserved. Must be 0.
    pub unassigned: usize,
    /// RUNPACK_CURRENCY_DECIMAL or RUNPACK_CURRENCY_FLOAT.
    pub currency: u32,
    /// RUNPACK_DATES_TIMESTAMP or RUNPACK_DATES_TYPED.
    pub dates: u32,
}

const UNKNOWN_OPTION: &str = "an option is set that this version of runpack does not have";

/// Copies the caller's struct, which may be from an older or a newer header, into ours.
///
/// # Safety
///
/// `T` is one of the structs above, for whose fields any bytes are valid. Unless `options` is null,
/// it starts with its size in bytes, and that many bytes can be read.
unsafe fn widened<T: Default>(options: *const T) -> Result<T> {
    let mut ours = T::default();
    if options.is_null() {
        return Ok(ours);
    }
    // SAFETY: the caller guarantees that the struct starts with a readable `usize`.
    let size = *unsafe { handle("options", options.cast::<usize>()) }?;
    if !(size_of::<usize>()..=4096).contains(&size) || !size.is_multiple_of(size_of::<usize>()) {
        return Err(invalid(format_args!(
            "the options' size is {size}; set it to the sizeof of their struct"
        )));
    }
    // SAFETY: the caller guarantees that `size` bytes can be read.
    let (known, newer) =
        unsafe { input("options", options.cast::<u8>(), size) }?.split_at(size.min(size_of::<T>()));
    if newer.iter().any(|&byte| byte != 0) {
        return Err(invalid(UNKNOWN_OPTION));
    }
    // SAFETY: `known` is no longer than a `T`, for which any bytes are valid.
    unsafe { std::ptr::from_mut(&mut ours).cast::<u8>().copy_from(known.as_ptr(), known.len()) };
    Ok(ours)
}

/// # Safety
///
/// The header's rules for options.
pub unsafe fn for_opening(given: *const runpack_open_options) -> Result<Options> {
    // SAFETY: this is an options struct, and the header's rules for options are what `widened`
    // requires.
    let given = unsafe { widened(given) }?;
    let mut options = Options::default();
    macro_rules! set {
        ($($limit:ident)+) => {$(
            if given.$limit != 0 {
                options.set_limit(stringify!($limit), given.$limit)?;
            }
        )+};
    }
    set!(max_image_bytes max_in_memory_bytes max_xml_bytes max_xml_depth);
    set!(max_dictionary_bytes max_segment_rows max_table_rows max_description_bytes);
    options.lazy = match given.lazy {
        0 => false,
        1 => true,
        _ => return Err(invalid("lazy is neither 0 nor 1")),
    };
    options.kernel = kernel::current();
    Ok(options)
}

/// # Safety
///
/// The header's rules for options and pointers.
pub unsafe fn for_reading(given: *const runpack_read_options) -> Result<ReadOptions> {
    // SAFETY: this is an options struct, and the header's rules for options are what `widened`
    // requires.
    let given = unsafe { widened(given) }?;
    let mut options = ReadOptions::default();
    if !given.columns.is_null() || given.column_count > 0 {
        // SAFETY: by the header's rules, `columns` points to `column_count` readable pointers.
        let names = unsafe { input("columns", given.columns, given.column_count) }?.iter();
        // SAFETY: by the header's rules, each of them is null or a C string.
        let names = names.map(|&name| unsafe { text("a column's name", name) }.map(String::from));
        options.columns = Some(names.collect::<Result<_>>()?);
    }
    let count = if given.row_count == 0 { usize::MAX } else { given.row_count };
    options.rows = Some(given.first_row..given.first_row.saturating_add(count));
    if given.batch_rows > 0 {
        options.batch_rows = given.batch_rows;
    }
    options.text = match (given.text, given.reserved) {
        (RUNPACK_TEXT_PLAIN, 0) => Text::Plain,
        (RUNPACK_TEXT_DICTIONARY, 0) => Text::Dictionary,
        _ => return Err(invalid("text is no RUNPACK_TEXT constant, or reserved is not 0")),
    };
    if given.unassigned != 0 {
        return Err(invalid(UNKNOWN_OPTION));
    }
    options.currency = match given.currency {
        RUNPACK_CURRENCY_DECIMAL => Currency::Decimal,
        RUNPACK_CURRENCY_FLOAT => Currency::Float,
        _ => return Err(invalid("currency is no RUNPACK_CURRENCY constant")),
    };
    options.dates = match given.dates {
        RUNPACK_DATES_TIMESTAMP => Dates::Timestamp,
        RUNPACK_DATES_TYPED => Dates::Typed,
        _ => return Err(invalid("dates is no RUNPACK_DATES constant")),
    };
    Ok(options)
}
