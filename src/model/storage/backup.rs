//! The backup image: a header, a directory of stored entries, and a log that names them.
//!
//! The log's paths hold the author's Windows user name, so no message may quote them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crc::{CRC_32_BZIP2, Crc, Table};

use super::image::{HEADER_BYTES, Image};
use super::xml::Document;
use crate::bytes::starts_with_utf16;
use crate::error::{Result, fault};
use crate::model::Options;
use crate::xpress::Xpress8;

const SIGNATURE_BYTES: usize = 72;
static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_BZIP2);

pub(in crate::model) fn has_signature(bytes: &[u8]) -> bool {
    bytes
        .strip_prefix(&[0xFF, 0xFE])
        .is_some_and(|rest| starts_with_utf16(rest, "STREAM_STORAGE_SIGNATURE_)!@#$%^&*("))
}

/// A file that the log lists.
#[derive(Clone, Copy, Debug)]
pub(in crate::model) struct FileId(usize);

struct File {
    folder: String,
    name: String,
    /// `None` if the directory lacks it, or places it outside the image.
    stored: Option<Range<usize>>,
    plain_len: u64,
}

pub(in crate::model) struct Backup {
    image: Image,
    /// Set when something was needed of the image that is not kept.
    has_missed: Arc<AtomicBool>,
    has_checksums: bool,
    is_compressed: bool,
    files: Vec<File>,
    by_name: HashMap<String, Vec<FileId>>,
    pub(in crate::model) options: Options,
}

/// A file's checked content, without a borrow of the backup.
pub(in crate::model) enum Content {
    InImage(Range<usize>),
    Decompressed(Vec<u8>),
}

impl Backup {
    pub(in crate::model) fn open(
        image: Image,
        has_missed: Arc<AtomicBool>,
        options: Options,
    ) -> Result<Self> {
        let header = image.get(0..HEADER_BYTES).filter(|header| has_signature(header));
        let header = header.ok_or_else(|| {
            fault!(Corrupt, "the model does not start with a whole backup header")
        })?;
        let header = Document::parse(&header[SIGNATURE_BYTES..], &options)
            .map_err(|error| error.within("the backup header"))?;
        let header = header.root();
        if header.flag("EncryptionFlag") {
            return Err(fault!(Protected, "the model is password-protected"));
        }
        let (has_checksums, is_compressed) =
            (header.flag("ErrorCode"), header.flag("ApplyCompression"));
        let mut backup = Self {
            image,
            has_missed,
            has_checksums,
            is_compressed,
            files: Vec::new(),
            by_name: HashMap::new(),
            options,
        };
        let entries =
            backup.read_directory(header).map_err(|error| error.within("the backup directory"))?;
        backup.read_log(&entries).map_err(|error| error.within("the backup log"))?;
        Ok(backup)
    }

    fn read_directory(
        &self,
        header: super::xml::Element<'_>,
    ) -> Result<HashMap<String, Range<usize>>> {
        let range = |start: u64, len: u64| {
            start
                .checked_add(len)
                .filter(|&end| end <= self.image.len() as u64)
                .map(|end| start as usize..end as usize)
        };
        let directory = range(header.number("m_cbOffsetHeader")?, header.number("DataSize")?)
            .ok_or_else(|| fault!(Truncated, "it lies past the end of the image"))?;
        let directory = Document::parse(self.part(directory)?, &self.options)?;
        let mut entries = HashMap::new();
        for entry in directory.root().children("BackupFile") {
            // A bad entry spoils only what is read from it.
            if let (Ok(name), Ok(start), Ok(len)) =
                (entry.text("Path"), entry.number("m_cbOffsetHeader"), entry.number("Size"))
            {
                entries.extend(range(start, len).map(|range| (name.to_owned(), range)));
            }
        }
        Ok(entries)
    }

    fn read_log(&mut self, entries: &HashMap<String, Range<usize>>) -> Result<()> {
        let log =
            Document::parse(self.part(self.checked(entries.get("LOG").cloned())?)?, &self.options)?;
        for file in log.root().all("FileGroups/FileGroup/FileList/BackupFile") {
            let path = file.text("Path")?.replace('\\', "/");
            let (folder, name) = path.rsplit_once('/').unwrap_or(("", &path));
            self.by_name.entry(name.into()).or_default().push(FileId(self.files.len()));
            let stored = entries.get(file.text("StoragePath")?).cloned();
            // Only compression needs the plain size, so only there can it be wrong.
            let plain_len = match self.is_compressed {
                true => file.number("Size").unwrap_or(0),
                false => stored.as_ref().map_or(0, |stored| {
                    stored.len().saturating_sub(4 * usize::from(self.has_checksums))
                }) as u64,
            };
            self.files.push(File { folder: folder.into(), name: name.into(), stored, plain_len });
        }
        Ok(())
    }

    fn part(&self, range: Range<usize>) -> Result<&[u8]> {
        self.image.get(range).ok_or_else(|| {
            self.has_missed.store(true, Relaxed);
            fault!(Truncated, "it lies before the end of the image that was kept")
        })
    }

    pub(in crate::model) fn is_whole(&self) -> bool {
        self.image.is_whole()
    }

    /// Verifies an entry's checksum if it has one, and returns what comes before that.
    fn checked(&self, stored: Option<Range<usize>>) -> Result<Range<usize>> {
        let stored = stored
            .ok_or_else(|| fault!(Corrupt, "the backup directory has no valid entry for it"))?;
        if !self.has_checksums {
            return self.part(stored.clone()).map(|_| stored);
        }
        match self.part(stored.clone())?.split_last_chunk() {
            Some((content, crc)) if CRC.checksum(content) == u32::from_le_bytes(*crc) => {
                Ok(stored.start..stored.end - 4)
            }
            _ => Err(fault!(Corrupt, "it fails its CRC")),
        }
    }

    /// Every file with its name, in the log's order.
    pub(in crate::model) fn files(&self) -> impl Iterator<Item = (FileId, &str)> {
        self.files.iter().enumerate().map(|(index, file)| (FileId(index), file.name.as_str()))
    }

    pub(in crate::model) fn files_ending(&self, suffix: &str) -> impl Iterator<Item = FileId> {
        self.files().filter_map(move |(file, name)| name.ends_with(suffix).then_some(file))
    }

    pub(in crate::model) fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    /// The file with this name; of several, the one whose path ends in `folder`.
    pub(in crate::model) fn find(&self, folder: &str, name: &str) -> Result<FileId> {
        let found = match self.by_name.get(name).map_or(&[][..], Vec::as_slice) {
            &[only] => vec![only],
            several => {
                let ending = format!("/{}", folder.replace('\\', "/"));
                several
                    .iter()
                    .copied()
                    .filter(|file| self.files[file.0].folder.ends_with(&ending))
                    .collect()
            }
        };
        match found[..] {
            [only] => Ok(only),
            _ => Err(fault!(
                Corrupt,
                "the backup log lists {} files where the catalog names one",
                found.len()
            )),
        }
    }

    pub(in crate::model) fn image_len(&self) -> usize {
        self.image.len()
    }

    /// The bytes that a file takes up in the image.
    pub(in crate::model) fn stored_len(&self, file: FileId) -> usize {
        self.files[file.0].stored.as_ref().map_or(0, Range::len)
    }

    /// The size of a file once it is decompressed.
    pub(in crate::model) fn len(&self, file: FileId) -> u64 {
        self.files[file.0].plain_len
    }

    pub(in crate::model) fn load(&self, file: FileId) -> Result<Content> {
        let File { stored, plain_len, .. } = &self.files[file.0];
        let stored = self.checked(stored.clone())?;
        if !self.is_compressed {
            return Ok(Content::InImage(stored));
        }
        let chunks = Xpress8::parse(self.part(stored)?)?;
        if chunks.decoded_len() != *plain_len {
            return Err(fault!(
                Corrupt,
                "its chunks make {} bytes, but the log says {plain_len}",
                chunks.decoded_len()
            ));
        }
        self.options.check_image(*plain_len)?;
        chunks.decode(self.options.max_image_bytes).map(Content::Decompressed)
    }

    pub(in crate::model) fn bytes<'a>(&'a self, content: &'a Content) -> &'a [u8] {
        match content {
            Content::InImage(range) => self.image.get(range.clone()).unwrap_or_default(),
            Content::Decompressed(bytes) => bytes,
        }
    }

    pub(in crate::model) fn read(&self, file: FileId) -> Result<Cow<'_, [u8]>> {
        Ok(match self.load(file)? {
            Content::InImage(range) => Cow::Borrowed(self.part(range)?),
            Content::Decompressed(bytes) => Cow::Owned(bytes),
        })
    }

    pub(in crate::model) fn read_xml(&self, file: FileId) -> Result<Document> {
        self.options.check_xml(self.len(file))?;
        Document::parse(&self.read(file)?, &self.options)
    }
}
