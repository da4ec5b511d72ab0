//! Checking the parts of a backup that no reader asks for.

use std::collections::{HashMap, HashSet};

use super::{Backup, File, FileId, Span, no_entry};
use crate::error::{Error, Result, fault};

/// Files that start within the same range of this many bytes are read, and held in memory,
/// together.
const WAVE_BYTES: usize = 64 << 20;

pub(super) fn unlisted(entries: HashMap<String, Span>, files: &[File]) -> Vec<(String, Span)> {
    let listed: HashSet<_> = files.iter().flat_map(|file| &file.stored).collect();
    let mut unlisted =
        Vec::from_iter(entries.into_iter().filter(|(_, span)| !listed.contains(span)));
    unlisted.sort_by_key(|(_, span)| span.start);
    unlisted
}

impl Backup {
    /// Looks for damage in the parts of the stream that opening did not decompress.
    pub(in crate::model) fn check_chains(&self) -> Result<()> {
        self.stored.image.check_chains()
    }

    /// The faults in the entries that the log does not list, and in all files except the `skipped`
    /// ones.
    pub(in crate::model) fn check_files(
        &self,
        skipped: impl Fn(FileId) -> bool,
    ) -> Result<Vec<Error>> {
        let mut files = Vec::from_iter(self.files().filter(|(file, _)| !skipped(*file)));
        let spans = files.iter().flat_map(|(file, _)| &self.files[file.0].stored);
        let spans = spans.chain(self.unlisted.iter().map(|(_, span)| span));
        if spans.map(|span| span.len() as u128).sum::<u128>() > 4 * self.image_len() as u128 {
            return Err(fault!(Corrupt, "the backup directory names the same bytes over and over"));
        }
        let named = |name: &str, error: Error| {
            error.within(format_args!("the stored file \"{name:.200}\""))
        };
        let lacking = files.extract_if(.., |(file, _)| self.files[file.0].stored.is_none());
        let mut faults = Vec::from_iter(lacking.map(|(_, name)| named(name, no_entry())));
        if !self.flags.has_checksums && !self.flags.is_compressed {
            return Ok(faults);
        }
        files.sort_by_key(|(file, _)| self.start(*file));
        for wave in
            files.chunk_by(|a, b| self.start(a.0) / WAVE_BYTES == self.start(b.0) / WAVE_BYTES)
        {
            let groups = Vec::from_iter(wave.iter().map(|(file, _)| vec![*file]));
            for (&(file, name), mut fetched) in wave.iter().zip(self.fetch(&groups)?) {
                faults
                    .extend(self.unpack(file, &mut fetched).err().map(|error| named(name, error)));
            }
        }
        for (name, span) in &self.unlisted {
            let checked = self.flags.checked(self.stored.image.read_one(span.clone())?);
            faults.extend(checked.err().map(|error| named(name, error)));
        }
        Ok(faults)
    }
}
