//! Models.

mod options;

use std::ffi::{CString, c_char};
use std::path::Path;
use std::ptr::{null, null_mut};

use runpack::model::arrow_array::RecordBatchReader;
use runpack::model::arrow_array::ffi_stream::FFI_ArrowArrayStream;
use runpack::model::arrow_schema::ArrowError;
use runpack::model::{Model, c_stream};

use crate::buffer::runpack_buffer;
use crate::error::{Result, c_string, call, exhausted, invalid, runpack_error};
use crate::pointers::{bytes_of, handle, input, result, text};
use crate::pool::pool;
use options::{for_opening, for_reading, runpack_open_options, runpack_read_options};

/// An open model. Unless it is lazy, it holds its own copy of the file.
pub struct runpack_model {
    model: Model,
    names: Vec<CString>,
}

impl runpack_model {
    fn boxed(model: Model) -> *mut Self {
        let names = model.tables().iter().map(|table| c_string(table.name())).collect();
        Box::into_raw(Box::new(Self { model, names }))
    }

    /// A name with a NUL, which a C string cannot hold, is found by the name under which it was
    /// listed.
    fn table(&self, name: &str) -> Result<&runpack::model::Table> {
        let listed = self.names.iter().position(|c_name| c_name.as_bytes() == name.as_bytes());
        Ok(listed
            .map_or_else(|| self.model.table(name), |index| Ok(&self.model.tables()[index]))?)
    }
}

/// If no thread can be started, only this call fails.
fn on_threads<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    pool(0)
        .map_err(|cause| exhausted(format_args!("no thread can be started: {cause}")))?
        .install(work)
}

fn as_path(bytes: &[u8]) -> Result<&Path> {
    #[cfg(unix)]
    return Ok(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes)));
    #[cfg(not(unix))]
    str::from_utf8(bytes).map(Path::new).map_err(|_| invalid("path is not UTF-8"))
}

/// Opens a .pbix, a project, a Power Pivot workbook or an .abf, with the default limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_open(
    path: *const c_char,
    out: *mut *mut runpack_model,
) -> *mut runpack_error {
    // SAFETY: that function has the same rules for `path` and `out`, and takes null options.
    unsafe { runpack_model_open_with(path, null(), out) }
}

/// Like runpack_model_open, with other limits or lazily.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_open_with(
    path: *const c_char,
    options_or_null: *const runpack_open_options,
    out: *mut *mut runpack_model,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, path, options) = unsafe {
            (
                result("out", out, null_mut())?,
                bytes_of("path", path)?,
                for_opening(options_or_null)?,
            )
        };
        *out =
            runpack_model::boxed(on_threads(|| Ok(Model::open_with(as_path(path)?, &options)?))?);
        Ok(())
    })
}

/// Opens the bytes of such a file. They are not needed after the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_open_bytes(
    bytes: *const u8,
    len: usize,
    options_or_null: *const runpack_open_options,
    out: *mut *mut runpack_model,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, bytes, options) = unsafe {
            (
                result("out", out, null_mut())?,
                input("bytes", bytes, len)?,
                for_opening(options_or_null)?,
            )
        };
        *out = runpack_model::boxed(on_threads(|| Ok(Model::from_bytes_with(bytes, &options)?))?);
        Ok(())
    })
}

/// Gives the number of tables, hidden ones too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_table_count(
    model: *const runpack_model,
    out: *mut usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, model) = unsafe { (result("out", out, 0)?, handle("model", model)?) };
        *out = model.names.len();
        Ok(())
    })
}

/// Gives the name of a table, counted from 0. It lives as long as the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_table_name(
    model: *const runpack_model,
    index: usize,
    out: *mut *const c_char,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, model) = unsafe { (result("out", out, null())?, handle("model", model)?) };
        *out = model
            .names
            .get(index)
            .ok_or_else(|| invalid(format_args!("there is no table number {index}")))?
            .as_ptr();
        Ok(())
    })
}

/// Gives the rows of a table, without decoding any.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_table_rows(
    model: *const runpack_model,
    table: *const c_char,
    out: *mut usize,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, model, table) =
            unsafe { (result("out", out, 0)?, handle("model", model)?, text("table", table)?) };
        *out = on_threads(|| Ok(model.table(table)?.rows()?))?;
        Ok(())
    })
}

/// Gives the JSON of `runpack describe`. Its key "state" says why a table or a column is empty, and
/// "errors" lists the parts that could not be read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_describe(
    model: *const runpack_model,
    out: *mut runpack_buffer,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, model) =
            unsafe { (result("out", out, runpack_buffer::none())?, handle("model", model)?) };
        let json = on_threads(|| serde_json::to_vec(&model.model.describe()).map_err(invalid))?;
        *out = runpack_buffer::new(&json)?;
        Ok(())
    })
}

/// Reads a table as an Arrow C stream, which you release. Letter case in a name is ignored where
/// that is unambiguous. Damage that shows only in the rows fails the stream's get_next. After an
/// error here, the stream is marked as released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn runpack_model_read(
    model: *const runpack_model,
    table: *const c_char,
    options_or_null: *const runpack_read_options,
    out: *mut FFI_ArrowArrayStream,
) -> *mut runpack_error {
    call(|| {
        // SAFETY: the header's rules for pointers.
        let (out, model, table, options) = unsafe {
            (
                result("out", out, FFI_ArrowArrayStream::empty())?,
                handle("model", model)?,
                text("table", table)?,
                for_reading(options_or_null)?,
            )
        };
        let mut reader = on_threads(|| Ok(model.table(table)?.reader_with(&options)?))?;
        let schema = reader.schema();
        let next = move || match pool(0) {
            Ok(threads) => threads.install(|| reader.next()),
            Err(cause) => Some(Err(ArrowError::ExternalError(cause.into()))),
        };
        *out = c_stream(&schema, std::iter::from_fn(next));
        Ok(())
    })
}

/// Frees a model. Its streams, and their arrays, stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn runpack_model_free(model_or_null: Option<Box<runpack_model>>) {
    drop(model_or_null);
}
