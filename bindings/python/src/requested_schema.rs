//! Looking at the schema that a consumer of an Arrow stream asks for.

use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use runpack::model::arrow_array::ffi::FFI_ArrowSchema;

use crate::error::{Failure, Result};

/// The number of fields in an `arrow_schema` capsule.
#[pyfunction]
pub fn field_count(capsule: &Bound<'_, PyCapsule>) -> Result<usize> {
    let pointer = capsule.pointer_checked(Some(c"arrow_schema"))?.cast::<FFI_ArrowSchema>();
    // SAFETY: by Arrow's PyCapsule protocol, a capsule of this name points to an `ArrowSchema` for
    // as long as it lives. It is borrowed here, and the GIL is held, so no consumer can take it.
    let schema = unsafe { pointer.as_ref() };
    // A consumer that has taken the schema has set this to null, and its children are gone.
    match schema.release() {
        Some(_) => Ok(schema.children().count()),
        None => Err(Failure::Argument("the requested schema has been released".into())),
    }
}
