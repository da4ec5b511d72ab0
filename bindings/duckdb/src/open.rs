//! A model, with what queries have used of it.

use std::collections::HashMap;

use std::sync::{Arc, Mutex};

use runpack::model::description::Description;
use runpack::model::{self, Model, Options, Sizes, Stamp, State, Table};

use crate::api::Result;
use crate::column_cache::ColumnCache;
use crate::lock::lock;

#[derive(Default)]
pub struct OpenModel {
    pub stamp: Option<Stamp>,
    /// A local file is read when a query needs it, and a listing needs only its catalog.
    pub path: Option<String>,
    options: Options,
    model: Mutex<Option<runpack::Result<Model>>>,
    description: Mutex<Option<Arc<Description>>>,
    tables: Mutex<Option<Arc<[TableSummary]>>>,
    sizes: Mutex<Option<Arc<Sizes>>>,
    pub columns: ColumnCache,
    verified: Mutex<HashMap<String, runpack::Result<()>>>,
}

/// What `runpack_tables` lists of a table.
pub struct TableSummary {
    pub name: String,
    pub rows: usize,
    pub columns: usize,
    pub is_hidden: bool,
    pub state: State,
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

    /// The model for reading rows, which stays open.
    pub fn model(&self) -> Result<Model> {
        let model = self.model_with(&self.options)?;
        Ok(lock(&self.model).get_or_insert(Ok(model)).clone()?)
    }

    /// The model for a listing. Unless it is open already, it is not kept, since a large one would
    /// hold its file open. What the listings need is kept instead.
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
        self.keep_description(description)
    }

    fn keep_description(&self, description: Arc<Description>) -> Result<Arc<Description>> {
        description.errors.first().cloned().map_or(Ok(()), Err)?;
        Ok(lock(&self.description).insert(description).clone())
    }

    /// `None` for a project that has a definition alone.
    pub fn tables(&self) -> Result<Option<Arc<[TableSummary]>>> {
        if let Some(tables) = &*lock(&self.tables) {
            return Ok(Some(tables.clone()));
        }
        let project =
            self.path.as_ref().map(|path| model::Project::find(path, |_| Ok(()))).transpose()?;
        let has_rows = project.flatten().is_none_or(|project| project.cache().is_ok());
        has_rows.then(|| self.keep_tables(&self.catalog()?)).transpose()
    }

    fn keep_tables(&self, model: &Model) -> Result<Arc<[TableSummary]>> {
        let summarize = |table: &Table| {
            Ok(TableSummary {
                name: table.name().into(),
                rows: table.rows()?,
                columns: table.columns()?.len(),
                is_hidden: table.is_hidden(),
                state: table.state(),
            })
        };
        let tables = model.tables().iter().map(summarize).collect::<Result<_>>()?;
        Ok(lock(&self.tables).insert(tables).clone())
    }

    /// Empty for what holds no rows. While the model is open for this, its description and its
    /// tables are read too.
    pub fn sizes(&self) -> Result<Arc<Sizes>> {
        if let Some(sizes) = &*lock(&self.sizes) {
            return Ok(sizes.clone());
        }
        let model = match self.catalog() {
            Err(error) if error.downcast_ref().is_some_and(is_no_model) => {
                return Ok(Arc::default());
            }
            model => model?,
        };
        let sizes = model.sizes();
        sizes.errors.first().cloned().map_or(Ok(()), Err)?;
        self.keep_description(model.describe().into())?;
        // If this fails, `tables` says so when it is asked.
        let _ = self.keep_tables(&model);
        Ok(lock(&self.sizes).insert(sizes.into()).clone())
    }

    /// Looks for damage in all columns, so that a model is skipped whole, and by every query alike.
    pub fn verify(&self, table: &Table) -> Result<()> {
        if let Some(outcome) = lock(&self.verified).get(table.name()) {
            return Ok(outcome.clone()?);
        }
        let outcomes = table.load_each(table.columns()?, None, |_, data| data?.verify());
        let outcome: runpack::Result<()> = outcomes.into_iter().collect();
        if !outcome.as_ref().is_err_and(runpack::Error::is_transient) {
            lock(&self.verified).insert(table.name().into(), outcome.clone());
        }
        Ok(outcome?)
    }

    /// Whether it holds nothing worth caching, as after a failure to open.
    pub fn is_empty(&self) -> bool {
        lock(&self.model).is_none()
            && lock(&self.description).is_none()
            && lock(&self.tables).is_none()
    }

    /// Roughly the memory that it holds, without its loaded columns.
    pub fn bytes(&self) -> usize {
        let model = lock(&self.model).iter().flatten().map(model_bytes).sum::<usize>();
        let tables = lock(&self.tables).as_ref().map_or(0, |tables| PART_BYTES * tables.len());
        model + tables + lock(&self.description).as_deref().map_or(0, text_bytes)
    }
}

/// The structure and the short texts of a table, or of a part of one.
const PART_BYTES: usize = 512;

fn model_bytes(model: &Model) -> usize {
    let columns = model.tables().iter().map(|table| table.columns().map_or(0, <[_]>::len));
    model.memory_bytes() + PART_BYTES * columns.sum::<usize>()
}

fn is_no_model(error: &runpack::Error) -> bool {
    error.kind() == runpack::ErrorKind::NoModel
}

fn text_bytes(description: &Description) -> usize {
    let of_tables = description.tables.iter().flat_map(|table| {
        let columns = table.columns.iter().map(|column| &column.expression);
        let measures = table.measures.iter().map(|measure| &measure.expression);
        columns.chain(measures).chain(table.partitions.iter().map(|partition| &partition.query))
    });
    let code = of_tables.chain(description.queries.iter().map(|query| &query.expression));
    code.map(|text| PART_BYTES + text.as_ref().map_or(0, String::len)).sum()
}
