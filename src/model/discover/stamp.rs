//! Telling whether a model's files have changed, for a host that caches models or shares them out.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use super::probe::{EntryKind, naming, probe};
use crate::error::Result;
use crate::model::container::content_checksum;
use crate::model::container::stamp::FileStamp;

/// The metadata of some files at one moment. Two stamps are equal if none of the files has changed.
///
/// Take it before opening the model. It can then only be too old, which costs a second opening.
///
/// ```
/// use runpack::model::Stamp;
///
/// let stamp = Stamp::of(["examples/sample.pbix"])?;
/// assert!(stamp.is_some() && stamp == Stamp::of(["examples/sample.pbix"])?);
/// # Ok::<(), runpack::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stamp(Vec<(PathBuf, FileStamp)>);

impl Stamp {
    /// Stamps a model's file, or the [files of a project](super::project::Project::files). `None`
    /// if one is missing or is not a regular file.
    ///
    /// # Errors
    ///
    /// If a file's metadata cannot be read.
    pub fn of(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Option<Self>> {
        let mut stamps = Vec::new();
        for path in files {
            let path = path.as_ref();
            if probe(path).map_err(naming(path))? != EntryKind::File {
                return Ok(None);
            }
            stamps.push((path.into(), FileStamp::of(&path.metadata().map_err(naming(path))?)));
        }
        Ok(Some(Self(stamps)))
    }

    /// The size of all the files.
    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|(_, stamp)| stamp.written.len).sum()
    }

    /// A hash to send to another process of the same build. It is equal there if that process sees
    /// the very same files, and nobody has written to them. A copy has another key.
    pub fn write_key(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.0.iter().for_each(|(_, stamp)| stamp.written.hash(&mut hasher));
        hasher.finish()
    }

    /// Like [`write_key`](Self::write_key), but a hash of the sizes and of the content as it is
    /// now. So an identical copy has the same key. Of a zip package this reads only the directory,
    /// which has a CRC for each member. Any other file is read whole.
    ///
    /// # Errors
    ///
    /// If a file cannot be read.
    pub fn content_key(&self) -> Result<u64> {
        let mut hasher = DefaultHasher::new();
        for (path, stamp) in &self.0 {
            stamp.written.len.hash(&mut hasher);
            content_checksum(path).map_err(naming(path))?.hash(&mut hasher);
        }
        Ok(hasher.finish())
    }
}
