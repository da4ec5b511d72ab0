//! Tables, and their batches as Arrow C streams.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use rayon::prelude::*;
use runpack::export;
use runpack::model::arrow_array::builder::GenericByteBuilder;
use runpack::model::arrow_array::cast::AsArray;
use runpack::model::arrow_array::ffi::FFI_ArrowSchema;
use runpack::model::arrow_array::ffi_stream::RecordBatchStreamReader;
use runpack::model::arrow_array::types::{
    ByteArrayType, ByteViewType, LargeBinaryType, LargeUtf8Type,
};
use runpack::model::arrow_array::{
    Array, ArrayRef, GenericByteViewArray, RecordBatch, RecordBatchIterator, RecordBatchOptions,
    RecordBatchReader,
};
use runpack::model::arrow_schema::{ArrowError, DataType, Schema, SchemaRef};
use runpack::model::{self, ReadOptions, Text, c_stream};

use crate::error::{Failure, Result};
use crate::interrupt;
use crate::shared_reader::SharedReader;
use crate::work::{self, OnInterrupt};

pub fn text_type(name: &str) -> Result<Text> {
    match name {
        "plain" | "view" => Ok(Text::Plain),
        "dictionary" => Ok(Text::Dictionary),
        _ => Err(Failure::Argument(format!("text is \"plain\" or \"dictionary\", not {name:?}"))),
    }
}

/// The same batch with offsets instead of views, which pyarrow can neither filter nor sort.
fn without_views(batch: RecordBatch) -> std::result::Result<RecordBatch, ArrowError> {
    let with_plain_text = |array: &ArrayRef| match array.data_type() {
        DataType::Utf8View => with_offsets::<_, LargeUtf8Type>(array.as_string_view()),
        DataType::BinaryView => with_offsets::<_, LargeBinaryType>(array.as_binary_view()),
        _ => array.clone(),
    };
    // An empty batch stands for a schema, and is asked for outside the pool.
    let arrays: Vec<ArrayRef> = match batch.num_rows() {
        0 => batch.columns().iter().map(with_plain_text).collect(),
        _ => batch.columns().par_iter().map(with_plain_text).collect(),
    };
    let fields = batch.schema_ref().fields().iter().zip(&arrays);
    let fields =
        Vec::from_iter(fields.map(|(field, array)| {
            field.as_ref().clone().with_data_type(array.data_type().clone())
        }));
    let schema = Schema::new(fields).with_metadata(batch.schema_ref().metadata().clone());
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    RecordBatch::try_new_with_options(Arc::new(schema), arrays, &options)
}

fn with_offsets<V: ByteViewType, T: ByteArrayType<Native = V::Native>>(
    views: &GenericByteViewArray<V>,
) -> ArrayRef {
    let bytes = views.lengths().map(|len| len as usize).sum();
    let mut builder = GenericByteBuilder::<T>::with_capacity(views.len(), bytes);
    builder.extend(views.iter());
    Arc::new(builder.finish())
}

/// One value as a CSV has it, without the quotes.
fn format_cell(array: &ArrayRef, row: usize) -> Result<String> {
    if array.is_null(row) {
        return Ok("null".into());
    }
    let batch = RecordBatch::try_from_iter([("c", array.slice(row, 1))])?;
    let mut options = export::Options::new(export::Format::Csv);
    let mut csv = Vec::new();
    options.exact = true;
    export::write_batches(
        RecordBatchIterator::new([Ok(batch.clone())], batch.schema()),
        &options,
        &mut csv,
    )?;
    let cell = String::from_utf8_lossy(&csv["c\n".len()..csv.len() - 1]);
    Ok(match cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')) {
        Some(inner) => inner.replace("\"\"", "\""),
        None => cell.into(),
    })
}

fn capsule<'py>(
    py: Python<'py>,
    schema: &SchemaRef,
    batches: impl Iterator<Item = std::result::Result<RecordBatch, ArrowError>> + Send + 'static,
) -> PyResult<Bound<'py, PyCapsule>> {
    PyCapsule::new_with_value(py, c_stream(schema, batches), c"arrow_array_stream")
}

#[pyclass(frozen, module = "runpack._native")]
pub struct Table {
    pub table: model::Table,
    pub is_lazy: bool,
}

#[pymethods]
impl Table {
    /// Its name, whether it is hidden, and its state.
    fn about(&self) -> (&str, bool, &'static str) {
        (self.table.name(), self.table.is_hidden(), self.table.state().name())
    }

    fn with_types(&self, py: Python<'_>, currency: &str, dates: &str) -> Result<Self> {
        let table = self.table.clone();
        let currency = currency.parse()?;
        let dates = dates.parse()?;
        let table = work::run(py, OnInterrupt::Leave, move |_| {
            let table = table.with_types(currency, dates);
            match table.schema() {
                Err(error) if error.is_transient() => Err(error.into()),
                _ => Ok(table),
            }
        })?;
        Ok(Self { table, is_lazy: self.is_lazy })
    }

    /// A lazy model may have to decompress for this.
    fn rows(&self, py: Python<'_>) -> Result<usize> {
        if !self.is_lazy {
            return Ok(self.table.rows()?);
        }
        let table = self.table.clone();
        work::run(py, OnInterrupt::Leave, move |_| Ok(table.rows()?))
    }

    /// The exact name and the type of these columns, or of all.
    fn columns(&self, names: Option<Vec<String>>) -> Result<Vec<(&str, String)>> {
        let columns = match names {
            Some(names) => {
                names.iter().map(|name| self.table.column(name)).collect::<runpack::Result<_>>()?
            }
            None => Vec::from_iter(self.table.columns()?),
        };
        Ok(columns
            .into_iter()
            .map(|column| (column.name(), column.column_type().to_string()))
            .collect())
    }

    /// No rows, with the schema of these columns. This decodes nothing.
    fn empty(&self, columns: Vec<String>, text: &str) -> Result<Batches> {
        let all = self.table.schema_with(text_type(text)?)?;
        let indices = columns
            .iter()
            .map(|name| all.index_of(name))
            .collect::<std::result::Result<Vec<_>, _>>()?;
        let schema = Arc::new(all.project(&indices)?);
        Ok(Batches { batches: vec![RecordBatch::new_empty(schema.clone())], schema })
    }

    /// `rows` are the start and the end of what it will be asked for.
    fn reader(
        &self,
        py: Python<'_>,
        columns: Vec<String>,
        rows: (usize, usize),
        batch_rows: usize,
        text: &str,
        verify: bool,
    ) -> Result<Reader> {
        let table = self.table.clone();
        let mut options = ReadOptions::default();
        options.columns = Some(columns);
        options.batch_rows = batch_rows;
        options.rows = Some(rows.0..rows.1);
        options.text = text_type(text)?;
        options.verify = verify;
        work::run(py, OnInterrupt::Leave, move |_| {
            let reader = table.reader_with(&options)?;
            Ok(Reader {
                notices: reader.notices(),
                schema: reader.schema(),
                reader: Arc::new(SharedReader::new(reader)),
            })
        })
    }
}

/// Columns whose dictionaries have been decoded. It serves one stream, or any number of reads in turn.
#[pyclass(frozen, module = "runpack._native")]
pub struct Reader {
    reader: Arc<SharedReader>,
    schema: SchemaRef,
    #[pyo3(get)]
    notices: Vec<String>,
}

#[pymethods]
impl Reader {
    fn memory_bytes(&self, py: Python<'_>) -> Result<usize> {
        py.detach(|| Ok(self.reader.lock()?.memory_bytes()))
    }

    fn read(&self, py: Python<'_>, start: usize, stop: usize) -> Result<Batches> {
        let reader = self.reader.clone();
        let schema = self.schema.clone();
        work::run(py, OnInterrupt::Leave, move |is_unwanted| {
            let mut reader = reader.lock()?;
            reader.seek(start..stop);
            let batches = reader.by_ref().take_while(|_| !is_unwanted.load(Relaxed));
            Ok(Batches { schema, batches: batches.collect::<std::result::Result<_, _>>()? })
        })
    }

    fn stream<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
        keeps_views: bool,
    ) -> Result<Bound<'py, PyCapsule>> {
        let reader = self.reader.clone();
        let asker = std::thread::current().id();
        reader.lock()?.seek(start..stop);
        let finish = if keeps_views { Ok } else { without_views };
        let schema = finish(RecordBatch::new_empty(self.schema.clone()))?.schema();
        let read = move || match work::threads() {
            Ok(threads) => threads.install(|| {
                let batch =
                    reader.lock().map_or_else(|error| Some(Err(error)), |mut reader| reader.next());
                Some(batch?.and_then(finish))
            }),
            Err(_) => Some(Err(ArrowError::ComputeError("no thread can be started".into()))),
        };
        let next = move || {
            // An engine's own thread must not wait for the GIL, which the thread that waits for it may hold.
            if std::thread::current().id() != asker {
                return read();
            }
            let attached = Python::try_attach(|py| match py.check_signals() {
                Ok(()) => py.detach(&read),
                Err(raised) => Some(Err(interrupt::pass_on(py, &raised))),
            });
            attached.unwrap_or_else(read_at_exit)
        };
        Ok(capsule(py, &schema, std::iter::from_fn(next))?)
    }
}

fn read_at_exit() -> Option<std::result::Result<RecordBatch, ArrowError>> {
    Some(Err(ArrowError::ComputeError("the interpreter is ending".into())))
}

/// Rows that have been decoded.
#[pyclass(frozen, module = "runpack._native")]
pub struct Batches {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
}

#[pymethods]
impl Batches {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        capsule(py, &self.schema, self.batches.clone().into_iter().map(Ok))
    }

    fn without_views(&self, py: Python<'_>) -> Result<Self> {
        let schema = self.schema.clone();
        let batches = self.batches.clone();
        work::run(py, OnInterrupt::Leave, move |_| {
            let batches = batches
                .into_par_iter()
                .map(without_views)
                .collect::<std::result::Result<_, _>>()?;
            Ok(Self { schema: without_views(RecordBatch::new_empty(schema))?.schema(), batches })
        })
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyCapsule>> {
        // Go through the stream, which replaces the characters of a name that C cannot hold.
        let schema =
            RecordBatchStreamReader::try_new(c_stream(&self.schema, std::iter::empty()))?.schema();
        Ok(PyCapsule::new_with_value(py, FFI_ArrowSchema::try_from(&*schema)?, c"arrow_schema")?)
    }

    /// Each row's cells as text.
    fn formatted(&self, py: Python<'_>) -> Result<Vec<Vec<String>>> {
        let batches = self.batches.clone();
        work::run(py, OnInterrupt::Leave, move |_| {
            let rows =
                batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
            // A date beyond the calendar must not hide the rest.
            let cell = |array, row| format_cell(array, row).unwrap_or_else(|_| "?".into());
            Ok(rows
                .map(|(batch, row)| batch.columns().iter().map(|array| cell(array, row)).collect())
                .collect())
        })
    }
}
