//! What can be said of a model without its rows. Of a large file only the end is kept, where the catalog lies.

use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::description::{self, Description};
use super::storage::container::{self, Contents};
use super::storage::image::Extent;
use super::storage::source;
use super::storage::stream::Input;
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
        return describe_file(
            &mut *source::open(path.as_ref(), project.as_ref(), options)?,
            options,
        );
    };
    let cached = project.cache().ok().map(|cache| {
        outline(cache, options, |model| {
            // Counting here lets the whole image be read if it is needed for that.
            model.tables().iter().for_each(|table| drop(table.rows()));
            model.clone()
        })
    });
    description::of_project(
        project,
        cached.as_ref().map(|model| model.as_ref().map(Model::tables)),
        options,
    )
}

/// Like [`describe`], for the bytes of a file.
///
/// # Errors
///
/// As [`describe`].
pub fn describe_bytes(bytes: &[u8], options: &Options) -> Result<Description> {
    describe_file(&mut Cursor::new(bytes), options)
}

/// The [sizes](Model::sizes) of a model file, in as little memory as [`describe`].
///
/// # Errors
///
/// As [`Model::open`].
pub fn sizes(path: impl AsRef<Path>, options: &Options) -> Result<Sizes> {
    outline(path.as_ref(), options, Model::sizes)
}

fn describe_file(file: &mut dyn Input, options: &Options) -> Result<Description> {
    from_catalog(file, options, |contents, has_missed| match contents.image {
        Some(_) => Model::new(contents, has_missed, options).map(|model| model.describe()),
        None => description::of_template(&contents.attachments, options),
    })
}

/// What `look` makes of a model without reading its rows.
pub(crate) fn outline<T>(path: &Path, options: &Options, look: impl Fn(&Model) -> T) -> Result<T> {
    let project = Project::find(path, |_| Ok(()))?;
    from_catalog(
        &mut *source::open(path, project.as_ref(), options)?,
        options,
        |contents, has_missed| {
            Model::new(contents, has_missed, options)
                .map(|model| look(&model.defined_by(project.as_ref())))
        },
    )
}

/// Runs `work` on the end of the image, and again on all of it if that was not enough.
fn from_catalog<T>(
    file: &mut dyn Input,
    options: &Options,
    work: impl Fn(Contents, Arc<AtomicBool>) -> Result<T>,
) -> Result<T> {
    let has_missed = Arc::<AtomicBool>::default();
    let outcome = work(container::read(file, Extent::End, options)?, has_missed.clone());
    if !has_missed.load(Relaxed) {
        return outcome;
    }
    drop(outcome);
    work(container::read(file, Extent::Whole, options)?, Arc::default())
}
