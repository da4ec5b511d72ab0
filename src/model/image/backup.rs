//! The backup image: a header, a directory of stored entries, and a log that names them.
//!
//! The log's paths hold the author's Windows user name, so no message may quote them.

mod check;

use std::collections::HashMap;
use std::ops::Range;

use bytes::Bytes;
use crc::{CRC_32_BZIP2, Crc, Table};

use super::file_cache::{FileCache, Span};
use super::{HEADER_BYTES, Image};
use crate::error::{Error, Result, fault};
use crate::model::Options;
use crate::model::container::has_backup_signature;
use crate::model::xml::{Document, Element};
use crate::xpress::Xpress8;

const SIGNATURE_BYTES: usize = 72;
static CRC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_BZIP2);

/// A file that the log lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::model) struct FileId(usize);

struct File {
    folder: String,
    name: String,
    /// `None` if the directory has no entry for it, or one that lies outside the image.
    stored: Option<Span>,
    plain_len: u64,
}

/// How files are stored, according to the header.
#[derive(Clone, Copy)]
struct StorageFlags {
    has_checksums: bool,
    is_compressed: bool,
}

pub(in crate::model) struct Backup {
    stored: FileCache,
    flags: StorageFlags,
    files: Vec<File>,
    by_name: HashMap<String, Vec<FileId>>,
    /// The directory's entries that the log does not list, such as the log itself.
    unlisted: Vec<(String, Span)>,
    pub(in crate::model) options: Options,
}

/// The stored bytes of files that were read together. Each is released when it is unpacked.
#[derive(Default)]
pub(in crate::model) struct Fetched(HashMap<FileId, Bytes>);

fn read_directory(
    image: &Image,
    header: Element<'_>,
    options: &Options,
) -> Result<HashMap<String, Span>> {
    let range = |start: u64, len: u64| {
        start
            .checked_add(len)
            .filter(|&end| end <= image.len() as u64)
            .map(|end| start as usize..end as usize)
    };
    let directory = range(header.number("m_cbOffsetHeader")?, header.number("DataSize")?)
        .ok_or_else(|| fault!(Truncated, "it lies past the end of the image"))?;
    options.check_xml(directory.len() as u64)?;
    let directory = Document::parse(&image.read_one(directory)?, options)?;
    let mut entries = HashMap::new();
    for entry in directory.root().children("BackupFile") {
        // A bad entry affects only the file that it describes.
        if let Ok(name) = entry.text("Path")
            && let Ok(start) = entry.number("m_cbOffsetHeader")
            && let Ok(len) = entry.number("Size")
        {
            entries.extend(range(start, len).map(|range| (name.to_owned(), range)));
        }
    }
    Ok(entries)
}

fn read_log(
    image: &Image,
    entries: &HashMap<String, Span>,
    flags: StorageFlags,
    options: &Options,
) -> Result<Vec<File>> {
    let log = entries.get("LOG").ok_or_else(no_entry)?;
    options.check_xml(flags.content_len(log) as u64)?;
    let log = Document::parse(&flags.checked(image.read_one(log.clone())?)?, options)?;
    let mut files = Vec::new();
    for file in log.root().all("FileGroups/FileGroup/FileList/BackupFile") {
        let path = file.text("Path")?.replace('\\', "/");
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", &path));
        let stored = entries.get(file.text("StoragePath")?).cloned();
        // Only a compressed file needs the log's size, so a wrong one matters only there.
        let plain_len = match flags.is_compressed {
            true => file.number("Size").unwrap_or(0),
            false => stored.as_ref().map_or(0, |stored| flags.content_len(stored)) as u64,
        };
        files.push(File { folder: folder.into(), name: name.into(), stored, plain_len });
    }
    Ok(files)
}

fn no_entry() -> Error {
    fault!(Corrupt, "the backup directory has no valid entry for it")
}

impl StorageFlags {
    /// The length of an entry without its checksum.
    fn content_len(self, stored: &Span) -> usize {
        stored.len().saturating_sub(4 * usize::from(self.has_checksums))
    }

    /// Verifies an entry's checksum, if it has one, and returns the bytes before it.
    fn checked(self, stored: Bytes) -> Result<Bytes> {
        if !self.has_checksums {
            return Ok(stored);
        }
        match stored.split_last_chunk() {
            Some((content, crc)) if CRC.checksum(content) == u32::from_le_bytes(*crc) => {
                Ok(stored.slice(..content.len()))
            }
            _ => Err(fault!(Corrupt, "it fails its CRC")),
        }
    }
}

impl Backup {
    pub(in crate::model) fn open(image: Image, options: Options) -> Result<Self> {
        let header = image.read_one(0..HEADER_BYTES.min(image.len()))?;
        if header.len() < HEADER_BYTES || !has_backup_signature(&header) {
            return Err(fault!(Corrupt, "the model does not start with a whole backup header"));
        }
        let header = Document::parse(&header[SIGNATURE_BYTES..], &options)
            .map_err(|error| error.within("the backup header"))?;
        let header = header.root();
        if header.flag("EncryptionFlag") {
            return Err(fault!(Protected, "the model is password-protected"));
        }
        let flags = StorageFlags {
            has_checksums: header.flag("ErrorCode"),
            is_compressed: header.flag("ApplyCompression"),
        };
        let entries = read_directory(&image, header, &options)
            .map_err(|error| error.within("the backup directory"))?;
        let files = read_log(&image, &entries, flags, &options)
            .map_err(|error| error.within("the backup log"))?;
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for (index, file) in files.iter().enumerate() {
            by_name.entry(file.name.clone()).or_default().push(FileId(index));
        }
        let stored = FileCache::new(image, files.iter().filter_map(|file| file.stored.clone()));
        Ok(Self {
            unlisted: check::unlisted(entries, &files),
            stored,
            flags,
            files,
            by_name,
            options,
        })
    }

    /// Whether all files are in memory, so that reading one needs no decompression pass.
    pub(in crate::model) fn is_whole(&self) -> bool {
        self.stored.image.is_whole()
    }

    /// Every file with its name, in the log's order.
    pub(in crate::model) fn files(&self) -> impl Iterator<Item = (FileId, &str)> {
        self.files.iter().enumerate().map(|(index, file)| (FileId(index), file.name.as_str()))
    }

    pub(in crate::model) fn files_with_suffix(&self, suffix: &str) -> impl Iterator<Item = FileId> {
        self.files().filter_map(move |(file, name)| name.ends_with(suffix).then_some(file))
    }

    pub(in crate::model) fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    /// The file with this name. If there are several, the one whose folder ends in `folder`.
    ///
    /// Some writers keep the slash of a table's or a column's name in its files' names. The log has
    /// only paths, so what comes before that slash counts as a folder.
    pub(in crate::model) fn find(&self, folder: &str, name: &str) -> Result<FileId> {
        let name = name.replace('\\', "/");
        let (name_start, name_end) = name.split_at(name.rfind('/').map_or(0, |slash| slash + 1));
        let mut found = self.by_name.get(name_end).cloned().unwrap_or_default();
        let ending = match found.len() {
            1 => format!("/{name_start}"),
            _ => format!("/{}/{name_start}", folder.replace('\\', "/")),
        };
        found.retain(|file| format!("/{}/", self.files[file.0].folder).ends_with(&ending));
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
        self.stored.image.len()
    }

    pub(in crate::model) fn memory_bytes(&self) -> usize {
        self.stored.memory_bytes()
    }

    /// Where a file starts in the image.
    pub(in crate::model) fn start(&self, file: FileId) -> usize {
        self.files[file.0].stored.as_ref().map_or(0, |stored| stored.start)
    }

    /// The memory that a file's content takes in addition to what the model already holds.
    pub(in crate::model) fn extra_bytes(&self, file: FileId) -> u64 {
        let is_resident =
            self.files[file.0].stored.as_ref().is_some_and(|span| self.stored.is_resident(span));
        if is_resident && !self.flags.is_compressed { 0 } else { self.len(file) }
    }

    /// The bytes that a file takes up in the image.
    pub(in crate::model) fn stored_len(&self, file: FileId) -> usize {
        self.files[file.0].stored.as_ref().map_or(0, Range::len)
    }

    /// The size of a file once it is decompressed.
    pub(in crate::model) fn len(&self, file: FileId) -> u64 {
        self.files[file.0].plain_len
    }

    /// Reads groups of files in one decompression pass, which costs less than one for each.
    pub(in crate::model) fn fetch(&self, groups: &[Vec<FileId>]) -> Result<Vec<Fetched>> {
        let span = |file: &FileId| self.files[file.0].stored.clone();
        let spans = Vec::from_iter(groups.iter().flatten().filter_map(span));
        let mut bytes = self.stored.read(&spans)?.into_iter();
        let fetched = groups.iter().map(|group| {
            let stored = group.iter().copied().filter(|file| span(file).is_some());
            Fetched(stored.zip(&mut bytes).collect())
        });
        Ok(fetched.collect())
    }

    /// A file's content, checked against its CRC and decompressed.
    pub(in crate::model) fn read(&self, file: FileId) -> Result<Bytes> {
        self.unpack(file, &mut Fetched::default())
    }

    /// Like [`read`](Self::read), for a file that may have been fetched.
    pub(in crate::model) fn unpack(&self, file: FileId, fetched: &mut Fetched) -> Result<Bytes> {
        let File { stored, plain_len, .. } = &self.files[file.0];
        let stored = match fetched.0.remove(&file) {
            Some(bytes) => bytes,
            None => self.stored.read(&[stored.clone().ok_or_else(no_entry)?])?.remove(0),
        };
        let content = self.flags.checked(stored)?;
        if !self.flags.is_compressed {
            return Ok(content);
        }
        let chunks = Xpress8::parse(&content)?;
        if chunks.decoded_len() != *plain_len {
            return Err(fault!(
                Corrupt,
                "its chunks make {} bytes, but the log says {plain_len}",
                chunks.decoded_len()
            ));
        }
        self.options.check_image(*plain_len)?;
        chunks.decode(self.options.max_image_bytes).map(Bytes::from)
    }

    pub(in crate::model) fn read_xml(&self, file: FileId) -> Result<Document> {
        self.options.check_xml(self.len(file))?;
        Document::parse(&self.read(file)?, &self.options)
    }
}
