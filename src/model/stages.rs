//! Single stages of reading a model, for `runpack bench` to time.

use super::catalog;
use super::columns::dictionary::Dictionary;
use super::container;
use super::{Column, ModelSource, Options};
use crate::Kernel;
use crate::error::Result;

/// A model's stream before it is decompressed.
pub(crate) fn stream(source: &ModelSource<'_>, options: &Options) -> Result<Vec<u8>> {
    container::read_stream(source.input()?, options)
}

impl Column {
    /// The bytes and the offsets of its dictionary's strings, decoded at this level.
    pub(crate) fn dictionary_strings(&self, kernel: Kernel) -> Result<(Vec<u8>, Vec<i64>)> {
        let catalog::ValueSource::Dictionary { file: Some(file), has_header } =
            self.storage()?.source
        else {
            return Ok(Default::default());
        };
        let bytes = self.backup().read(file)?;
        let options = Options { kernel, ..self.backup().options.clone() };
        let Dictionary::Strings(pages) = Dictionary::parse(&bytes, has_header)? else {
            return Ok(Default::default());
        };
        pages.decode(&options).map(|strings| (strings.bytes, strings.offsets))
    }
}
