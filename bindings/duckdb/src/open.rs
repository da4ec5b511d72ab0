//! A model, with what queries have used of it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use runpack::model::description::Description;
use runpack::model::{self, ColumnType, Model, Options, Sizes, Table};

use crate::api::Result;
use crate::cache::{Stamp, lock};
use crate::column::Column;

#[derive(Default)]
pub struct Open {
    pub stamp: Option<Stamp>,
    /// A local file is read when a query needs it, and a listing needs only its catalog.
    path: Option<PathBuf>,
    options: Options,
    model: Mutex<Option<runpack::Result<Model>>>,
    description: Mutex<Option<Arc<Description>>>,
    columns: Mutex<HashMap<(String, usize, ColumnType), Arc<Column>>>,
    verified: Mutex<HashMap<String, runpack::Result<()>>>,
}

impl Open {
    pub fn at(path: &str, options: &Options, stamp: Option<Stamp>) -> Self {
        Self { stamp, path: Some(path.into()), options: options.clone(), ..Self::default() }
    }

    pub fn from_bytes(file: &[u8], options: &Options) -> Result<Self> {
        let (model, mut description) = (Model::from_bytes_with(file, options), None);
        match &model {
            // A template has no model, but a description.
            Err(error) if error.kind() == runpack::ErrorKind::NoModel => {
                description = Some(Arc::new(model::describe_bytes(file, options)?));
            }
            other => other.as_ref().map(drop).map_err(Clone::clone)?,
        }
        Ok(Self { model: Some(model).into(), description: description.into(), ..Self::default() })
    }

    pub fn model(&self) -> Result<Model> {
        // No lock is held meanwhile: a thread that waits in the pool may take up another query.
        let kept = lock(&self.model).clone();
        let model = match (kept, &self.path) {
            (Some(model), _) => model?,
            (None, path) => {
                Model::open_with(path.as_ref().ok_or("there is no model")?, &self.options)?
            }
        };
        Ok(lock(&self.model).get_or_insert(Ok(model)).clone()?)
    }

    /// A query cannot be warned, so a description with a part missing is a failure.
    pub fn describe(&self) -> Result<Arc<Description>> {
        let kept = lock(&self.description).clone();
        let description = match (kept, &self.path) {
            (Some(description), _) => description,
            (None, Some(path)) => Arc::new(model::describe(path, &self.options)?),
            (None, None) => Arc::new(self.model()?.describe()),
        };
        description.errors.first().cloned().map_or(Ok(()), Err)?;
        Ok(lock(&self.description).insert(description).clone())
    }

    /// `None` for a project that has a definition alone.
    pub fn model_with_rows(&self) -> Result<Option<Model>> {
        let project =
            self.path.as_ref().map(|path| model::Project::find(path, |_| Ok(()))).transpose()?;
        let has_rows = project.flatten().is_none_or(|project| project.cache().is_ok());
        has_rows.then(|| self.model()).transpose()
    }

    /// Empty for what holds no rows.
    pub fn sizes(&self) -> Result<Sizes> {
        let kept = lock(&self.model).clone();
        let sizes = match (kept, &self.path) {
            (Some(model), _) => model.map(|model| model.sizes()),
            (None, path) => model::sizes(path.as_ref().ok_or("there is no model")?, &self.options),
        };
        match sizes {
            Err(error) if error.kind() == runpack::ErrorKind::NoModel => Ok(Sizes::default()),
            sizes => {
                Ok(sizes.and_then(|sizes| sizes.errors.first().cloned().map_or(Ok(sizes), Err))?)
            }
        }
    }

    /// Column number `index` of the table, as `column` types it.
    pub fn column(
        &self,
        table: &Table,
        index: usize,
        column: &model::Column,
    ) -> Result<Arc<Column>> {
        let key = (table.name().to_owned(), index, column.column_type());
        if let Some(loaded) = lock(&self.columns).get(&key) {
            return Ok(loaded.clone());
        }
        let loaded = Arc::new(Column::load(table, column)?);
        Ok(lock(&self.columns).entry(key).or_insert(loaded).clone())
    }

    /// Looks for damage in all columns, so that a model is skipped whole, and by every query alike.
    pub fn verify(&self, table: &Table) -> Result<()> {
        if let Some(outcome) = lock(&self.verified).get(table.name()) {
            return Ok(outcome.clone()?);
        }
        let fault = table
            .columns()?
            .par_iter()
            .find_map_first(|column| table.load(column).and_then(|data| data.verify()).err());
        Ok(lock(&self.verified)
            .entry(table.name().into())
            .or_insert(fault.map_or(Ok(()), Err))
            .clone()?)
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> u64 {
        let image = lock(&self.model).iter().flatten().map(Model::image_bytes).sum::<usize>();
        let description = lock(&self.description).as_deref().map_or(0, text_bytes);
        (image
            + description
            + lock(&self.columns).values().map(|column| column.bytes).sum::<usize>()) as u64
    }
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
