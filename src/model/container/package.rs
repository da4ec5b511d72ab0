//! The members of a zip package.

use std::cmp::Reverse;
use std::io::{self, Cursor, Read, Seek};

use zip::read::ZipFile;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::error::{Error, ErrorKind, Result, fault};
use crate::model::Options;
use crate::util::alloc::try_reserve;

pub(super) fn members_named(
    package: &ZipArchive<impl Read + Seek>,
    is_wanted: impl Fn(&str) -> bool,
) -> Vec<usize> {
    let names = package.file_names().enumerate();
    names
        .filter_map(|(index, name)| name.is_ok_and(|name| is_wanted(&name)).then_some(index))
        .collect()
}

pub(super) fn open_member<R: Read + Seek>(
    package: &mut ZipArchive<R>,
    index: usize,
) -> Result<ZipFile<'_, R>> {
    let (is_encrypted, method) = package
        .by_index_raw(index)
        .map(|member| (member.encrypted(), member.compression()))
        .map_err(zip_error)?;
    if is_encrypted {
        return Err(fault!(Protected, "the zip package is password-protected"));
    }
    if ![CompressionMethod::STORE, CompressionMethod::DEFLATE].contains(&method) {
        #[expect(deprecated, reason = "the crate has no other way to a method's number")]
        let number = method.to_u16();
        let name = match method {
            CompressionMethod::DEFLATE64 => " (Deflate64)",
            CompressionMethod::BZIP2 => " (bzip2)",
            CompressionMethod::LZMA => " (LZMA)",
            CompressionMethod::ZSTD => " (Zstandard)",
            CompressionMethod::XZ => " (XZ)",
            _ => "",
        };
        return Err(fault!(
            Unsupported,
            "the zip compression method {number}{name} is not supported; zip the file again with deflate"
        ));
    }
    package.by_index(index).map_err(zip_error)
}

pub(super) fn damaged_zip(cause: impl std::fmt::Display) -> Error {
    fault!(Corrupt, "the zip package is damaged or cut short: {cause}")
}

/// Whether the operating system failed to read the file. Damage also comes as an `io::Error`: from
/// the decompressor, or as a seek to an offset that no file can have.
pub(super) fn is_read_failure(cause: &io::Error) -> bool {
    cause.raw_os_error().is_some() && cause.kind() != io::ErrorKind::InvalidInput
}

/// A failure to read the file is no damage.
pub(super) fn zip_error(error: impl Into<ZipError>) -> Error {
    match error.into() {
        ZipError::Io(cause) if is_read_failure(&cause) => cause.into(),
        ZipError::Io(cause) => damaged_zip(cause),
        other => damaged_zip(other),
    }
}

/// The faults in all members except the `skipped` one.
pub(super) fn check_members(
    package: &mut ZipArchive<impl Read + Seek>,
    skipped: usize,
    file_len: u64,
) -> Result<Vec<Error>> {
    let mut faults = Vec::new();
    let mut bytes_left = file_len;
    for index in (0..package.len()).filter(|&index| index != skipped) {
        let (name, bytes) = name_and_bytes(package, index).unwrap_or_default();
        // Members that overlap could make a small file take hours.
        bytes_left =
            bytes_left.checked_sub(bytes).ok_or_else(|| damaged_zip("its members overlap"))?;
        if let Err(error) = open_member(package, index).and_then(read_to_crc) {
            faults.push(error.within(format_args!("the member \"{name:.200}\"")));
        }
    }
    Ok(faults)
}

/// Reaching a member's end checks its CRC.
fn read_to_crc(mut member: impl Read) -> Result<()> {
    io::copy(&mut member, &mut io::sink()).map(drop).map_err(zip_error)
}

fn name_and_bytes(package: &ZipArchive<impl Read + Seek>, index: usize) -> Option<(String, u64)> {
    let member = package.by_index_data(index).ok()?;
    Some((member.name().ok()?.into_owned(), member.compressed_size()))
}

/// How a file's bytes divide between the model and the other members.
pub(in crate::model) struct MemberSizes {
    pub(in crate::model) file: u64,
    pub(in crate::model) model: u64,
    /// The largest other members with their names, largest first.
    pub(in crate::model) others: Vec<(String, u64)>,
}

impl MemberSizes {
    const MAX_OTHERS: usize = 5;

    pub(super) fn of(
        package: &ZipArchive<impl Read + Seek>,
        model: Option<usize>,
        file: u64,
    ) -> Self {
        let bytes_of =
            |index| package.by_index_data(index).map_or(0, |member| member.compressed_size());
        let mut others = Vec::from_iter((0..package.len()).filter(|&index| Some(index) != model));
        others.sort_by_cached_key(|&index| Reverse(bytes_of(index)));
        let others = others.into_iter().filter_map(|index| name_and_bytes(package, index));
        Self {
            file,
            model: model.map_or(0, bytes_of),
            others: others.take(Self::MAX_OTHERS).collect(),
        }
    }
}

/// The members that only a description needs. They stay compressed, in a new zip in memory.
#[derive(Clone, Debug)]
pub(in crate::model) struct Attachments(Result<Vec<u8>>);

impl Attachments {
    pub(in crate::model) const SCHEMA: &str = "DataModelSchema";
    pub(in crate::model) const MASHUP: &str = "DataMashup";

    pub(in crate::model) fn is_custom_xml(name: &str) -> bool {
        let number = name.strip_prefix("customXml/item").and_then(|rest| rest.strip_suffix(".xml"));
        number.is_some_and(|number| number.bytes().all(|digit| digit.is_ascii_digit()))
    }

    /// Empty bytes stand for no members.
    pub(in crate::model) fn of_zip(bytes: Vec<u8>) -> Self {
        Self(Ok(bytes))
    }

    /// Damage is stored, and reported when the attachments are read. It must not stop anyone from
    /// reading the rows.
    pub(super) fn copy_from(
        package: &mut ZipArchive<impl Read + Seek>,
        file_len: u64,
    ) -> Result<Self> {
        let is_wanted =
            |name: &str| [Self::SCHEMA, Self::MASHUP].contains(&name) || Self::is_custom_xml(name);
        let mut copy = || -> Result<Vec<u8>> {
            let mut copy_writer = ZipWriter::new(Cursor::new(Vec::new()));
            let mut bytes_left = file_len;
            for index in members_named(package, is_wanted) {
                let member = package.by_index_raw(index).map_err(zip_error)?;
                bytes_left = bytes_left
                    .checked_sub(member.compressed_size())
                    .ok_or_else(|| damaged_zip("its members overlap"))?;
                copy_writer.raw_copy_file(member).map_err(zip_error)?;
            }
            Ok(copy_writer.finish().map_err(zip_error)?.into_inner())
        };
        match copy() {
            Err(error) if error.kind() == ErrorKind::Io => Err(error),
            copied => Ok(Self(copied)),
        }
    }

    /// The content of the first member whose name and first bytes both pass their test.
    pub(in crate::model) fn read(
        &self,
        has_name: impl Fn(&str) -> bool,
        has_wanted_start: impl Fn(&[u8]) -> bool,
        options: &Options,
    ) -> Result<Option<Vec<u8>>> {
        let bytes = self.0.as_ref().map_err(Error::clone)?;
        if bytes.is_empty() {
            return Ok(None);
        }
        let mut package = ZipArchive::new(Cursor::new(bytes)).map_err(zip_error)?;
        let mut not_found = Ok(());
        for index in members_named(&package, has_name) {
            let mut member = open_member(&mut package, index)?;
            let mut content = Vec::new();
            member.by_ref().take(1024).read_to_end(&mut content).map_err(zip_error)?;
            if has_wanted_start(&content) {
                let len = options.check_description(member.size())?;
                try_reserve(&mut content, len)?;
                // Reading one byte more detects a wrong size in the header, and reaching the end
                // checks the CRC.
                member
                    .take((len + 1).saturating_sub(content.len()) as u64)
                    .read_to_end(&mut content)
                    .map_err(zip_error)?;
                if content.len() != len {
                    return Err(damaged_zip("a member is not as long as its header says"));
                }
                return Ok(Some(content));
            }
            // This may be the wanted member with its first bytes damaged, so check its CRC.
            not_found = not_found.and(read_to_crc(member));
        }
        not_found.map(|()| None)
    }
}
