//! DuckDB's file system. Only through it are `enable_external_access` and `allowed_directories` obeyed.

use std::sync::{Mutex, PoisonError};

use libduckdb_sys as sys;

use super::{Owned, Result, c_string, copied};

/// DuckDB's file system handle stores its last error, so only one thread may use it at a time.
pub struct FileSystem(Mutex<Owned<sys::_duckdb_file_system>>);

// SAFETY: the handle is tied to no thread.
unsafe impl Send for FileSystem {}
// SAFETY: the handle is behind a lock.
unsafe impl Sync for FileSystem {}

#[derive(Debug)]
pub struct Refusal {
    message: String,
    /// Whether DuckDB's settings forbid it.
    is_forbidden: bool,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Refusal {}

/// # Safety
///
/// `error` is null, or ours to destroy.
unsafe fn refusal(error: sys::duckdb_error_data) -> Refusal {
    let error = Owned(error, sys::duckdb_destroy_error_data);
    // SAFETY: both take null.
    let (message, kind) = unsafe {
        (
            copied(sys::duckdb_error_data_message(error.0)),
            sys::duckdb_error_data_error_type(error.0),
        )
    };
    let is_forbidden = kind == sys::duckdb_error_type_DUCKDB_ERROR_PERMISSION;
    Refusal { message: message.unwrap_or_else(|| "DuckDB cannot read it".into()), is_forbidden }
}

impl FileSystem {
    /// # Safety
    ///
    /// The client of this context outlives the result.
    pub(super) unsafe fn of(context: sys::duckdb_client_context) -> Self {
        // SAFETY: the caller guarantees that the context is alive, and outlives the handle.
        Self(Mutex::new(Owned(
            unsafe { sys::duckdb_client_context_get_file_system(context) },
            sys::duckdb_destroy_file_system,
        )))
    }

    /// Fails only if DuckDB's settings forbid the path, which need not exist.
    pub fn allows(&self, path: &str) -> std::result::Result<(), Refusal> {
        self.open(path).err().filter(|refusal| refusal.is_forbidden).map_or(Ok(()), Err)
    }

    pub fn open(&self, path: &str) -> std::result::Result<File, Refusal> {
        let system = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut file = std::ptr::null_mut();
        // SAFETY: every handle is alive, and what DuckDB makes is ours.
        unsafe {
            let options = Owned(
                sys::duckdb_create_file_open_options(),
                sys::duckdb_destroy_file_open_options,
            );
            sys::duckdb_file_open_options_set_flag(
                options.0,
                sys::duckdb_file_flag_DUCKDB_FILE_FLAG_READ,
                true,
            );
            match sys::duckdb_file_system_open(
                system.0,
                c_string(path).as_ptr(),
                options.0,
                &mut file,
            ) {
                sys::duckdb_state_DuckDBSuccess => {
                    Ok(File(Owned(file, sys::duckdb_destroy_file_handle)))
                }
                _ => Err(refusal(sys::duckdb_file_system_error_data(system.0))),
            }
        }
    }
}

pub struct File(Owned<sys::_duckdb_file_handle>);

impl File {
    /// All its bytes. Fails if there are more than `max_len`.
    pub fn read(self, max_len: u64) -> Result<Vec<u8>> {
        const STEP: usize = 1 << 20;
        let mut bytes = Vec::<u8>::new();
        while bytes.len() as u64 <= max_len {
            bytes.try_reserve(STEP)?;
            // SAFETY: `STEP` bytes were just reserved. DuckDB writes at most that many, and returns
            // how many it wrote.
            unsafe {
                let end = bytes.as_mut_ptr().add(bytes.len());
                match usize::try_from(sys::duckdb_file_handle_read(
                    self.0.0,
                    end.cast(),
                    STEP as i64,
                )) {
                    Ok(0) => return Ok(bytes),
                    Ok(len) => bytes.set_len(bytes.len() + len.min(STEP)),
                    Err(_) => {
                        return Err(refusal(sys::duckdb_file_handle_error_data(self.0.0)).into());
                    }
                }
            }
        }
        Err(format!(
            "the file passes the limit of {max_len} bytes; the option max_image_bytes raises it"
        )
        .into())
    }
}
