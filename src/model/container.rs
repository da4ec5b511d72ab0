//! The file around a model: a zip package or a bare stream. This finds the stream in it.

pub(super) mod checksums;
pub(super) mod input;
pub(super) mod other_members;
pub(super) mod package;
pub(super) mod stamp;
pub(super) mod stream;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use crate::error::{Absence, Error, ErrorKind, Result, fault};
use crate::util::bytes::starts_with_utf16;
use crate::xpress::StreamLayout;
use input::Input;
use other_members::OtherMembers;
use package::{
    Attachments, MemberSizes, damaged_zip, is_read_failure, members_named, open_member, zip_error,
};
use stamp::FileStamp;
use stream::StreamLocation;

const MODEL_MEMBERS: [&str; 2] = ["DataModel", "xl/model/item.data"];

/// Deflate cannot expand its input more than this.
const DEFLATE_RATIO: u64 = 1032;

/// What a file holds, before its stream is read.
pub(super) struct Located {
    /// A template has none.
    pub(super) location: Option<StreamLocation>,
    pub(super) attachments: Attachments,
    pub(super) member_sizes: MemberSizes,
    pub(super) other_members: OtherMembers,
}

/// The stream's bytes, without decompressing its XPress9.
#[cfg(feature = "cli")]
pub(super) fn read_stream(input: Input<'_>, options: &super::Options) -> Result<Vec<u8>> {
    use crate::xpress::StreamSource;

    let mut bytes = Vec::new();
    if let Some(location) = locate(&input, input.stamp()?)?.location {
        let len = options.check_image(location.len)?;
        stream::Stream::new(input, location).read(0, len, &mut bytes)?;
    }
    Ok(bytes)
}

/// `stamp` is the input's, from before any of it was read.
pub(super) fn locate(input: &Input<'_>, stamp: FileStamp) -> Result<Located> {
    let len = stamp.written.len;
    let start = first_bytes(input.part(0..len))?;
    check_unprotected(&start)?;
    if is_stream(&start) {
        let location = StreamLocation { stored: 0..len, len, is_deflated: false, crc: None, stamp };
        let member_sizes = MemberSizes { file: len, model: len, others: Vec::new() };
        return Ok(Located {
            location: Some(location),
            attachments: Attachments::of_zip(Vec::new()),
            member_sizes,
            other_members: OtherMembers::None,
        });
    }
    match ZipArchive::new(BufReader::new(input.part(0..len))) {
        Ok(mut package) => {
            let member = model_member(&mut package)?;
            if member.is_none() && package.index_for_name(Attachments::SCHEMA).is_none() {
                return Err(why_no_model(&package));
            }
            let location =
                member.map(|index| member_location(&mut package, index, stamp)).transpose()?;
            Ok(Located {
                other_members: match member.zip(location.as_ref()) {
                    Some((index, location)) => OtherMembers::of(input, index, location)?,
                    None => OtherMembers::None,
                },
                location,
                attachments: Attachments::copy_from(&mut package, len)?,
                member_sizes: MemberSizes::of(&package, member, len),
            })
        }
        Err(ZipError::Io(cause)) if is_read_failure(&cause) => Err(cause.into()),
        Err(error) if start.starts_with(b"PK") => Err(damaged_zip(error)),
        Err(_) => Err(Error::no_model(
            Absence::Foreign,
            match &start[..] {
                [] => {
                    "the file is empty, so it is not a Power BI file; perhaps a copy or a download failed"
                }
                _ if start.starts_with(b"version https://git-lfs") => {
                    "this is a Git LFS pointer; `git lfs pull` fetches the file that it stands for"
                }
                _ => "this is not a Power BI file, an Excel workbook or an .abf backup",
            },
        )),
    }
}

fn first_bytes(file: impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(StreamLayout::SIGNATURE_LEN as u64).read_to_end(&mut start).map(|_| start)
}

pub(super) fn has_backup_signature(bytes: &[u8]) -> bool {
    bytes
        .strip_prefix(&[0xFF, 0xFE])
        .is_some_and(|rest| starts_with_utf16(rest, "STREAM_STORAGE_SIGNATURE_)!@#$%^&*("))
}

fn is_stream(start: &[u8]) -> bool {
    has_backup_signature(start) || StreamLayout::has_signature(start)
}

/// Whether a file's content looks like a model's, whatever its name. This decompresses none of the
/// model.
pub(super) fn holds_model(mut file: impl Read + Seek) -> Result<bool> {
    let start = first_bytes(&mut file)?;
    if !start.starts_with(b"PK") {
        return Ok(is_stream(&start));
    }
    let package = ZipArchive::new(BufReader::new(file)).map_err(zip_error);
    match package.and_then(|mut package| model_member(&mut package)) {
        Err(error) if error.kind() == ErrorKind::Io => Err(error),
        member => Ok(matches!(member, Ok(Some(_)))),
    }
}

/// A checksum that depends on all of a file's content. A zip package's directory has the CRC of each
/// member, so only that is read.
pub(super) fn content_checksum(path: &Path) -> io::Result<u32> {
    let mut file = File::open(path)?;
    let mut start = 0;
    if first_bytes(&file)?.starts_with(b"PK") {
        match ZipArchive::new(BufReader::new(&file)) {
            Ok(package) => start = package.central_directory_start(),
            Err(ZipError::Io(cause)) if is_read_failure(&cause) => return Err(cause),
            Err(_) => {}
        }
    }
    file.seek(io::SeekFrom::Start(start))?;
    checksums::crc_of(file)
}

fn model_member(package: &mut ZipArchive<impl Read + Seek>) -> Result<Option<usize>> {
    if let Some(index) = MODEL_MEMBERS.into_iter().find_map(|name| package.index_for_name(name)) {
        return Ok(Some(index));
    }
    // Excel 2010 keeps the model among the items of other add-ins.
    let is_item = |name: &str| name.starts_with("xl/customData/item") && name.ends_with(".data");
    let mut not_found = Ok(None);
    for index in members_named(package, is_item) {
        match open_member(package, index).and_then(|item| first_bytes(item).map_err(zip_error)) {
            Ok(start) if is_stream(&start) => return Ok(Some(index)),
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            Err(error) => not_found = Err(error),
        }
    }
    not_found
}

pub(super) fn check_unprotected(start: &[u8]) -> Result<()> {
    match start {
        [b'.', b'p', b'f', b'i', b'l', b'e', ..] => Err(fault!(
            Protected,
            "the file is rights-protected; save a copy without its sensitivity label"
        )),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Err(fault!(
            Protected,
            "the file is password-protected, or an old .xls; save it as an .xlsx without a password"
        )),
        _ => Ok(()),
    }
}

fn member_location(
    package: &mut ZipArchive<impl Read + Seek>,
    index: usize,
    stamp: FileStamp,
) -> Result<StreamLocation> {
    let file_len = stamp.written.len;
    let member = open_member(package, index)?;
    let is_deflated = member.compression() != CompressionMethod::Stored;
    let ratio = if is_deflated { DEFLATE_RATIO } else { 1 };
    if member.size() > file_len.saturating_mul(ratio) {
        return Err(damaged_zip(format_args!(
            "the model claims {} bytes in a file of {file_len}",
            member.size()
        )));
    }
    let start = member.data_start().ok_or_else(|| damaged_zip("the model has no place"))?;
    let stored = start..start.saturating_add(member.compressed_size());
    Ok(StreamLocation { stored, len: member.size(), is_deflated, crc: Some(member.crc32()), stamp })
}

fn why_no_model(package: &ZipArchive<impl Read + Seek>) -> Error {
    let has = |start: &str| package.file_names().flatten().any(|name| name.starts_with(start));
    if let Some(folder) = enclosing_folder(package) {
        Error::no_model(
            Absence::Foreign,
            format_args!(
                "this is a Power BI file or a workbook that was zipped again with \"{folder:.200}\" before each member's name; zip the files in that folder, and not the folder"
            ),
        )
    } else if has("Connections") {
        Error::remote_model()
    } else if has("xl/workbook") {
        Error::no_model(Absence::Rows, "this is a workbook without Power Pivot")
    } else if has("Report/") || has(Attachments::MASHUP) {
        let what =
            "this Power BI file has neither a model nor a template's schema, DataModelSchema";
        Error::no_model(Absence::Rows, what)
    } else {
        Error::no_model(
            Absence::Foreign,
            "this zip file is not a Power BI file or an Excel workbook",
        )
    }
}

/// The prefix, such as `Sales/` or `./`, under which a model's member lies where it should be at the
/// top.
fn enclosing_folder(package: &ZipArchive<impl Read + Seek>) -> Option<String> {
    package.file_names().flatten().find_map(|name| {
        let name = name.replace('\\', "/");
        let mut members = MODEL_MEMBERS.into_iter().chain([Attachments::SCHEMA]);
        let folder = members.find_map(|member| name.strip_suffix(member))?;
        folder.ends_with('/').then(|| folder.into())
    })
}
