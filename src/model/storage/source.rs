//! From a path to a file that can seek.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use super::project::Project;
use super::stream::Input;
use crate::error::Result;
use crate::model::Options;

pub(in crate::model) fn open(
    path: &Path,
    project: Option<&Project>,
    options: &Options,
) -> Result<Box<dyn Input>> {
    let file = File::open(project.map_or(Ok(path), Project::cache)?)?;
    if file.metadata()?.is_file() {
        return Ok(Box::new(file));
    }
    // A pipe cannot seek.
    let mut bytes = Vec::new();
    file.take(options.max_image_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
    options.check_image(bytes.len() as u64)?;
    Ok(Box::new(Cursor::new(bytes)))
}
