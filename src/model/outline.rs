//! What can be said of a model without its rows. Of a large file only the end is kept, where the catalog lies.

use std::path::Path;

use super::description::{self, Description};
use super::storage::container;
use super::storage::image::Purpose;
use super::storage::input::Input;
use super::{Model, Options, Project, Sizes};
use crate::error::Result;

/// [Describes](Model::describe) a model file in little memory. It also reads what has no rows: a
/// template (`.pbit`), a `.bim`, and a project without its cache.
///
/// # Errors
///
/// As [`Model::open`], or if the JSON or the TMDL cannot be read at all.
pub fn describe(path: impl AsRef<Path>, options: &Options) -> Result<Description> {
    let project = Project::find(&path, |_| Ok(()))?;
    let Some(project) = project.as_ref().filter(|project| project.has_definition()) else {
        return describe_file(Input::open(path.as_ref(), project.as_ref(), options)?, options);
    };
    let cached = project.cache().ok().map(|cache| outline(cache, options));
    description::of_project(
        project,
        cached.as_ref().map(|model| model.as_ref().map(Model::tables)),
        options,
    )
}

/// Like [`describe`], for the bytes of a file. Those of a large model are copied for the call.
///
/// # Errors
///
/// As [`describe`].
pub fn describe_bytes(bytes: &[u8], options: &Options) -> Result<Description> {
    describe_file(Input::Borrowed(bytes), options)
}

/// The [sizes](Model::sizes) of a model file, in as little memory as [`describe`].
///
/// # Errors
///
/// As [`Model::open`].
pub fn sizes(path: impl AsRef<Path>, options: &Options) -> Result<Sizes> {
    outline(path.as_ref(), options).map(|model| model.sizes())
}

fn describe_file(input: Input<'_>, options: &Options) -> Result<Description> {
    let contents = container::read(input, Purpose::Catalog, options)?;
    match contents.image {
        Some(_) => Model::new(contents, options).map(|model| model.describe()),
        None => description::of_template(&contents.attachments, options),
    }
}

/// A model whose rows will not be read.
pub(crate) fn outline(path: &Path, options: &Options) -> Result<Model> {
    Model::open_for(path, Purpose::Catalog, options)
}
