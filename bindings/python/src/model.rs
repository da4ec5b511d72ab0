//! Opening, describing and exporting a model.

use std::collections::HashMap;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use runpack::export::{self, Progress};
use runpack::model::{self, Options};

use crate::codecs::level;
use crate::error::{Failure, Result};
use crate::table::{Table, text_type};
use crate::work::{self, OnInterrupt};

#[derive(FromPyObject)]
pub enum PathOrBytes {
    Bytes(PyBackedBytes),
    Path(PathBuf),
}

fn options(limits: HashMap<String, u64>, kernel: Option<&str>) -> Result<Options> {
    let mut options = Options::default();
    options.kernel = level(kernel)?;
    limits.iter().try_for_each(|(name, &value)| options.set_limit(name, value))?;
    Ok(options)
}

fn to_json(json: serde_json::Result<String>) -> Result<String> {
    json.map_err(|error| Failure::Internal(error.to_string()))
}

#[pyfunction]
pub fn describe(
    py: Python<'_>,
    source: PathOrBytes,
    limits: HashMap<String, u64>,
) -> Result<String> {
    let options = options(limits, None)?;
    work::run(py, OnInterrupt::Leave, move |_| {
        to_json(serde_json::to_string(&match source {
            PathOrBytes::Bytes(bytes) => model::describe_bytes(&bytes, &options),
            PathOrBytes::Path(path) => model::describe(path, &options),
        }?))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ExportOptions {
    format: String,
    columns: Option<Vec<String>>,
    exclude: Vec<String>,
    text: String,
    currency: String,
    dates: String,
    exact: bool,
    delimiter: u8,
    decimal_comma: bool,
    bom: bool,
    force: bool,
}

/// A table's name, its file, its notices, its guarded cells, and its error.
type Exported = (String, Option<PathBuf>, Vec<String>, usize, Option<PyErr>);

#[pyclass(frozen, module = "runpack._native")]
pub struct Model {
    model: model::Model,
    is_lazy: bool,
}

#[pymethods]
impl Model {
    #[new]
    #[pyo3(signature = (source, limits, kernel, lazy=false, lazy_above_bytes=None))]
    fn open(
        py: Python<'_>,
        source: PathOrBytes,
        limits: HashMap<String, u64>,
        kernel: Option<&str>,
        lazy: bool,
        lazy_above_bytes: Option<u64>,
    ) -> Result<Self> {
        let mut options = options(limits, kernel)?;
        options.lazy = lazy;
        options.lazy_above_bytes = lazy_above_bytes.unwrap_or(options.lazy_above_bytes);
        work::run(py, OnInterrupt::Leave, move |_| {
            let model = match source {
                PathOrBytes::Bytes(bytes) => model::Model::from_bytes_with(&bytes, &options),
                PathOrBytes::Path(path) => model::Model::open_with(path, &options),
            }?;
            Ok(Self { model, is_lazy: lazy })
        })
    }

    fn memory_bytes(&self) -> usize {
        self.model.memory_bytes()
    }

    fn names(&self) -> Vec<&str> {
        self.model.tables().iter().map(model::Table::name).collect()
    }

    fn table(&self, name: &str) -> Result<Table> {
        Ok(Table { table: self.model.table(name)?.clone(), is_lazy: self.is_lazy })
    }

    fn describe(&self, py: Python<'_>) -> Result<String> {
        let model = self.model.clone();
        work::run(py, OnInterrupt::Leave, move |_| {
            to_json(serde_json::to_string(&model.describe()))
        })
    }

    fn sizes(&self, py: Python<'_>) -> Result<String> {
        let model = self.model.clone();
        work::run(py, OnInterrupt::Leave, move |_| to_json(serde_json::to_string(&model.sizes())))
    }

    fn verify(&self, py: Python<'_>) -> Result<()> {
        let model = self.model.clone();
        work::run(py, OnInterrupt::Leave, move |_| Ok(model.verify()?))
    }

    fn notices(&self, py: Python<'_>) -> Vec<String> {
        py.detach(|| self.model.notices())
    }

    fn auto_dates(&self) -> Vec<&str> {
        self.model
            .tables()
            .iter()
            .filter(|table| table.is_auto_date())
            .map(model::Table::name)
            .collect()
    }

    /// `tables` are exact names. If `path` is no folder, there is one.
    fn export(
        &self,
        py: Python<'_>,
        tables: Vec<String>,
        path: PathBuf,
        is_folder: bool,
        chosen: ExportOptions,
    ) -> Result<Vec<Exported>> {
        let model = self.model.clone();
        let mut options = export::Options::new(chosen.format.parse()?);
        options.columns = chosen.columns;
        options.text = text_type(&chosen.text)?;
        options.force = chosen.force;
        options.currency = chosen.currency.parse()?;
        options.dates = chosen.dates.parse()?;
        options.exact = chosen.exact;
        options.delimiter = chosen.delimiter;
        options.exclude = chosen.exclude;
        options.decimal_comma = chosen.decimal_comma;
        options.bom = chosen.bom;
        let outcomes = work::run(py, OnInterrupt::Wait, move |stop| {
            let go_on = move |_| {
                if stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            options.progress = Some(Progress::new(go_on));
            if !is_folder && let [only] = &tables[..] {
                let written = export::to_file(&path, options.force, |sink| {
                    export::write_table(model.table(only)?, &options, sink)
                });
                return Ok(vec![(only.clone(), Some(path), written)]);
            }
            let exported = export::to_folder(
                &model,
                |table| tables.iter().any(|name| name == table.name()),
                &path,
                &options,
            )?;
            Ok(exported.into_iter().map(|one| (one.table, one.path, one.outcome)).collect())
        })?;
        let translate =
            |(table, path, outcome): (_, _, runpack::Result<export::Report>)| match outcome {
                Ok(report) => (table, path, report.notices, report.guarded_cells, None),
                Err(error) => (table, path, Vec::new(), 0, Some(Failure::from(error).into())),
            };
        Ok(outcomes.into_iter().map(translate).collect())
    }
}
