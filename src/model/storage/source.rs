//! From a path to its contents.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use super::container::{self, Contents};
use super::project::Project;
use crate::error::Result;
use crate::model::Options;

pub(in crate::model) fn read_path(path: &Path, options: &Options) -> Result<Contents> {
    let project = Project::find(path, |_| Ok(()))?;
    let file = File::open(project.as_ref().map_or(Ok(path), Project::cache)?)?;
    if file.metadata()?.is_file() {
        return container::read(file, options);
    }
    // A pipe cannot seek.
    let mut bytes = Vec::new();
    file.take(options.max_image_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
    options.check_image(bytes.len() as u64)?;
    container::read(Cursor::new(bytes), options)
}
