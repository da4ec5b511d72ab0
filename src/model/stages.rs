//! Single stages of reading a model, for `runpack bench` to time.

use std::path::Path;

use super::catalog::Source;
use super::columns::dictionary::Dictionary;
use super::storage::container;
use super::storage::input::Input;
use super::{Column, Options, Project};
use crate::Kernel;
use crate::error::Result;

/// A model's stream before it is decompressed. `bytes` are the file's, if it has been read already.
pub(crate) fn stream(path: &Path, bytes: Option<&[u8]>, options: &Options) -> Result<Vec<u8>> {
    match bytes {
        Some(bytes) => container::stream(Input::Borrowed(bytes), options),
        None => {
            let project = Project::find(path, |_| Ok(()))?;
            container::stream(Input::open(path, project.as_ref(), options)?, options)
        }
    }
}

impl Column {
    /// The bytes and the offsets of its dictionary's strings, decoded at this level.
    pub(crate) fn dictionary_strings(&self, kernel: Kernel) -> Result<(Vec<u8>, Vec<i64>)> {
        let Source::Dictionary { file: Some(file), has_header } = self.storage()?.source else {
            return Ok(Default::default());
        };
        let (bytes, options) =
            (self.backup().read(file)?, Options { kernel, ..self.backup().options.clone() });
        let Dictionary::Strings(pages) = Dictionary::parse(&bytes, has_header)? else {
            return Ok(Default::default());
        };
        pages.decode(&options).map(|strings| (strings.bytes, strings.offsets))
    }
}
