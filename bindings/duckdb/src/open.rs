//! A model, with what queries have used of it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use runpack::model::description::Description;
use runpack::model::{self, Model, Options, Sizes, Table};

use crate::api::Result;
use crate::column_cache::ColumnCache;
use crate::lock::lock;
use crate::stamp::Stamp;

#[derive(Default)]
pub struct OpenModel {
    pub stamp: Option<Stamp>,
    /// A local file is read when a query needs it, and a listing needs only its catalog.
    path: Option<PathBuf>,
    options: Options,
    model: Mutex<Option<runpack::Result<Model>>>,
    description: Mutex<Option<Arc<Description>>>,
    pub columns: ColumnCache,
    verified: Mutex<HashMap<String, runpack::Result<()>>>,
}

impl OpenModel {
    pub fn at(path: &str, options: &Options, stamp: Option<Stamp>) -> Self {
        Self { stamp, path: Some(path.into()), options: options.clone(), ..Self::default() }
    }

    pub fn from_bytes(file: &[u8], options: &Options) -> Result<Self> {
        let model = Model::from_bytes_with(file, options);
        let mut description = None;
        match &model {
            // A template has no model, but a description.
            Err(error) if is_no_model(error) => {
                description = Some(Arc::new(model::describe_bytes(file, options)?));
            }
            other => other.as_ref().map(drop).map_err(Clone::clone)?,
        }
        Ok(Self { model: Some(model).into(), description: description.into(), ..Self::default() })
    }

    pub fn model(&self) -> Result<Model> {
        self.model_with(&self.options)
    }

    /// The model for a listing. Unless it is open already, only a small one is held whole.
    fn catalog(&self) -> Result<Model> {
        let mut options = self.options.clone();
        options.lazy_above_bytes = Options::default().lazy_above_bytes;
        self.model_with(&options)
    }

    fn model_with(&self, options: &Options) -> Result<Model> {
        // No lock is held meanwhile: a thread that waits in the pool may take up another query.
        let cached = lock(&self.model).clone();
        let model = match (cached, &self.path) {
            (Some(model), _) => model?,
            (None, path) => Model::open_with(path.as_ref().ok_or("there is no model")?, options)?,
        };
        let model = lock(&self.model).get_or_insert(Ok(model)).clone()?;
        // A query cannot be warned that a table may have lost a column.
        model.damage().first().cloned().map_or(Ok(()), Err)?;
        Ok(model)
    }

    /// A query cannot be warned, so a description with a part missing is a failure.
    pub fn describe(&self) -> Result<Arc<Description>> {
        let cached = lock(&self.description).clone();
        let is_open = lock(&self.model).is_some();
        let description = match (cached, &self.path) {
            (Some(description), _) => description,
            (None, Some(path)) if !is_open => Arc::new(model::describe(path, &self.options)?),
            (None, _) => Arc::new(self.model()?.describe()),
        };
        description.errors.first().cloned().map_or(Ok(()), Err)?;
        Ok(lock(&self.description).insert(description).clone())
    }

    /// `None` for a project that has a definition alone.
    pub fn model_with_rows(&self) -> Result<Option<Model>> {
        let project =
            self.path.as_ref().map(|path| model::Project::find(path, |_| Ok(()))).transpose()?;
        let has_rows = project.flatten().is_none_or(|project| project.cache().is_ok());
        has_rows.then(|| self.catalog()).transpose()
    }

    /// Empty for what holds no rows.
    pub fn sizes(&self) -> Result<Sizes> {
        let sizes = match self.catalog() {
            Ok(model) => model.sizes(),
            Err(error) if error.downcast_ref().is_some_and(is_no_model) => Sizes::default(),
            Err(error) => return Err(error),
        };
        sizes.errors.first().cloned().map_or(Ok(()), Err)?;
        Ok(sizes)
    }

    /// Looks for damage in all columns, so that a model is skipped whole, and by every query alike.
    pub fn verify(&self, table: &Table) -> Result<()> {
        if let Some(outcome) = lock(&self.verified).get(table.name()) {
            return Ok(outcome.clone()?);
        }
        let outcomes = table.load_each(table.columns()?, None, |_, data| data?.verify());
        let fault = outcomes.into_iter().find_map(runpack::Result::err);
        Ok(lock(&self.verified)
            .entry(table.name().into())
            .or_insert(fault.map_or(Ok(()), Err))
            .clone()?)
    }

    /// Roughly the memory that it holds, without its columns.
    pub fn bytes(&self) -> usize {
        let model = lock(&self.model).iter().flatten().map(Model::memory_bytes).sum::<usize>();
        model + lock(&self.description).as_deref().map_or(0, text_bytes)
    }
}

fn is_no_model(error: &runpack::Error) -> bool {
    error.kind() == runpack::ErrorKind::NoModel
}

fn text_bytes(description: &Description) -> usize {
    /// The structure and the short texts of a table's part.
    const PART_BYTES: usize = 512;
    let of_tables = description.tables.iter().flat_map(|table| {
        let columns = table.columns.iter().map(|column| &column.expression);
        let measures = table.measures.iter().map(|measure| &measure.expression);
        columns.chain(measures).chain(table.partitions.iter().map(|partition| &partition.query))
    });
    let code = of_tables.chain(description.queries.iter().map(|query| &query.expression));
    code.map(|text| PART_BYTES + text.as_ref().map_or(0, String::len)).sum()
}
