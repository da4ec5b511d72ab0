//! Reading a model's metadata without its rows. Of a large image only the end is resident, where
//! the catalog lies.

use std::path::Path;

use super::description::{self, Description};
use super::image::Purpose;
use super::image::contents;
use super::{Model, ModelSource, Options, Sizes};
use crate::error::Result;

/// [Describes](Model::describe) a model file in little memory. It also reads files that have no
/// rows: a template (`.pbit`), a `.bim`, and a project without its cache.
///
/// # Errors
///
/// As [`Model::open`], or if the JSON or the TMDL cannot be read at all.
pub fn describe(path: impl AsRef<Path>, options: &Options) -> Result<Description> {
    describe_source(&ModelSource::open(path.as_ref(), options)?, options)
}

/// Like [`describe`], for the bytes of a file. Those of a large model are copied for the call.
///
/// # Errors
///
/// As [`describe`].
pub fn describe_bytes(bytes: &[u8], options: &Options) -> Result<Description> {
    describe_source(&ModelSource::of_bytes(bytes), options)
}

/// The [sizes](Model::sizes) of a model file, in as little memory as [`describe`].
///
/// # Errors
///
/// As [`Model::open`].
pub fn sizes(path: impl AsRef<Path>, options: &Options) -> Result<Sizes> {
    outline(&ModelSource::open(path.as_ref(), options)?, options).map(|model| model.sizes())
}

pub(crate) fn describe_source(source: &ModelSource<'_>, options: &Options) -> Result<Description> {
    if let Some(project) = source.definition() {
        let cached = project.cache().ok().map(|_| outline(source, options));
        let tables = cached.as_ref().map(|model| model.as_ref().map(Model::tables));
        return description::of_project(project, tables, options);
    }
    let contents = contents::read(source.input()?, Purpose::Catalog, options)?;
    match contents.image {
        Some(_) => Model::new(contents, options).map(|model| model.describe()),
        None => description::of_template(&contents.attachments, options),
    }
}

/// A model whose rows will not be read.
pub(crate) fn outline(source: &ModelSource<'_>, options: &Options) -> Result<Model> {
    Model::read_for(Purpose::Catalog, source, options)
}
