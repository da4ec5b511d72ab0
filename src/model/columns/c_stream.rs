//! Batches as an Arrow C stream.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchOptions};
use arrow_schema::{ArrowError, FieldRef, Schema};

/// Exports batches to a program in another language, or on another version of Arrow.
///
/// Nothing in them can abort that process. A panic becomes an error. A NUL in a name or a message,
/// which a C string cannot hold, becomes U+FFFD.
pub fn c_stream(
    schema: &Schema,
    mut batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send + 'static,
) -> FFI_ArrowArrayStream {
    let without_nul = |text: &str| text.replace('\0', "\u{FFFD}");
    let field = |field: &FieldRef| field.as_ref().clone().with_name(without_nul(field.name()));
    let fields = Vec::from_iter(schema.fields().iter().map(field));
    let schema = Arc::new(Schema::new(fields).with_metadata(schema.metadata().clone()));

    let renamed = schema.clone();
    let next = move || {
        let batch = catch_unwind(AssertUnwindSafe(|| batches.next())).unwrap_or_else(|_| {
            Some(Err(ArrowError::ComputeError("runpack met a bug of its own".into())))
        })?;
        let batch = batch.and_then(|batch| {
            let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            RecordBatch::try_new_with_options(renamed.clone(), batch.columns().into(), &options)
        });
        Some(batch.map_err(|error| {
            let message = match error {
                ArrowError::ExternalError(cause) => cause.to_string(),
                other => other.to_string(),
            };
            ArrowError::ExternalError(without_nul(&message).into())
        }))
    };
    FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(std::iter::from_fn(next), schema)))
}
