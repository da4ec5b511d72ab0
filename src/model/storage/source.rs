//! From a path to its contents.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use super::container::{self, Contents};
use super::project;
use crate::error::Result;
use crate::model::Options;

pub(in crate::model) fn read_path(path: &Path, options: &Options) -> Result<Contents> {
    let file = File::open(project::model_file(path)?)?;
    if file.metadata()?.is_file() {
        return container::read(file, options);
    }
    // A pipe cannot seek.
    let mut bytes = Vec::new();
    file.take(options.max_image_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
    options.check_image(bytes.len() as u64)?;
    container::read(Cursor::new(bytes), options)
}
