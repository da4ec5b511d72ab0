//! The file around a model: a zip package or a bare stream. This finds the stream in it.

pub(super) mod checksums;
pub(super) mod input;
pub(super) mod package;
pub(super) mod stream;

use std::io::{BufReader, Read, Seek};

use zip::{CompressionMethod, ZipArchive};

use crate::error::{Absence, Error, Result, fault};
use crate::util::bytes::starts_with_utf16;
use crate::xpress::StreamLayout;
use input::{Input, Stamp};
use package::{Attachments, MemberSizes, damaged_zip, members_named, open_member};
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
}

/// The stream's bytes, without decompressing its XPress9.
#[cfg(feature = "cli")]
pub(super) fn read_stream(input: Input<'_>, options: &super::Options) -> Result<Vec<u8>> {
    use crate::xpress::StreamSource;

    let mut bytes = Vec::new();
    if let Some(location) = locate(&input)?.location {
        let len = options.check_image(location.len)?;
        stream::Stream::new(input, location).read(0, len, &mut bytes)?;
    }
    Ok(bytes)
}

/// Reads each zip member except the model to its end, which checks its CRC.
#[cfg(feature = "cli")]
pub(super) fn check_members(input: &Input<'_>) -> Result<Vec<Error>> {
    let len = input.stamp()?.len;
    if is_stream(&first_bytes(input.part(0..len))?) {
        return Ok(Vec::new());
    }
    let mut package = ZipArchive::new(BufReader::new(input.part(0..len))).map_err(damaged_zip)?;
    let model = model_member(&mut package)?;
    package::check_members(&mut package, model, len)
}

pub(super) fn locate(input: &Input<'_>) -> Result<Located> {
    let stamp = input.stamp()?;
    let len = stamp.len;
    let start = first_bytes(input.part(0..len))?;
    check_unprotected(&start)?;
    if is_stream(&start) {
        let location = StreamLocation { stored: 0..len, len, is_deflated: false, crc: None, stamp };
        let member_sizes = MemberSizes { file: len, model: len, others: Vec::new() };
        return Ok(Located {
            location: Some(location),
            attachments: Attachments::of_zip(Vec::new()),
            member_sizes,
        });
    }
    match ZipArchive::new(BufReader::new(input.part(0..len))) {
        Ok(mut package) => {
            let member = model_member(&mut package)?;
            if member.is_none() && package.index_for_name(Attachments::SCHEMA).is_none() {
                return Err(why_no_model(&package));
            }
            Ok(Located {
                location: member
                    .map(|index| member_location(&mut package, index, stamp))
                    .transpose()?,
                attachments: Attachments::copy_from(&mut package, len),
                member_sizes: MemberSizes::of(&package, member, len),
            })
        }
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

fn first_bytes(file: impl Read) -> std::io::Result<Vec<u8>> {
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
pub(super) fn holds_model(mut file: impl Read + Seek) -> bool {
    first_bytes(&mut file).is_ok_and(|start| {
        is_stream(&start)
            || start.starts_with(b"PK")
                && ZipArchive::new(BufReader::new(file))
                    .is_ok_and(|mut package| matches!(model_member(&mut package), Ok(Some(_))))
    })
}

fn model_member(package: &mut ZipArchive<impl Read + Seek>) -> Result<Option<usize>> {
    if let Some(index) = MODEL_MEMBERS.into_iter().find_map(|name| package.index_for_name(name)) {
        return Ok(Some(index));
    }
    // Excel 2010 keeps the model among the items of other add-ins.
    let is_item = |name: &str| name.starts_with("xl/customData/item") && name.ends_with(".data");
    let mut not_found = Ok(None);
    for index in members_named(package, is_item) {
        match open_member(package, index).and_then(|item| first_bytes(item).map_err(damaged_zip)) {
            Ok(start) if is_stream(&start) => return Ok(Some(index)),
            Ok(_) => {}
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
    stamp: Stamp,
) -> Result<StreamLocation> {
    let file_len = stamp.len;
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
    if has("Connections") {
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
