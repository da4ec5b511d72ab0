//! `runpack._native`: the library as the Python package needs it. The Python side holds the
//! defaults, the documentation and the conversions to data frames.

mod buffer;
mod codecs;
mod discover;
mod error;
mod interrupt;
mod model;
#[path = "../../pool.rs"]
mod pool;
mod requested_schema;
mod shared_reader;
mod table;
mod work;

use std::ffi::OsString;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| runpack::cli::run(arguments))
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        codecs::{
            kernels, sparse_decode, sparse_encode, xm_decode, xm_encode, zero_rle_decode,
            zero_rle_decode_rows, zero_rle_encode, zero_rle_len,
        },
        discover::{Stamp, find, is_passed_over, stamp},
        model::{Model, describe},
        requested_schema::field_count,
        run_command,
        table::{Batches, Reader, Table},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const DEFAULT_ROW_LIMIT: usize = runpack::xm::DEFAULT_ROW_LIMIT;

    /// PyO3 initialises some things at their first use, and releases the GIL meanwhile. If another
    /// thread forked just then, the child would wait for ever. These are the two that a successful
    /// call needs.
    #[pymodule_init]
    fn before_any_fork(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.get_type().qualname()?;
        std::path::Path::new("").into_pyobject(module.py())?;
        Ok(())
    }
}
